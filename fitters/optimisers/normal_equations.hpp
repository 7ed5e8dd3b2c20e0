#pragma once

#include "support/matrix.hpp"
#include "support/parallel.hpp"

// Least squares with thousands of unknowns. For min |A x − b|², b is the last column of the rows
// [A b], and the upper triangle of [A b]ᵀ[A b] holds all that is needed. Results do not depend on
// the number of threads.
namespace bornfit {

/// Sets to zero each slope that is not a number or is too large to square.
void zero_unusable_slopes(Matrix<double>& jacobian);

/// Adds rowsᵀ rows to the upper triangle of `sums`. Its entries are divided among numbered tasks,
/// always in the same way; if `owns` is given, only the tasks that it accepts are done.
void add_products(const Matrix<double>& rows, Matrix<double>& sums, ThreadPool& pool,
                  const std::function<bool(std::size_t)>& owns = {});

/// As few rows [A′ b′] as have the same AᵀA and Aᵀb, once the first `eliminated` unknowns take
/// their best values and leave the equations. What the sums do not determine beyond their rounding
/// error, these rows do not determine at all.
Matrix<double> equivalent_rows(const Matrix<double>& sums, std::size_t eliminated);

/// Cholesky's method, in place: the upper triangle becomes [R z] with RᵀR = AᵀA and Rᵀz = Aᵀb, and
/// its last entry the least sum of squares. An unknown that those before it all but determine gets
/// a little damping.
void triangulate(Matrix<double>& sums, ThreadPool& pool);

/// From that triangle, the first `count` unknowns x that solve R x = right. With z for `right` they
/// are the best solution in which all the other unknowns are zero.
std::vector<double> back_substitute(const Matrix<double>& triangle, std::span<const double> right);
std::vector<double> solve_first(const Matrix<double>& triangle, std::size_t count);
/// The u that solves Rᵀ u = right.
std::vector<double> forward_substitute(const Matrix<double>& triangle, std::vector<double> right);

/// |A x − b|² from the sums, where x ends in as many zeros as it is short.
double sum_of_squares(const Matrix<double>& sums, std::span<const double> x);

}  // namespace bornfit
