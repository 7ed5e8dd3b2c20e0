#pragma once

#include "lib/engine/interface/kernel.hpp"
#include "lib/terms/meam/setup.hpp"

namespace bornfit::meam {

/// For many atoms. `reach` takes in every atom that can screen a bond.
std::unique_ptr<SiteKernel> make_kernel(const Setup& setup, std::span<const double> parameters,
                                        std::span<const int> types, double reach);

}  // namespace bornfit::meam
