#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <algorithm>

#include "fitters/optimisers/method.hpp"

namespace bornfit {
namespace {

class Cost final : public ceres::CostFunction {
 public:
  Cost(Objective& objective, std::size_t variables) : objective_(objective), variables_(variables) {
    set_num_residuals(static_cast<int>(objective.residuals().size()));
    mutable_parameter_block_sizes()->push_back(static_cast<int>(variables));
  }

  bool Evaluate(const double* const* x, double* residuals, double** jacobians) const override {
    const bool with_jacobian = jacobians != nullptr && jacobians[0] != nullptr;
    objective_.evaluate({x[0], variables_}, with_jacobian);
    std::copy(objective_.residuals().begin(), objective_.residuals().end(), residuals);
    if (!with_jacobian) return true;
    const std::size_t rows = objective_.residuals().size();
    std::copy_n(objective_.jacobian().data(), rows * variables_, jacobians[0]);

    // Ceres only clips its steps to the bounds, and so crawls along one. Without the column of a
    // variable that presses on its bound, it finds the right step for the others.
    std::vector<double> gradient(variables_);
    objective_.project(objective_.residuals(), gradient);
    for (std::size_t k = 0; k < variables_; ++k) {
      if (!(x[0][k] <= 0 && gradient[k] > 0) && !(x[0][k] >= 1 && gradient[k] < 0)) continue;
      for (std::size_t row = 0; row < rows; ++row) jacobians[0][row * variables_ + k] = 0;
    }
    return true;
  }

 private:
  Objective& objective_;
  std::size_t variables_;
};

void minimise(Candidate& candidate, Objective& objective, const MethodOptions& options) {
  objective.evaluate(candidate.x, false);
  Cost cost(objective, candidate.x.size());
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(ownership);
  problem.AddResidualBlock(&cost, nullptr, candidate.x.data());
  for (int k = 0; k < std::ssize(candidate.x); ++k) {
    problem.SetParameterLowerBound(candidate.x.data(), k, 0);
    problem.SetParameterUpperBound(candidate.x.data(), k, 1);
  }
  ceres::Solver::Options settings;
  settings.linear_solver_type =
      cost.num_residuals() > 1000 ? ceres::DENSE_NORMAL_CHOLESKY : ceres::DENSE_QR;
  settings.max_num_iterations = options.iterations;
  settings.max_num_line_search_step_size_iterations = 0;
  settings.function_tolerance = options.tolerance;
  settings.gradient_tolerance = 1e-14;
  settings.parameter_tolerance = 1e-13;
  settings.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(settings, &problem, &summary);
  candidate.residual = objective.evaluate(candidate.x, false);
  candidate.converged = summary.termination_type == ceres::CONVERGENCE;
}

const Register<MethodEntry> levenberg_marquardt{{"levenberg_marquardt",
                                                 "trust-region least squares (Ceres)",
                                                 {"tolerance"},
                                                 {.iterations = 300},
                                                 each_alone(minimise)}};

}  // namespace
}  // namespace bornfit
