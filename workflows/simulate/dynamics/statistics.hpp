#pragma once

#include <string>

#include "support/matrix.hpp"

// Every error bar of a simulation is the half-width of a 95% confidence interval.
namespace bornfit {

struct Estimate {
  double value = 0;
  double error = 0;
};

/// "14.4 ± 0.9", both times `scale`.
std::string to_string(const Estimate& estimate, int decimals, double scale = 1);

/// The means of consecutive blocks. Leading values that do not fill one are left out.
std::vector<double> block_means(std::span<const double> series, std::size_t blocks);

/// The mean of a series in time. Its error comes from the scatter of the means of blocks, and
/// holds if they outlast the correlations.
Estimate time_average(std::span<const double> series, std::size_t blocks = 20);

/// The error of a statistic, from its values with each of some independent parts left out in turn.
double jackknife_error(std::span<const double> partial);

/// Half the range that holds the middle 95% of these.
double half_interval(std::vector<double> draws);

/// A least-squares fit of values to a sum of basis functions: row i of `basis` holds these at
/// point i. The result is linear in the values: coefficients = projection · values.
Matrix<double> least_squares_projection(const Matrix<double>& basis);

/// Σ weights · values, for independent values.
Estimate combine(std::span<const double> weights, std::span<const Estimate> values);

/// The weights that make the slope of a straight line through points at these `x`.
std::vector<double> slope_weights(std::span<const double> x);

/// That slope, with its error from the scatter about the line.
Estimate fitted_slope(std::span<const double> x, std::span<const double> y);

}  // namespace bornfit
