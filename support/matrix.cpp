#include "support/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace bornfit {
namespace {

/// Eigen stores by columns, so this is the transpose: the same thing for a symmetric matrix.
template <class M>
auto transposed_view(M& matrix) {
  using Plain = std::conditional_t<std::is_const_v<M>, const Eigen::MatrixXd, Eigen::MatrixXd>;
  return Eigen::Map<Plain>(matrix.data(), static_cast<Eigen::Index>(matrix.columns()),
                           static_cast<Eigen::Index>(matrix.rows()));
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

void gram(const Matrix<double>& a, Matrix<double>& result) {
  result.reset(a.columns(), a.columns());
  if (a.rows() == 0 || a.columns() == 0) return;
  transposed_view(result).selfadjointView<Eigen::Lower>().rankUpdate(transposed_view(a));
  for (std::size_t i = 0; i < a.columns(); ++i) {
    for (std::size_t j = 0; j < i; ++j) result(i, j) = result(j, i);
  }
}

void diagonalise(const Matrix<double>& matrix, Eigensystem& result) {
  const std::size_t size = matrix.rows();
  result.values.assign(size, std::numeric_limits<double>::quiet_NaN());
  result.vectors.reset(size, size);
  if (size == 0 || !transposed_view(matrix).allFinite()) return;
  thread_local Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.compute(transposed_view(matrix));
  std::copy_n(solver.eigenvalues().data(), size, result.values.data());
  std::copy_n(solver.eigenvectors().data(), size * size, result.vectors.data());
}

// A + iB has the eigenvalues of the real [A −B; B A], each twice.
Eigensystem diagonalise_hermitian(const Matrix<double>& real, const Matrix<double>& imaginary) {
  const std::size_t size = real.rows();
  const std::span a(real.data(), size * size), b(imaginary.data(), size * size);
  const std::size_t copies = dot(b, b) <= 1e-22 * dot(a, a) ? 1 : 2;
  Matrix<double> whole(copies * size, copies * size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) {
      whole(k, l) = real(k, l);
      if (copies == 1) continue;
      whole(size + k, size + l) = real(k, l);
      whole(size + k, l) = imaginary(k, l);
      whole(k, size + l) = -imaginary(k, l);
    }
  }
  Eigensystem all, result{{}, {size, 2 * size}};
  diagonalise(whole, all);
  for (std::size_t k = 0; k < size; ++k) {
    result.values.push_back(all.values[copies * k]);
    std::ranges::copy(all.vectors.row(copies * k), result.vectors.row(k).begin());
  }
  return result;
}

void SymmetricSolver::factorise(const Matrix<double>& matrix) {
  factor_ = matrix;
  positive_definite_ = true;
  if (matrix.rows() == 0) return;
  auto view = transposed_view(factor_);
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> cholesky(view);
  // A pivot lost in rounding is a zero mode, such as the rotation of a molecule.
  const double smallest_pivot = 1e-6 * view.diagonal().maxCoeff();
  positive_definite_ =
      cholesky.info() == Eigen::Success && (view.diagonal().array() > smallest_pivot).all();
  if (!positive_definite_) diagonalise(matrix, eigensystem_);
}

void SymmetricSolver::solve(std::span<double> x) const {
  const std::size_t size = x.size();
  if (positive_definite_) {
    // Row i of factor_ holds column i of L from the diagonal on.
    for (std::size_t i = 0; i < size; ++i) {
      x[i] /= factor_(i, i);
      for (std::size_t j = i + 1; j < size; ++j) x[j] -= factor_(i, j) * x[i];
    }
    for (std::size_t i = size; i-- > 0;) {
      x[i] = (x[i] - dot(factor_.row(i).subspan(i + 1), x.subspan(i + 1))) / factor_(i, i);
    }
    return;
  }
  const std::vector<double>& values = eigensystem_.values;
  const double zero = 1e-11 * std::max(std::abs(values.front()), std::abs(values.back()));
  amplitudes_.resize(size);
  for (std::size_t k = 0; k < size; ++k) {
    amplitudes_[k] =
        std::abs(values[k]) <= zero ? 0 : dot(eigensystem_.vectors.row(k), x) / values[k];
  }
  std::fill(x.begin(), x.end(), 0.0);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t i = 0; i < size; ++i) x[i] += amplitudes_[k] * eigensystem_.vectors(k, i);
  }
}

void rational_function_step(const Eigensystem& hessian, std::span<const double> gradient,
                            double radius, std::span<double> step) {
  const std::size_t size = gradient.size();
  if (size == 0) return;
  const std::vector<double>& values = hessian.values;
  thread_local std::vector<double> slopes;
  slopes.resize(size);
  for (std::size_t k = 0; k < size; ++k) slopes[k] = dot(hessian.vectors.row(k), gradient);

  // Newton's method on 1/length − 1/radius, which is nearly linear in μ, rises to the root.
  const double scale = std::max({std::abs(values.front()), std::abs(values.back()), 1e-100});
  double shift = std::max(0.0, -values.front()) + 1e-15 * scale;
  for (int iteration = 0; iteration < 50; ++iteration) {
    double squared = 0;
    double rate = 0;
    for (std::size_t k = 0; k < size; ++k) {
      const double amplitude = slopes[k] / (values[k] + shift);
      squared += amplitude * amplitude;
      rate += amplitude * amplitude / (values[k] + shift);
    }
    const double length = std::sqrt(squared);
    if (!(length > 1.01 * radius)) break;
    shift += (length / radius - 1) * squared / rate;
  }

  std::fill(step.begin(), step.end(), 0.0);
  for (std::size_t k = 0; k < size; ++k) {
    const double amplitude = -slopes[k] / (values[k] + shift);
    for (std::size_t i = 0; i < size; ++i) step[i] += amplitude * hessian.vectors(k, i);
  }
}

std::vector<double> evenly(double first, double last, std::size_t count) {
  std::vector<double> values(count, first);
  for (std::size_t k = 1; k < count; ++k) {
    values[k] += (last - first) * static_cast<double>(k) / static_cast<double>(count - 1);
  }
  return values;
}

}  // namespace bornfit
