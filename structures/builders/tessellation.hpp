#pragma once

#include <vector>

#include "support/random.hpp"
#include "support/vec3.hpp"

namespace bornfit {

/// A periodic cube cut into equiaxed cells of given volumes: a weighted (Laguerre) Voronoi
/// tessellation, in which x belongs to the cell with the least |x − centre|² − weight.
class Tessellation {
 public:
  /// `shares` are the cells' fractions of the volume, and sum to one.
  Tessellation(double length, const std::vector<double>& shares, Random& random);

  struct Cell {
    Vec3 centre;
    /// Å².
    double weight = 0;
    /// The fraction of the cube that it fills.
    double share = 0;
    /// No point of it is further from its centre, Å.
    double reach = 0;
    std::vector<int> neighbours;
  };
  const std::vector<Cell>& cells() const { return cells_; }

  /// How far centre + offset lies inside the cell, Å. Negative outside it.
  double depth(int cell, const Vec3& offset) const;

 private:
  Vec3 nearest_image(Vec3 vector) const;
  double power(int cell, const Vec3& point) const;
  void list_neighbours();
  /// Finds each probe's cell, and from them the shares. Returns the offsets of the centroids.
  std::vector<Vec3> measure(const std::vector<Vec3>& probes, std::vector<int>& owners);

  double length_;
  std::vector<Cell> cells_;
};

}  // namespace bornfit
