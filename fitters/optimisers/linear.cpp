// The direct solution of a linear problem. Where some rows are not linear, such as relaxed
// properties, it is repeated: the Gauss-Newton method.
#include <algorithm>

#include "fitters/optimisers/guard_planes.hpp"
#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

/// The normal equations for the step from the point that was last evaluated, less its guards.
Matrix<double> equations_of(const Objective& objective, ThreadPool& pool) {
  constexpr std::size_t batch = 768;
  const Matrix<double>& jacobian = objective.jacobian();
  const std::size_t size = jacobian.columns();
  Matrix<double> sums(size + 1, size + 1), rows;
  for (std::size_t first = 0; first < jacobian.rows(); first += batch) {
    rows.reset(std::min(batch, jacobian.rows() - first), size + 1);
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      if (GuardPlanes::is_plane(objective, first + row)) continue;
      std::ranges::copy(jacobian.row(first + row), rows.row(row).begin());
      rows(row, size) = -objective.residuals()[first + row];
    }
    add_products(rows, sums, pool);
  }
  return sums;
}

class Descent {
 public:
  Descent(Candidate& candidate, Objective& objective)
      : candidate_(candidate), objective_(objective) {}

  /// Takes one step, if any lowers F. True if no other is worth taking.
  bool iterate(double tolerance) {
    // For a step that leads nowhere: shares of the diagonal to add to it, as Marquardt does.
    constexpr std::array dampings{0.0, 1e-6, 1e-2};
    ThreadPool alone(1);
    const double before = candidate_.residual = objective_.evaluate(candidate_.x, true);
    planes_.drop_misleading(objective_, candidate_.x);
    planes_.add(objective_, candidate_.x);
    const Matrix<double> sums = equations_of(objective_, alone);
    const double small = tolerance * before;
    for (const double damping : dampings) {
      Matrix<double> triangle = sums;
      for (std::size_t k = 0; k < candidate_.x.size(); ++k) triangle(k, k) *= 1 + damping;
      triangulate(triangle, alone);
      const std::optional<double> foreseen = descend(triangle, before - small);
      if (!foreseen) continue;
      // A step that gives just what was foreseen has solved a linear problem.
      return before - candidate_.residual <= small ||
             (damping == 0 && *foreseen > small &&
              std::abs(candidate_.residual - *foreseen) <= tolerance * *foreseen);
    }
    return true;
  }

 private:
  /// Moves by the best step, or by as much of it as lowers F, unless it cannot get below `useful`.
  /// Returns the F that it foresaw, or nothing if it led nowhere.
  std::optional<double> descend(const Matrix<double>& triangle, double useful) {
    constexpr int most_halvings = 10;
    GuardPlanes::Step step;
    do {
      step = planes_.solve(triangle, candidate_.x);
      if (step.foreseen >= useful || try_step(step.change, 1)) return step.foreseen;
    } while (add_planes_of_trial());
    for (int halvings = 1; halvings <= most_halvings; ++halvings) {
      if (try_step(step.change, 1.0 / (1 << halvings))) return step.foreseen;
    }
    return std::nullopt;
  }

  bool try_step(std::span<const double> step, double share) {
    trial_.resize(step.size());
    for (std::size_t k = 0; k < step.size(); ++k)
      trial_[k] = std::clamp(candidate_.x[k] + share * step[k], 0.0, 1.0);
    const double residual = objective_.evaluate(trial_, false);
    excess_ = residual - candidate_.residual;
    if (!(excess_ < 0)) return false;
    candidate_.x = trial_;
    candidate_.residual = residual;
    return true;
  }

  /// If the last trial failed because it broke guards, adds their planes. True if it did.
  bool add_planes_of_trial() {
    double of_guards = 0;
    for (std::size_t row = 0; const double residual : objective_.residuals())
      of_guards += objective_.is_guard(row++) ? residual * residual : 0;
    if (!(of_guards > excess_) || trials_left_ == 0) return false;
    --trials_left_;
    objective_.evaluate(trial_, true);
    return planes_.add(objective_, trial_);
  }

  Candidate& candidate_;
  Objective& objective_;
  GuardPlanes planes_;
  /// The last point tried, and by how much its F lay above the candidate's.
  std::vector<double> trial_;
  double excess_ = 0;
  /// How many more failed trials may add planes.
  int trials_left_ = 30;
};

void solve_directly(Candidate& candidate, Objective& objective, const MethodOptions& options) {
  candidate.residual = objective.evaluate(candidate.x, false);
  candidate.converged = false;
  Descent descent(candidate, objective);
  for (int iteration = 0; iteration < options.iterations && !candidate.converged; ++iteration)
    candidate.converged = descent.iterate(options.tolerance);
}

const Register<MethodEntry> linear_method{
    {"linear",
     "least squares solved directly, and again while some rows are not linear (Gauss-Newton)",
     {"tolerance"},
     {.iterations = 30},
     each_alone(solve_directly)}};

}  // namespace
}  // namespace bornfit
