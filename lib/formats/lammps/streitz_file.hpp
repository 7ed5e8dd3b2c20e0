#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// The parameter file of LAMMPS's pair_style coul/streitz, for a potential with variable charges.
std::string to_streitz(const Potential& potential);

}  // namespace bornfit
