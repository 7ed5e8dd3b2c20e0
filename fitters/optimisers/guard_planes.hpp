#pragma once

#include "fitters/optimisers/method.hpp"

namespace bornfit {

/// The tangent planes of an objective's guards, from every point at which one was found broken.
///
/// A guard that holds has no slope, so a Gauss-Newton step knows nothing of it and may break it
/// again. And a rival structure that is lifted relaxes to another place that is still too low. A
/// step that respects all the planes does neither (Kelley, J. Soc. Ind. Appl. Math. 8, 703, 1960).
class GuardPlanes {
 public:
  /// Whether this row of the last evaluation, which must have its Jacobian, gives a plane.
  static bool is_plane(const Objective& objective, std::size_t row);

  /// Adds the planes of that evaluation, which was at x. False if it has none.
  bool add(const Objective& objective, std::span<const double> x);
  /// Drops those that overstate how far their guards are broken there.
  void drop_misleading(const Objective& objective, std::span<const double> x);

  struct Step {
    std::vector<double> change;
    /// The F that it should give.
    double foreseen = 0;
  };
  /// The best step from x. `triangle` is that of the other rows' normal equations there.
  Step solve(const Matrix<double>& triangle, std::span<const double> x) const;

 private:
  struct Plane {
    std::size_t row = 0;
    std::vector<double> slopes;
    double offset = 0;

    /// Positive where the guard is broken.
    double at(std::span<const double> x) const { return offset + dot(slopes, x); }
  };

  std::vector<Plane> planes_;
};

}  // namespace bornfit
