#include "support/eigenvalues.hpp"

#include <Eigen/Eigenvalues>
#include <limits>

namespace bornfit {

std::vector<double> hermitian_eigenvalues(const Matrix<double>& real,
                                          const Matrix<double>& imaginary) {
  const auto size = static_cast<Eigen::Index>(real.rows());
  Eigen::MatrixXcd matrix(size, size);
  matrix.real() = Eigen::Map<const Eigen::MatrixXd>(real.data(), size, size);
  matrix.imag() = Eigen::Map<const Eigen::MatrixXd>(imaginary.data(), size, size);
  std::vector<double> values(real.rows(), std::numeric_limits<double>::quiet_NaN());
  if (!matrix.allFinite()) return values;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(matrix, Eigen::EigenvaluesOnly);
  Eigen::Map<Eigen::VectorXd>(values.data(), size) = solver.eigenvalues();
  return values;
}

}  // namespace bornfit
