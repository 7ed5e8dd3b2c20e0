#include "workflows/simulate/dynamics/statistics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numeric>

namespace bornfit {
namespace {

/// The two-sided 95% point of Student's distribution.
double student(std::size_t freedom) {
  return boost::math::quantile(boost::math::students_t(std::max<double>(freedom, 1)), 0.975);
}

/// Σ (value − mean)².
double scatter(std::span<const double> values) {
  const double centre = mean(values);
  double sum = 0;
  for (const double value : values) sum += (value - centre) * (value - centre);
  return sum;
}

}  // namespace

std::string to_string(const Estimate& estimate, int decimals, double scale) {
  return fmt::format("{:.{}f} ± {:.{}f}", scale * estimate.value, decimals, scale * estimate.error,
                     decimals);
}

double mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

std::vector<double> block_means(std::span<const double> series, std::size_t blocks) {
  blocks = std::min(blocks, series.size());
  std::vector<double> means;
  for (std::size_t left = blocks; left > 0; --left) {
    const std::size_t length = series.size() / blocks;
    means.push_back(mean(series.last(left * length).first(length)));
  }
  return means;
}

Estimate time_average(std::span<const double> series, std::size_t blocks) {
  const std::vector<double> means = block_means(series, blocks);
  const auto count = static_cast<double>(means.size());
  return {mean(series),
          student(means.size() - 1) * std::sqrt(scatter(means) / count / (count - 1))};
}

double jackknife_error(std::span<const double> partial) {
  const auto count = static_cast<double>(partial.size());
  return student(partial.size() - 1) * std::sqrt(scatter(partial) * (count - 1) / count);
}

double half_interval(std::vector<double> draws) {
  std::ranges::sort(draws);
  const std::size_t tail = draws.size() / 40;
  return (draws[draws.size() - 1 - tail] - draws[tail]) / 2;
}

BasisFit::BasisFit(std::vector<std::vector<double>> basis) : basis_(std::move(basis)) {
  Matrix<double> design(basis_.size(), size());
  for (std::size_t i = 0; i < basis_.size(); ++i)
    std::ranges::copy(basis_[i], design.row(i).begin());
  Matrix<double> normal;
  gram(design, normal);
  normal_.factorise(normal);
}

std::vector<double> BasisFit::coefficients(std::span<const double> values) const {
  std::vector<double> result(size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    for (std::size_t k = 0; k < size(); ++k) result[k] += basis_[i][k] * values[i];
  }
  normal_.solve(result);
  return result;
}

std::vector<double> BasisFit::weights(std::vector<double> factors) const {
  normal_.solve(factors);
  return mapped(basis_, [&](const std::vector<double>& row) { return dot(row, factors); });
}

Estimate combine(std::span<const double> weights, std::span<const Estimate> values) {
  Estimate sum;
  for (std::size_t i = 0; i < values.size(); ++i) {
    sum.value += weights[i] * values[i].value;
    sum.error = std::hypot(sum.error, weights[i] * values[i].error);
  }
  return sum;
}

std::vector<double> slope_weights(std::span<const double> x) {
  const double centre = mean(x);
  const double spread = scatter(x);
  return mapped(x, [&](double value) { return (value - centre) / spread; });
}

Estimate fitted_slope(std::span<const double> x, std::span<const double> y) {
  const double slope = dot(slope_weights(x), y);
  const double unexplained = std::max(0.0, scatter(y) - slope * slope * scatter(x));
  const std::size_t freedom = x.size() - 2;
  return {slope,
          student(freedom) * std::sqrt(unexplained / static_cast<double>(freedom) / scatter(x))};
}

}  // namespace bornfit
