#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// The potential's radial terms: one group for each embedding, with every pair function in the
/// first. Empty if it has none.
std::vector<EamFunctions> radial_groups(const Potential& potential);

/// The functions whose sum is the pair energy of two types.
std::vector<const Function*> pair_functions(const EamFunctions& group, int first, int second);
/// The one function, or none, that is the density at a host from a neighbour.
std::vector<const Function*> density_functions(const EamFunctions& group, int host, int neighbour);
double radial_cutoff(const EamFunctions& group, std::span<const double> parameters,
                     std::span<const int> types);

/// The coefficients of 1, t, t² and t³ for the cubic with these values and slopes at t = 0 and 1.
template <class X>
std::array<X, 4> hermite(const X& value, const X& slope, const X& next_value, const X& next_slope) {
  const X rise = next_value - value;
  return {value, slope, 3.0 * rise - 2.0 * slope - next_slope, slope + next_slope - 2.0 * rise};
}

/// Interval k of `count` runs from (first + k) step to one step further.
struct RadialGrid {
  double step = 0;
  int first = 0;
  int count = 0;

  /// From zero to an interval that lies wholly past the cutoff. The step is about a thousandth of
  /// an ångström, and a whole fraction of that of the first tabulated function.
  static RadialGrid past(double cutoff, const std::vector<const Function*>& functions);
};

/// How closely the tables for moving atoms follow their functions.
inline constexpr double fine_tolerance = 1e-8;

/// Turns functions of distance into a cubic on each interval of a grid. Each cubic is tried against
/// the functions, and one that fails, as at a jump or a kink, is given as NaN: the caller must
/// then use the functions themselves. It keeps its memory between calls.
class Tabulator {
 public:
  /// Of the sum of the functions. Value and slope must hold to `tolerance`
  /// times one more than the size of the slope.
  std::span<const std::array<double, 4>> tabulate(std::span<const Function* const> functions,
                                                  std::span<const double> parameters,
                                                  const RadialGrid& grid, double tolerance);

 private:
  std::vector<double> points_;
  std::vector<Jet<double>> values_, sums_;
  std::vector<std::array<double, 4>> cubics_;
};

}  // namespace bornfit
