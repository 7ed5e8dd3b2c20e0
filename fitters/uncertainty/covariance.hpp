#pragma once

#include "support/matrix.hpp"

namespace bornfit {

/// (JᵀJ)⁻¹ = Σ mode modeᵀ, where it exists.
struct CovarianceModes {
  std::vector<std::vector<double>> determined;
  /// Unit vectors along which the residual does not change, and which the sum leaves out.
  std::vector<std::vector<double>> undetermined;
};

/// For a Jacobian of any rank.
CovarianceModes covariance_modes(const Matrix<double>& jacobian);

/// How many standard errors either way make a 95% interval, when the noise was estimated with this
/// many degrees of freedom: Student's t. Zero stands for a noise that is known.
double interval_factor(std::size_t degrees_of_freedom);

/// The moves that change no residual to first order, each a vector over the Jacobian's columns.
/// They are combined so that each has a column of its own, with coefficient 1, and few others.
std::vector<std::vector<double>> undetermined_directions(const Matrix<double>& jacobian);

}  // namespace bornfit
