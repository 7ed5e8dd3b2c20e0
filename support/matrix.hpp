#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace bornfit {

/// A dense matrix, stored by rows. It keeps its memory when reset, so loops need not allocate.
template <class T>
class Matrix {
 public:
  Matrix() = default;
  Matrix(std::size_t rows, std::size_t columns) { reset(rows, columns); }

  /// Makes it a zero matrix of this shape.
  void reset(std::size_t rows, std::size_t columns) {
    rows_ = rows;
    columns_ = columns;
    values_.assign(rows * columns, T{});
  }

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  T& operator()(std::size_t row, std::size_t column) { return values_[row * columns_ + column]; }
  const T& operator()(std::size_t row, std::size_t column) const {
    return values_[row * columns_ + column];
  }
  std::span<T> row(std::size_t index) { return {data() + index * columns_, columns_}; }
  std::span<const T> row(std::size_t index) const { return {data() + index * columns_, columns_}; }
  T* data() { return values_.data(); }
  const T* data() const { return values_.data(); }

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::vector<T> values_;
};

double dot(std::span<const double> a, std::span<const double> b);

/// result = aᵀa.
void gram(const Matrix<double>& a, Matrix<double>& result);

struct Eigensystem {
  /// Ascending.
  std::vector<double> values;
  /// Row k is the unit eigenvector of values[k].
  Matrix<double> vectors;
};

/// Of a symmetric matrix. A matrix that is not finite gives NaN.
void diagonalise(const Matrix<double>& matrix, Eigensystem& result);
/// Each vector is its real parts and then its imaginary ones, and is real if the matrix is.
Eigensystem diagonalise_hermitian(const Matrix<double>& real, const Matrix<double>& imaginary);

/// Solves with a symmetric matrix: by Cholesky's method if it is positive definite, and otherwise
/// by its eigenvectors, leaving out those whose eigenvalue is zero.
class SymmetricSolver {
 public:
  void factorise(const Matrix<double>& matrix);
  bool positive_definite() const { return positive_definite_; }
  /// Valid only if the matrix is not positive definite.
  const Eigensystem& eigensystem() const { return eigensystem_; }
  /// x ← matrix⁻¹ x.
  void solve(std::span<double> x) const;

 private:
  bool positive_definite_ = true;
  Matrix<double> factor_;
  Eigensystem eigensystem_;
  mutable std::vector<double> amplitudes_;
};

/// The rational-function step of Banerjee et al., J. Phys. Chem. 89, 52 (1985), in its restricted
/// form: step = −(H + μ)⁻¹ g, with the least μ ≥ 0 that makes H + μ positive definite and the
/// step no longer than `radius`. It always leads downhill, whatever the curvature.
void rational_function_step(const Eigensystem& hessian, std::span<const double> gradient,
                            double radius, std::span<double> step);

/// `count` values from `first` to `last`.
std::vector<double> evenly(double first, double last, std::size_t count);

}  // namespace bornfit
