#pragma once

#include <cstdint>

#include "structures/crystal/structure.hpp"

namespace bornfit {

struct PolycrystalOptions {
  /// The edge of the periodic cube, Å.
  double box = 40;
  int grains = 8;
  /// The standard deviation of the logarithm of the grains' diameters, within each phase.
  double spread = 0.1;
  /// The part of the volume that the second phase fills, if there is one.
  double fraction = 0.5;
  std::uint64_t seed = 1;
};

struct Polycrystal {
  Structure structure;
  /// By atom.
  std::vector<int> grain_of;
  struct Grain {
    int phase = 0;
    /// Its fraction of the volume.
    double share = 0;
    /// Of the sphere with its volume, Å.
    double diameter = 0;
  };
  std::vector<Grain> grains;

  double mean_diameter() const;
  double volume_fraction(int phase) const;
};

/// Randomly turned grains of one or two phases, each given by a unit cell. Of two atoms that come
/// too close across a boundary one is removed. Each grain of a compound then loses the outermost
/// atoms that it has in excess of whole formula units, which leaves it neutral.
Polycrystal make_polycrystal(const std::vector<Structure>& phases,
                             const PolycrystalOptions& options);

}  // namespace bornfit
