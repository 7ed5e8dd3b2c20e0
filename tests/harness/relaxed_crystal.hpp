#pragma once

#include "structures/crystal/crystal.hpp"
#include "tests/harness/lammps.hpp"

namespace bornfit::testing {

/// Relaxes the crystal in both programs, and holds lattice constants equal to 10⁻⁴ Å, the energy
/// per atom to 10⁻⁵ eV and all elastic constants to 0.1 GPa. LAMMPS takes those at ±`strain`.
void check_relaxed_crystal(const Potential& potential, const Lammps& lammps, const Crystal& crystal,
                           double strain = 1e-4);

}  // namespace bornfit::testing
