#pragma once

#include "workflows/simulate/dynamics/lammps_runner.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

// One phase, solid or liquid, at zero pressure.
namespace bornfit {

/// Å²/ps: what diffuses more slowly is no liquid. Liquid metals have about 0.3.
inline constexpr double least_liquid_diffusion = 0.01;

struct BulkState {
  /// Per atom: eV, without the kinetic energy, which is the same in every phase; and Å³.
  Estimate enthalpy, volume;
  /// Å²/ps.
  double diffusion = 0;

  bool flows() const { return diffusion >= least_liquid_diffusion; }
};

/// g/cm³, of matter with this cell's composition and a volume per atom in Å³.
double mass_density(const Structure& cell, double volume);

/// Atoms on sites of a simple cubic lattice, chosen at random, in a cube of this volume (Å³). It
/// melts at once.
Structure loose_lattice(const std::vector<std::string>& elements, double volume, int seed);

/// These bring the run's sample, a loose lattice or a crystal, to a temperature within `time` ps.
/// The last phase holds it there at zero pressure.
void prepare_liquid(Run& run, double kelvin, double time);
void prepare_solid(Run& run, double kelvin, double time);

/// Measures for `time` ps, and meanwhile records at least so many frames, if any.
void record_bulk(Run& run, double time, int snapshots = 0);
BulkState read_bulk(const std::filesystem::path& folder, const Run& run);

/// The last `count` frames of a run.
std::vector<Structure> read_snapshots(const std::filesystem::path& folder, const Run& run,
                                      int count);

}  // namespace bornfit
