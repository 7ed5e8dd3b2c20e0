#pragma once

#include <span>
#include <vector>

#include "support/vec3.hpp"

// Expansions in real solid harmonics S, normalised so that 1/|x − y| = Σ S(y) S(x) / |x|²ⁿ⁺¹ for
// |y| < |x|, n being the degree. Positions are taken from the centre of a cubic box, in units of
// its width w. The box's multipoles are Σ q S(x) over its charges. Its local expansion L gives the
// potential of distant charges as Σ L S(x) / w.

namespace bornfit {

inline constexpr int highest_expansion_order = 22;

/// The numbers in one expansion: for each degree n and each m ≤ n, the coefficients of cos mφ and
/// sin mφ; then zeros, up to a whole pack. One of lower order is the start of one of higher order.
constexpr std::size_t expansion_size(int order) {
  return static_cast<std::size_t>((order + 1) * (order + 2) + 3) / 4 * 4;
}

/// Points by coordinate. Each array may be read a pack past `count`.
struct PointArrays {
  const double *x = nullptr, *y = nullptr, *z = nullptr;
  std::size_t count = 0;
};

/// Adds the multipoles of charges at these points.
void add_multipoles(int order, const PointArrays& points, const double* charges,
                    double* multipoles);

/// Adds `factor` times Σ L S(x) at each point.
void add_local_values(int order, const PointArrays& points, const double* local, double factor,
                      double* values);

/// The three expansions, each of `expansion_size(order)`, of the gradient of Σ L S(x).
std::vector<double> local_gradient(int order, const double* local);

/// Carries expansions between boxes whose centres are (x, y, z) apart, for one z and one x² + y².
/// It turns that line onto the z axis, shifts along it and turns back, in time order³ (White and
/// Head-Gordon, J. Chem. Phys. 105, 5061, 1996).
class Translation {
 public:
  enum class Kind {
    /// Multipoles of a box to those of its parent. The offset is the child's, in quarter widths.
    to_parent,
    /// Multipoles to the local expansion of a box of the same size. The offset is the target's.
    to_local,
    /// A local expansion to that of a child: the transpose of `to_parent`, with the same offset.
    to_child
  };
  /// Where the two expansions start in their arrays, the offset, and the order that is needed.
  struct Move {
    std::size_t source = 0, target = 0;
    IntVec3 offset;
    int order = 0;
  };

  Translation(Kind kind, const IntVec3& offset, int order);

  /// Adds to the targets.
  void apply(std::span<const Move> moves, const double* sources, double* targets) const;

  /// A square matrix on some of an expansion's terms, with one element for cosines and one for
  /// sines.
  struct Block {
    std::vector<int> terms;
    std::vector<std::array<double, 2>> matrix;
  };

 private:
  int order_;
  std::vector<Block> blocks_;
};

}  // namespace bornfit
