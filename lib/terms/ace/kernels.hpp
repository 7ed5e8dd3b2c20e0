#pragma once

#include "lib/engine/interface/term.hpp"
#include "lib/terms/ace/setup.hpp"

namespace bornfit {
class SensitiveDirections;
}

// The setup must outlive the kernels.
namespace bornfit::ace {

/// Energies and forces, four atoms at a time.
std::unique_ptr<SiteKernel> make_kernel(const Setup& setup, std::span<const double> parameters,
                                        std::span<const int> types);

/// For an expansion that is linear: the forces of all its basis functions in one pass.
std::unique_ptr<SnapshotKernel> make_snapshot_kernel(const Setup& setup,
                                                     std::shared_ptr<const Snapshots> snapshots);

/// For an expansion that is linear: adds the gradients of all that it hands to this assembly.
void add_sensitive_directions(const Setup& setup, const Assembly<Dual>& assembly,
                              SensitiveDirections& directions);

}  // namespace bornfit::ace
