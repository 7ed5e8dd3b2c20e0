#pragma once

#include "structures/crystal/crystal.hpp"

namespace bornfit {

/// A wave vector steps / period, in units of the primitive cell's reciprocal vectors.
struct Wave {
  IntVec3 steps;
  int period = 1;

  /// None unless it repeats within `longest_period` cells.
  static std::optional<Wave> from(const Vec3& q);
  static constexpr int longest_period = 24;

  Vec3 q() const { return steps / period; }
  /// The smallest supercell in which it repeats.
  IntMat3 repeating_rows() const;
};

/// A wave of an even mesh, with the share of the zone that it and its images stand for.
struct MeshPoint {
  Wave wave;
  double share = 0;
};
/// The mesh holds the zone centre, unless it is `shifted` by half a step along each axis.
std::vector<MeshPoint> irreducible_mesh(const Symmetry& symmetry, const IntVec3& divisions,
                                        bool shifted = false);

struct ZonePoint {
  std::string name;
  /// In units of the conventional cell's reciprocal vectors.
  Vec3 q;
};
/// A path through the zone's points of high symmetry.
std::vector<ZonePoint> usual_path(const Crystal& crystal);

}  // namespace bornfit
