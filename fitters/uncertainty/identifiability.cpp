#include <algorithm>
#include <cmath>

#include "fitters/uncertainty/covariance.hpp"

namespace bornfit {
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
