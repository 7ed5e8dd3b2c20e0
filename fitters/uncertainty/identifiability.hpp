#pragma once

#include "support/matrix.hpp"

namespace bornfit {

/// The moves that change no residual to first order, each a vector over the Jacobian's columns.
/// They are combined so that each has a column of its own, with coefficient 1, and few others.
std::vector<std::vector<double>> undetermined_directions(const Matrix<double>& jacobian);

}  // namespace bornfit
