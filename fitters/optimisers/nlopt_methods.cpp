#include <nlopt.h>

#include <algorithm>
#include <exception>
#include <memory>

#include "fitters/optimisers/method.hpp"

namespace bornfit {
namespace {

constexpr double negligible = 1e-19;

struct Session {
  Objective& objective;
  Candidate& best;
  nlopt_opt optimiser;
  /// An exception may not pass through NLopt, which is C.
  std::exception_ptr error;
  /// If not zero, NLopt is given F over this, in place of ln F.
  double unit = 0;
};

// NLopt is given ln F. It has the same minima, and a gradient of a sensible size however far off
// the start is, which matters to the first step of a quasi-Newton method. But it is far from a
// parabola where F nears zero, so a restart, which is near its minimum, is given F itself.
double scaled_residual(unsigned size, const double* x, double* gradient, void* data) {
  constexpr double floor = 1e-20;
  auto& session = *static_cast<Session*>(data);
  try {
    const double residual = session.objective.evaluate({x, size}, gradient != nullptr);
    if (residual < session.best.residual) {
      session.best.residual = residual;
      session.best.x.assign(x, x + size);
    }
    const bool linear = session.unit > 0;
    if (gradient != nullptr) {
      session.objective.project(session.objective.residuals(), {gradient, size});
      for (unsigned k = 0; k < size; ++k)
        gradient[k] *= 2 / (linear ? session.unit : residual + floor);
    }
    return linear ? residual / session.unit : std::log(residual + floor);
  } catch (...) {
    session.error = std::current_exception();
    nlopt_force_stop(session.optimiser);
    return 0;
  }
}

void minimise(nlopt_algorithm algorithm, Candidate& candidate, Objective& objective,
              const MethodOptions& options) {
  const auto size = static_cast<unsigned>(candidate.x.size());
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(nlopt_create(algorithm, size),
                                                                    nlopt_destroy);
  candidate.residual = objective.evaluate(candidate.x, false);
  if (options.iterations == 0) return;
  Session session{objective, candidate, optimiser.get(), nullptr};
  nlopt_set_lower_bounds1(optimiser.get(), 0);
  nlopt_set_upper_bounds1(optimiser.get(), 1);
  nlopt_set_min_objective(optimiser.get(), scaled_residual, &session);
  nlopt_set_stopval(optimiser.get(), std::log(negligible));
  if (algorithm == NLOPT_LD_LBFGS) {
    nlopt_set_ftol_abs(optimiser.get(), options.tolerance);
    nlopt_set_vector_storage(optimiser.get(), std::max(20U, 2 * size));
  } else if (options.good_enough > 0) {
    nlopt_set_stopval(optimiser.get(), std::log(options.good_enough));
  }
  // L-BFGS gives up when a line search fails, so it starts afresh for as long as that pays.
  for (int left = options.iterations; left > 0; left -= nlopt_get_numevals(optimiser.get())) {
    const double before = candidate.residual;
    std::vector<double> x = candidate.x;
    double reached = 0;
    nlopt_set_maxeval(optimiser.get(), left);
    const nlopt_result result = nlopt_optimize(optimiser.get(), x.data(), &reached);
    if (session.error) std::rethrow_exception(session.error);
    // Negative codes are failures, as of a line search.
    candidate.converged =
        (result > 0 && result != NLOPT_MAXEVAL_REACHED) || candidate.residual < negligible;
    if (algorithm != NLOPT_LD_LBFGS || !(candidate.residual < 0.9 * before)) break;
    if (candidate.residual < negligible) break;
    session.unit = candidate.residual;
    nlopt_set_stopval(optimiser.get(), negligible / session.unit);
  }
}

void minimise_by_bfgs(Candidate& candidate, Objective& objective, const MethodOptions& options) {
  minimise(NLOPT_LD_LBFGS, candidate, objective, options);
}

MethodEntry global_method(const char* name, const char* description, nlopt_algorithm algorithm) {
  return {name,
          description,
          {},
          {.iterations = 20'000},
          [algorithm](std::vector<Candidate>& candidates, Search& search,
                      const MethodOptions& options, Random& random) {
            const std::size_t seed = random.index(1U << 30U);
            candidates.resize(1);
            search.for_each(candidates, [&](Candidate& candidate, Objective& objective) {
              nlopt_srand(seed);
              minimise(algorithm, candidate, objective, options);
            });
          },
          true};
}

const Register<MethodEntry> bfgs{{"bfgs",
                                  "bounded limited-memory BFGS (NLopt)",
                                  {"tolerance"},
                                  {.iterations = 60},
                                  each_alone(minimise_by_bfgs)}};
const Register<MethodEntry> crs{
    global_method("crs", "controlled random search with local mutation (NLopt)", NLOPT_GN_CRS2_LM)};
const Register<MethodEntry> direct{
    global_method("direct", "dividing rectangles, locally biased (NLopt)", NLOPT_GN_DIRECT_L)};
const Register<MethodEntry> isres{
    global_method("isres", "stochastic-ranking evolution strategy (NLopt)", NLOPT_GN_ISRES)};

}  // namespace
}  // namespace bornfit
