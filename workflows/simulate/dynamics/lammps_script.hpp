#pragma once

#include "lib/engine/interface/potential.hpp"
#include "workflows/simulate/dynamics/run.hpp"

namespace bornfit {

bool has_shells(const Potential& potential);

/// The text of NAME.data.
std::string lammps_sample(const Run& run, const Potential& potential);

/// The text of NAME.in, which reads that and the potential's export. Its lines of thermodynamic
/// output have five numbers, of which the step and the temperature are the first. It
/// writes the word `stamp` to NAME.done when it has finished, and "unfinished" until then.
std::string lammps_script(const Run& run, const Potential& potential, const std::string& stamp);

}  // namespace bornfit
