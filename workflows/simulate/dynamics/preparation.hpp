#pragma once

#include "workflows/simulate/dynamics/lammps_runner.hpp"

// What the simulations share in setting up their runs.
namespace bornfit {

/// The settings that every simulation has.
struct Conditions {
  const Potential& potential;
  int seed = 1;
  /// fs; zero for one that suits the lightest atom.
  double time_step = 0;

  /// With no phases yet. `longest` caps the time step that is chosen, fs.
  Run start(std::string name, Structure sample, double longest = 4) const;
};

/// Whether a structure is a crystal's cell to build from, and not a finished sample.
bool is_unit_cell(const Structure& structure);

/// With cell and atoms at their minimum at 0 K, in the same order and symmetry.
Structure relaxed(const Potential& potential, const Structure& cell);

/// Throws an InputError for a structure with open directions.
Structure load_periodic(const std::string& name);
/// The same, and for a finished sample too.
Structure load_unit_cell(const std::string& name);

/// The median over atoms of the distance to the nearest neighbour, Å.
double nearest_neighbour_distance(const Structure& structure);

/// Whether the value of --ensemble is `name`. Throws an InputError unless it is that or `other`.
bool is_ensemble(const std::string& given, const std::string& name, const std::string& other);

/// The barostat's damping time, ps. LAMMPS gives the cell a mass of N k T times its square, so in
/// the cold it must be longer, or the cell swings faster than a time step can follow.
double barostat_time(double kelvin);

}  // namespace bornfit
