#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// The text of a LAMMPS eam/fs file. Its densities cover strong compression. Each pair gets a
/// repulsive core inside `core_radius`, or further out if its repulsion turns over before that,
/// so that fast atoms cannot fall into each other.
std::string tabulate_eam(const Potential& potential, const EamFunctions& functions);

/// Where a table of F ends: the density at a close-packed site among neighbours of any one type,
/// squeezed to 60% of the usual bond length; but not so far above the usual density that the table
/// gets coarse there.
double highest_density(const Potential& potential, const PairFunctions& densities);

/// The points of that table, a multiple of five. Where one element's usual density is far below its
/// end, as a metal's is below packed oxygen's, it still needs a fine grid.
std::size_t count_density_points(const Potential& potential, const PairFunctions& densities,
                                 double highest);

/// Å.
inline constexpr double core_radius = 0.5;

}  // namespace bornfit
