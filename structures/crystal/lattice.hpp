#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "support/vec3.hpp"

namespace bornfit {

/// The nearest whole numbers.
IntVec3 rounded(const Vec3& vector);
IntMat3 rounded(const Mat3& matrix);
/// The matrix in whole numbers, if it is within `tolerance` of one.
std::optional<IntMat3> as_integers(const Mat3& matrix, double tolerance);

/// The lattice translation to subtract from a fractional position to bring it into [0, 1), where
/// rounding errors below a whole number count as that number.
IntVec3 cell_index(const Vec3& fractional);

/// Rows, of determinant 1, such that rows · cell holds the shortest vectors of the lattice that the
/// periodic vectors span (Minkowski reduction). The other vectors are left alone.
IntMat3 reducing_rows(const Mat3& cell, const std::array<bool, 3>& periodic = {true, true, true});

/// The cell with each vector that is not kept replaced by a unit vector normal to the others.
Mat3 with_normal_directions(Mat3 cell, const std::array<bool, 3>& kept);

/// The distances between opposite faces of a cell, Å.
Vec3 cell_widths(const Mat3& cell);

/// Finds the atom at a position, up to lattice translations, in constant time.
class AtomFinder {
 public:
  /// `tolerance` is in Å, and well below the distances between atoms.
  AtomFinder(const Mat3& cell, const std::array<bool, 3>& periodic, double tolerance);

  /// Atoms are numbered in the order in which they are added.
  void add(const Vec3& position);

  /// The position asked for is that of `atom` + shift · cell.
  struct Match {
    int atom = 0;
    IntVec3 shift;
  };
  std::optional<Match> find(const Vec3& position) const;

 private:
  using Bin = std::array<std::int64_t, 3>;
  Bin bin_of(const Vec3& fractional) const;
  std::uint64_t key(Bin bin) const;

  IntMat3 rows_;
  Mat3 cell_;
  Mat3 inverse_;
  std::array<bool, 3> periodic_;
  double tolerance_;
  Vec3 margin_;
  Bin bins_{};
  std::vector<Vec3> fractional_;
  std::unordered_multimap<std::uint64_t, int> atoms_;
};

}  // namespace bornfit
