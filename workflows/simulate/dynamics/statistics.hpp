#pragma once

#include <functional>
#include <string>

#include "support/matrix.hpp"

// Every error bar of a simulation is the half-width of a 95% confidence interval.
namespace bornfit {

/// The value of a function or a member for each item.
template <class Items, class Function>
auto mapped(const Items& items, Function function) {
  std::vector<std::decay_t<decltype(std::invoke(function, items[0]))>> values;
  for (const auto& item : items) values.push_back(std::invoke(function, item));
  return values;
}

struct Estimate {
  double value = 0;
  double error = 0;
};

/// "14.4 ± 0.9", both times `scale`.
std::string to_string(const Estimate& estimate, int decimals, double scale = 1);

double mean(std::span<const double> values);

/// The means of consecutive blocks. Leading values that do not fill one are left out.
std::vector<double> block_means(std::span<const double> series, std::size_t blocks);

/// The mean of a series in time. Its error comes from the scatter of the means of blocks, and
/// holds if they outlast the correlations.
Estimate time_average(std::span<const double> series, std::size_t blocks = 20);

/// The error of a statistic, from its values with each of some independent parts left out in turn.
double jackknife_error(std::span<const double> partial);

/// Half the range that holds the middle 95% of these.
double half_interval(std::vector<double> draws);

/// Fits values to a sum of basis functions.
class BasisFit {
 public:
  BasisFit() = default;
  /// Row i holds the functions at point i.
  explicit BasisFit(std::vector<std::vector<double>> basis);

  /// The number of functions.
  std::size_t size() const { return basis_[0].size(); }
  std::vector<double> coefficients(std::span<const double> values) const;
  /// The fit is linear in the values: Σ factors · coefficients = Σ weights · values.
  std::vector<double> weights(std::vector<double> factors) const;

 private:
  std::vector<std::vector<double>> basis_;
  SymmetricSolver normal_;
};

/// Σ weights · values, for independent values.
Estimate combine(std::span<const double> weights, std::span<const Estimate> values);

/// The weights that make the slope of a straight line through points at these `x`.
std::vector<double> slope_weights(std::span<const double> x);

/// That slope, with its error from the scatter about the line.
Estimate fitted_slope(std::span<const double> x, std::span<const double> y);

}  // namespace bornfit
