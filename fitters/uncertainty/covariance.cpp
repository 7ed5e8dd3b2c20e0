#include "fitters/uncertainty/covariance.hpp"

#include <ceres/cost_function.h>
#include <ceres/covariance.h>
#include <ceres/problem.h>

#include <algorithm>
#include <cmath>

#include "support/error.hpp"

namespace bornfit {
namespace {

/// A direction whose eigenvalue of JᵀJ, with unit columns, is below this share of the largest
/// counts as undetermined.
constexpr double flat_below = 1e-11;

/// The square R with RᵀR = JᵀJ, by Givens rotations: a million rows then cost no more memory.
Matrix<double> triangle_of(const Matrix<double>& jacobian) {
  const std::size_t size = jacobian.columns();
  Matrix<double> triangle(size, size);
  std::vector<double> row(size);
  for (std::size_t index = 0; index < jacobian.rows(); ++index) {
    std::ranges::copy(jacobian.row(index), row.begin());
    for (std::size_t k = 0; k < size; ++k) {
      const double length = std::sqrt(triangle(k, k) * triangle(k, k) + row[k] * row[k]);
      if (row[k] == 0 || length == 0) continue;
      const double cosine = triangle(k, k) / length;
      const double sine = row[k] / length;
      for (std::size_t l = k; l < size; ++l) {
        const double upper = triangle(k, l);
        triangle(k, l) = cosine * upper + sine * row[l];
        row[l] = cosine * row[l] - sine * upper;
      }
    }
  }
  return triangle;
}

class LinearCost final : public ceres::CostFunction {
 public:
  explicit LinearCost(const Matrix<double>& square) : square_(square) {
    set_num_residuals(static_cast<int>(square.rows()));
    mutable_parameter_block_sizes()->push_back(static_cast<int>(square.rows()));
  }

  bool Evaluate(const double* const* x, double* residuals, double** jacobians) const override {
    const std::size_t size = square_.rows();
    for (std::size_t row = 0; row < size; ++row)
      residuals[row] = dot(square_.row(row), {x[0], size});
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      std::copy_n(square_.data(), size * size, jacobians[0]);
    }
    return true;
  }

 private:
  const Matrix<double>& square_;
};

/// The pseudo-inverse of RᵀR without its `nullity` flattest directions.
Matrix<double> pseudo_inverse(const Matrix<double>& triangle, std::size_t nullity) {
  std::vector<double> x(triangle.rows());
  LinearCost cost(triangle);
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(ownership);
  problem.AddResidualBlock(&cost, nullptr, x.data());

  ceres::Covariance::Options options;
  options.algorithm_type = ceres::DENSE_SVD;
  options.null_space_rank = static_cast<int>(nullity);
  options.min_reciprocal_condition_number = flat_below / 100;
  ceres::Covariance covariance(options);
  Matrix<double> result(x.size(), x.size());
  if (!covariance.Compute(std::vector<const double*>{x.data()}, &problem) ||
      !covariance.GetCovarianceBlock(x.data(), x.data(), result.data())) {
    throw CalculationError("the covariance of the parameters could not be computed");
  }
  return result;
}

}  // namespace

CovarianceModes covariance_modes(const Matrix<double>& jacobian) {
  const std::size_t size = jacobian.columns();
  if (size == 0) return {};
  Matrix<double> triangle = triangle_of(jacobian);
  Matrix<double> product;
  gram(triangle, product);

  // With unit columns, no choice of units decides the rank. A column of rounding errors is zero.
  double longest = 0;
  for (std::size_t k = 0; k < size; ++k) longest = std::max(longest, product(k, k));
  std::vector<double> scales(size, 1);
  for (std::size_t k = 0; k < size; ++k) {
    const bool idle = product(k, k) <= 1e-26 * longest;
    if (!idle) scales[k] = 1 / std::sqrt(product(k, k));
    for (std::size_t row = 0; row < size; ++row) triangle(row, k) *= idle ? 0 : scales[k];
  }
  const auto unscaled = [&](std::span<const double> vector, double length) {
    std::vector<double> mode(size);
    for (std::size_t k = 0; k < size; ++k) mode[k] = length * scales[k] * vector[k];
    return mode;
  };

  CovarianceModes modes;
  Eigensystem system;
  gram(triangle, product);
  diagonalise(product, system);
  for (std::size_t k = 0; k < size && !(system.values[k] > flat_below * system.values.back());
       ++k) {
    const std::vector<double> mode = unscaled(system.vectors.row(k), 1);
    modes.undetermined.push_back(unscaled(system.vectors.row(k), 1 / std::sqrt(dot(mode, mode))));
  }
  const std::size_t nullity = modes.undetermined.size();
  if (nullity == size) return modes;
  diagonalise(pseudo_inverse(triangle, nullity), system);
  for (std::size_t k = nullity; k < size; ++k) {
    modes.determined.push_back(unscaled(system.vectors.row(k), std::sqrt(system.values[k])));
  }
  return modes;
}

// From five degrees on, the series of Abramowitz and Stegun, 26.7.5, is good to 0.1%.
double interval_factor(std::size_t degrees_of_freedom) {
  constexpr std::array first{1.959964, 12.706, 4.303, 3.182, 2.776};
  if (degrees_of_freedom < first.size()) return first[degrees_of_freedom];
  const double z = first[0];
  const double s = z * z;
  const auto n = static_cast<double>(degrees_of_freedom);
  return z * (1 + (s + 1) / (4 * n) + ((5 * s + 16) * s + 3) / (96 * n * n) +
              (((3 * s + 19) * s + 17) * s - 15) / (384 * n * n * n));
}

namespace {

using Rows = std::vector<std::vector<double>>;

/// Gauss-Jordan elimination, pivoting on the largest entry of each row. Returns the pivots.
std::vector<std::size_t> reduce(Rows& rows) {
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

Rows undetermined_directions(const Matrix<double>& jacobian) {
  // Rows and then columns are scaled to unit length, so that neither weights nor units decide.
  const std::size_t size = jacobian.columns();
  Matrix<double> scaled = jacobian;
  for (std::size_t row = 0; row < scaled.rows(); ++row) {
    const double length = std::sqrt(dot(scaled.row(row), scaled.row(row)));
    for (double& entry : scaled.row(row)) entry /= length > 0 ? length : 1;
  }
  Matrix<double> product;
  gram(scaled, product);
  std::vector<double> lengths(size);
  for (std::size_t k = 0; k < size; ++k)
    lengths[k] = product(k, k) > 1e-20 ? std::sqrt(product(k, k)) : 1;
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) product(k, l) /= lengths[k] * lengths[l];
  }
  Eigensystem modes;
  diagonalise(product, modes);

  Rows flat;
  for (std::size_t k = 0; k < size && modes.values[k] < 1e-13; ++k) {
    flat.emplace_back(modes.vectors.row(k).begin(), modes.vectors.row(k).end());
  }
  const std::vector<std::size_t> pivots = reduce(flat);
  for (std::size_t i = 0; i < flat.size(); ++i) {
    for (std::size_t k = 0; k < size; ++k) {
      flat[i][k] = std::abs(flat[i][k]) < 1e-4 ? 0 : flat[i][k] * lengths[pivots[i]] / lengths[k];
    }
  }
  return flat;
}

}  // namespace bornfit
