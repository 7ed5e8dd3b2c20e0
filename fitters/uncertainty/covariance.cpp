#include "fitters/uncertainty/covariance.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>

namespace bornfit {
namespace {

using Vectors = std::vector<std::vector<double>>;

/// The eigenvectors of JᵀJ once each column has unit length, so that no choice of units decides the
/// rank.
struct ScaledModes : Eigensystem {
  /// Of the columns, as they were. That of a column of rounding errors is taken as 1.
  std::vector<double> lengths;
};

/// A column whose squared length is below `negligible` times the longest one's counts as zero.
ScaledModes scaled_modes(const Matrix<double>& jacobian, double negligible) {
  const std::size_t size = jacobian.columns();
  Matrix<double> product;
  gram(jacobian, product);
  double longest = 0;
  for (std::size_t k = 0; k < size; ++k) longest = std::max(longest, product(k, k));
  ScaledModes modes;
  std::vector<double> scales;
  for (std::size_t k = 0; k < size; ++k) {
    const bool idle = product(k, k) <= negligible * longest;
    modes.lengths.push_back(idle ? 1 : std::sqrt(product(k, k)));
    scales.push_back(idle ? 0 : 1 / modes.lengths[k]);
  }
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) product(k, l) *= scales[k] * scales[l];
  }
  diagonalise(product, modes);
  return modes;
}

/// Gauss-Jordan elimination, pivoting on the largest entry of each row. Returns the pivots.
std::vector<std::size_t> reduce(Vectors& rows) {
  std::vector<std::size_t> pivots;
  for (std::vector<double>& row : rows) {
    const auto largest = std::max_element(
        row.begin(), row.end(), [](double a, double b) { return std::abs(a) < std::abs(b); });
    const auto pivot = static_cast<std::size_t>(largest - row.begin());
    pivots.push_back(pivot);
    const double divisor = row[pivot];
    for (double& entry : row) entry /= divisor;
    for (std::vector<double>& other : rows) {
      const double factor = other[pivot];
      for (std::size_t k = 0; &other != &row && k < row.size(); ++k) other[k] -= factor * row[k];
    }
  }
  return pivots;
}

}  // namespace

CovarianceModes covariance_modes(const Matrix<double>& jacobian) {
  // An eigenvalue below this share of the largest counts as zero.
  constexpr double flat_below = 1e-11;
  const ScaledModes system = scaled_modes(jacobian, 1e-26);
  CovarianceModes modes;
  for (std::size_t k = 0; k < system.values.size(); ++k) {
    std::vector<double> mode(system.values.size());
    std::ranges::transform(system.vectors.row(k), system.lengths, mode.begin(), std::divides{});
    const bool determined = system.values[k] > flat_below * system.values.back();
    const double scale = 1 / std::sqrt(determined ? system.values[k] : dot(mode, mode));
    for (double& entry : mode) entry *= scale;
    (determined ? modes.determined : modes.undetermined).push_back(std::move(mode));
  }
  return modes;
}

double interval_factor(std::size_t degrees_of_freedom) {
  const double degrees = degrees_of_freedom > 0 ? static_cast<double>(degrees_of_freedom)
                                                : std::numeric_limits<double>::infinity();
  return quantile(boost::math::students_t(degrees), 0.975);
}

Vectors undetermined_directions(const Matrix<double>& jacobian) {
  // The rows are scaled to unit length too, so that no weight decides.
  const std::size_t size = jacobian.columns();
  Matrix<double> scaled = jacobian;
  for (std::size_t row = 0; row < scaled.rows(); ++row) {
    const double length = std::sqrt(dot(scaled.row(row), scaled.row(row)));
    for (double& entry : scaled.row(row)) entry /= length > 0 ? length : 1;
  }
  const ScaledModes modes = scaled_modes(scaled, 1e-20);

  Vectors flat;
  for (std::size_t k = 0; k < size && modes.values[k] < 1e-13; ++k) {
    flat.emplace_back(modes.vectors.row(k).begin(), modes.vectors.row(k).end());
  }
  const std::vector<std::size_t> pivots = reduce(flat);
  for (std::size_t i = 0; i < flat.size(); ++i) {
    for (std::size_t k = 0; k < size; ++k) {
      flat[i][k] = std::abs(flat[i][k]) < 1e-4
                       ? 0
                       : flat[i][k] * modes.lengths[pivots[i]] / modes.lengths[k];
    }
  }
  return flat;
}

}  // namespace bornfit
