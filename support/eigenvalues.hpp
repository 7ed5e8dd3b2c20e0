#pragma once

#include "support/matrix.hpp"

namespace bornfit {

/// Ascending. Without the vectors, this takes a small part of the time of diagonalise_hermitian.
std::vector<double> hermitian_eigenvalues(const Matrix<double>& real,
                                          const Matrix<double>& imaginary);

}  // namespace bornfit
