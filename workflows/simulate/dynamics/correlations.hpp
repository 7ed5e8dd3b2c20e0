#pragma once

#include "structures/crystal/structure.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

// Structural correlations over snapshots that all have the same atoms in the same order.
namespace bornfit {

struct PairDistribution {
  /// "Al-O".
  std::string label;
  /// Å, and g(r) there.
  std::vector<double> r, g;
  /// Å.
  Estimate first_peak;
  /// The minimum after that peak, Å, and the neighbours within it: those of the second element
  /// about an atom of the first, and the other way round.
  double first_minimum = 0;
  Estimate coordination, reverse_coordination;
};

/// For each pair of elements, out to `reach` Å. It needs at least two snapshots.
std::vector<PairDistribution> pair_distributions(const std::vector<Structure>& snapshots,
                                                 double reach);

struct AngleDistribution {
  /// "O-Al-O", with the apex in the middle.
  std::string label;
  /// Degrees, and the probability per degree.
  std::vector<double> angles, density;
};

/// Of the angles between bonds shorter than `bond` Å.
std::vector<AngleDistribution> angle_distributions(const std::vector<Structure>& snapshots,
                                                   double bond);

/// Distances or angles that are equal in a perfect crystal, followed through the snapshots.
struct Tracked {
  std::string label;
  /// In the crystal; Å or degrees.
  double start = 0;
  Estimate mean;
};

/// Sorted by label and then by start. The snapshots' atoms must not have been wrapped.
std::vector<Tracked> track_distances(const Structure& crystal,
                                     const std::vector<Structure>& snapshots, double reach);
std::vector<Tracked> track_angles(const Structure& crystal, const std::vector<Structure>& snapshots,
                                  double bond);

}  // namespace bornfit
