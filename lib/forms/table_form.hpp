#pragma once

#include <span>

namespace bornfit {

/// The slope for each step at point k of evenly spaced values, as LAMMPS takes it: from five
/// points, or from fewer near the ends.
inline double table_slope(std::span<const double> y, std::size_t k) {
  const std::size_t last = y.size() - 1;
  if (k == 0 || k == last) return k == 0 ? y[1] - y[0] : y[last] - y[last - 1];
  if (k == 1 || k == last - 1) return (y[k + 1] - y[k - 1]) / 2;
  return (y[k - 2] - y[k + 2] + 8 * (y[k + 1] - y[k - 1])) / 12;
}

}  // namespace bornfit
