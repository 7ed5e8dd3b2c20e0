// The direct solution of a linear problem. Where some rows are not linear, such as relaxed
// properties, it is repeated: the Gauss-Newton method.
#include <algorithm>

#include "fitters/optimisers/method.hpp"
#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

/// The normal equations for the step from the point that was last evaluated.
Matrix<double> equations_of(const Objective& objective, ThreadPool& pool) {
  constexpr std::size_t batch = 768;
  const Matrix<double>& jacobian = objective.jacobian();
  const std::size_t size = jacobian.columns();
  Matrix<double> sums(size + 1, size + 1), rows;
  for (std::size_t first = 0; first < jacobian.rows(); first += batch) {
    rows.reset(std::min(batch, jacobian.rows() - first), size + 1);
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      std::ranges::copy(jacobian.row(first + row), rows.row(row).begin());
      rows(row, size) = -objective.residuals()[first + row];
    }
    add_products(rows, sums, pool);
  }
  return sums;
}

/// Moves by the step, or by as much of it as lowers F. False if none does.
bool descend(Candidate& candidate, Objective& objective, std::span<const double> step) {
  constexpr int most_halvings = 10;
  std::vector<double> x(step.size());
  for (int halvings = 0; halvings <= most_halvings; ++halvings) {
    for (std::size_t k = 0; k < x.size(); ++k)
      x[k] = std::clamp(candidate.x[k] + step[k] / (1 << halvings), 0.0, 1.0);
    const double residual = objective.evaluate(x, false);
    if (!(residual < candidate.residual)) continue;
    candidate.x = x;
    candidate.residual = residual;
    return true;
  }
  return false;
}

void solve_directly(Candidate& candidate, Objective& objective, const MethodOptions& options) {
  // For a step that leads nowhere: shares of the diagonal to add to it, as Marquardt does.
  constexpr std::array dampings{0.0, 1e-6, 1e-2};
  ThreadPool alone(1);
  const std::size_t size = candidate.x.size();
  candidate.residual = objective.evaluate(candidate.x, false);
  candidate.converged = false;
  for (int iteration = 0; iteration < options.iterations && !candidate.converged; ++iteration) {
    const double before = objective.evaluate(candidate.x, true);
    const Matrix<double> sums = equations_of(objective, alone);
    const double small = options.tolerance * before;
    double foreseen = 0;
    for (const double damping : dampings) {
      Matrix<double> triangle = sums;
      for (std::size_t k = 0; k < size; ++k) triangle(k, k) *= 1 + damping;
      triangulate(triangle, alone);
      if (damping == 0) foreseen = triangle(size, size);
      if (before - foreseen <= small || descend(candidate, objective, solve_first(triangle, size)))
        break;
    }
    // A step that gives just what was foreseen has solved a linear problem.
    candidate.converged = before - candidate.residual <= small ||
                          (foreseen > small &&
                           std::abs(candidate.residual - foreseen) <= options.tolerance * foreseen);
  }
}

const Register<MethodEntry> linear_method{
    {"linear",
     "least squares solved directly, and again while some rows are not linear (Gauss-Newton)",
     {"tolerance"},
     {.iterations = 30},
     each_alone(solve_directly)}};

}  // namespace
}  // namespace bornfit
