#pragma once

#include <algorithm>

#include "lib/engine/assembly/state.hpp"
#include "lib/engine/assembly/topology.hpp"

namespace bornfit {

/// Pairs were listed out to `radius` in one state. In another, every pair closer than the length
/// returned is sure to be on that list.
template <class T>
double list_reach(const Mat3& listed_cell, std::span<const Vec3> listed_positions, double radius,
                  const Mat3& cell, const std::vector<Vector3<T>>& positions) {
  const Mat3 deformation = inverse(listed_cell) * cell;
  // Gershgorin's bound on the factor by which any length has shrunk.
  const Mat3 metric = deformation * transpose(deformation);
  double least = metric[0][0];
  for (std::size_t i = 0; i < 3; ++i) {
    least = std::min(
        least, metric[i][i] - std::abs(metric[i][(i + 1) % 3]) - std::abs(metric[i][(i + 2) % 3]));
  }
  double furthest = 0;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Vec3 moved = value_of(positions[i]) - listed_positions[i] * deformation;
    furthest = std::max(furthest, dot(moved, moved));
  }
  return radius * std::sqrt(std::max(least, 0.0)) - 2 * std::sqrt(furthest);
}

/// A structure's topology, with a list of pairs that is renewed when the atoms have moved too far.
class PairList {
 public:
  PairList(Structure structure, Topology topology)
      : topology_(std::move(topology)), listed_(std::move(structure)) {}

  const Topology& topology() const { return topology_; }

  /// Makes sure that the list holds every pair within the cutoff in this state.
  template <class T>
  void cover(const State<T>& state, double cutoff);

 private:
  Topology topology_;
  /// The state for which the pairs were listed, and how far.
  Structure listed_;
  Mat3 listed_inverse_cell_;
  double listed_radius_ = 0;
};

}  // namespace bornfit
