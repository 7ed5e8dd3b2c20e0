#pragma once

#include "fitters/objective/target.hpp"

namespace bornfit {

/// How many times longer or shorter than in its crystal a lattice constant may be asked to be.
/// Another choice of cell differs by √2 or more, and bohr from Å by 1.9.
inline constexpr double largest_length_ratio = 1.3;

/// Refuses a fitted target that no crystal like its own could have, and names the units in which
/// it would be ordinary. A target with "unusual": true is let through.
void refuse_absurd_targets(const std::vector<Target>& targets,
                           const std::vector<NamedCrystal>& crystals);

}  // namespace bornfit
