#pragma once

#include "lib/engine/interface/snapshot.hpp"

namespace bornfit {

/// For the whole potential, each term in the fastest way that it offers.
SnapshotKernelFactory snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots);

/// For pair functions and one embedding, from tables.
SnapshotKernelFactory radial_snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots,
                                              const EamFunctions& functions);

/// For any terms: the snapshots' potential, or a part of it.
SnapshotKernelFactory general_snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots,
                                               const Potential& potential);

}  // namespace bornfit
