#pragma once

#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {

/// Whether a crystal survived a run.
struct Stability {
  bool crystalline = false;
  /// The evidence, as a clause: "0% of atoms left their sites, ...".
  std::string reason;
  /// The fraction of atoms that ended over a third of a bond from their sites.
  double displaced = 0;
  /// Between the start and the end: the relative change of volume, and the largest component of
  /// the strain that remains without it.
  double volume_change = 0;
  double distortion = 0;
};

/// Heats the run's sample at zero stress, or in a fixed cell, and records frames throughout.
Run plan_anneal(Run run, double kelvin, bool fixed_cell, double time);

/// The frames as the run's sample would look, moved and strained as LAMMPS's copy of it was.
std::vector<Structure> follow_sample(const Run& run, const std::vector<Frame>& frames);

/// From the first of those snapshots, and the mean of the last tenth.
Stability judge_stability(const std::vector<Structure>& snapshots);

/// Anneals about 120 atoms of a crystal at zero stress for 10 ps, and leaves the run in `folder`.
/// A sample that blows up is a finding; a missing LAMMPS is an error.
Stability anneal_test(const Potential& potential, const Structure& cell, double kelvin,
                      const std::filesystem::path& folder);

}  // namespace bornfit
