#pragma once

#include <functional>
#include <limits>

#include "support/matrix.hpp"
#include "support/random.hpp"
#include "support/registry.hpp"

namespace bornfit {

/// All that an optimiser sees: residuals and their Jacobian on the unit cube. It minimises
/// F = Σ residual², which is always finite. One thread uses one Objective.
class Objective {
 public:
  virtual ~Objective() = default;

  /// Returns F, and leaves the residuals, and the Jacobian if asked for, to be read.
  virtual double evaluate(std::span<const double> x, bool with_jacobian) = 0;
  virtual const std::vector<double>& residuals() const = 0;
  /// Of the last evaluation that asked for it.
  virtual const Matrix<double>& jacobian() const = 0;
  /// Whether the row is zero wherever some limits are kept.
  virtual bool is_guard(std::size_t row) const = 0;
  /// Whether the row is one of a few that stand for many, with the same F, Jᵀr and JᵀJ. Its values
  /// at two points then cannot be compared.
  virtual bool is_compressed(std::size_t /*row*/) const { return false; }

  /// result = Jᵀ weights; half the gradient of F when those are the residuals.
  void project(std::span<const double> weights, std::span<double> result) const;
};

struct Candidate {
  std::vector<double> x;
  double residual = std::numeric_limits<double>::infinity();
  /// Whether the last method to work on it stopped at a minimum, and not for lack of iterations.
  bool converged = false;
};

/// Works on many candidates at once.
class Search {
 public:
  virtual ~Search() = default;

  /// Calls work(candidate, objective) for each, on all cores. The outcome does not depend on how
  /// many there are.
  virtual void for_each(std::vector<Candidate>& candidates,
                        const std::function<void(Candidate&, Objective&)>& work) = 0;
};

struct MethodOptions {
  /// Generations, steps or evaluations: see each method.
  int iterations = 0;
  /// How many candidates go on to the next step.
  int keep = 10'000;
  /// A local method stops when the residual falls by less than this fraction.
  double tolerance = 1e-9;
  /// Of the genetic algorithm.
  int population = 0;
  int polish = 0;
  int rounds = 0;
  /// A global search stops at this residual.
  double good_enough = 0;
};

struct MethodEntry {
  static constexpr const char* kind = "method";
  std::string name;
  std::string description;
  /// The options that it reads, besides "iterations" and "keep".
  std::vector<std::string> keys;
  MethodOptions defaults;
  /// Improves the candidates, or replaces them, and sets their residuals.
  std::function<void(std::vector<Candidate>&, Search&, const MethodOptions&, Random&)> run;
  /// Whether it searches the whole cube, so that another seed may end elsewhere.
  bool global = false;
};

/// The `run` of a method that takes each candidate downhill on its own.
inline auto each_alone(void (*minimise)(Candidate&, Objective&, const MethodOptions&)) {
  return [minimise](std::vector<Candidate>& candidates, Search& search,
                    const MethodOptions& options, Random&) {
    search.for_each(candidates, [&](Candidate& candidate, Objective& objective) {
      minimise(candidate, objective, options);
    });
  };
}

/// Best first; equals keep their order.
void sort_by_residual(std::vector<Candidate>& candidates);

/// Rational function optimisation, which the genetic algorithm also polishes with.
void minimise_by_rfo(Candidate& candidate, Objective& objective, const MethodOptions& options);

}  // namespace bornfit
