#pragma once

#include "lib/engine/interface/potential.hpp"

// LAMMPS's fix qeq/slater minimises a damped sum over pairs, so variable charges conserve energy
// there only under Wolf's sum, and only if that has all but vanished at its cutoff.
namespace bornfit {

/// The potential with its variable charges under a Wolf sum of this cutoff, Å, damped enough for
/// LAMMPS to conserve energy. An export keeps such a sum. Throws an InputError if the orbitals
/// reach further.
Potential with_wolf_sum(const Potential& potential, double cutoff);

/// The potential under the shortest Wolf sum that conserves energy in LAMMPS, and moves the elastic
/// moduli of its ionic crystals by under 2%. Throws an InputError if there is none.
Potential with_sum_for_lammps(const Potential& potential);

}  // namespace bornfit
