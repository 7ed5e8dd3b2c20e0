// Chooses how many linear parameters to fit, and the strength of their priors, by cross-validation.
#include "fitters/data/linear_equations.hpp"
#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

/// Strengths are tried in steps of this factor, at most so many to either side of the first.
constexpr double strength_step = 4;
constexpr int most_strength_steps = 14;
/// A weaker prior, or more parameters, must lower the squared errors by this share.
constexpr double worthwhile = 0.005;

/// Ascending, by about this factor. Each ends where the priors become narrower.
std::vector<std::size_t> counts_to_try(const std::vector<FreeParameter>& free) {
  constexpr double factor = 1.3;
  std::vector<std::size_t> counts{free.size()};
  for (std::size_t count = free.size() - 1; count > 0; --count) {
    if (free[count].prior_width < free[count - 1].prior_width &&
        factor * static_cast<double>(count) <= static_cast<double>(counts.back())) {
      counts.push_back(count);
    }
  }
  return {counts.rbegin(), counts.rend()};
}

class Validator {
 public:
  Validator(const LinearEquations& equations, const Condensation& request)
      : equations_(equations), request_(request), counts_(counts_to_try(request.variables.free)) {}

  Validation run() {
    try_step(best_step_ = first_step());
    if (!walk(-1)) walk(1);
    if (!std::isfinite(least_))
      throw CalculationError("the linear equations have no finite solution");
    const double strength = std::pow(strength_step, best_step_);
    const auto& residuals = result_.residuals.at(strength);
    const std::size_t count = *std::ranges::find_if(
        counts_, [&](std::size_t k) { return !(residuals.at(k) > (1 + worthwhile) * least_); });
    result_.strength = strength;
    result_.count = count;
    const LinearEquations::Errors errors = equations_.errors(solutions_.at(count));
    require_linear(residuals.at(count), errors.residual);
    if (equations_.folds() > 1) result_.errors = errors.rms;
    return result_;
  }

 private:
  /// A strength is a variance of the noise over that of the parameters. As a first guess, the
  /// narrowest prior weighs a hundredth of what a fold says of its parameter.
  int first_step() const {
    const double width = request_.variables.free.back().prior_width;
    const std::size_t last = equations_.offsets() + counts_.back() - 1;
    const double guess = 0.01 * width * width * equations_.sums(0)(last, last);
    if (!std::isnormal(guess)) return 0;
    return static_cast<int>(std::lround(std::log(guess) / std::log(strength_step)));
  }

  /// Goes on in this direction while that helps. True if it moved.
  bool walk(int direction) {
    const int start = best_step_;
    while (equations_.folds() > 1 && std::abs(best_step_ - start) < most_strength_steps &&
           try_step(best_step_ + direction)) {
    }
    return best_step_ != start;
  }

  /// One triangle for each fold gives the solutions of every count. True if this is the best yet.
  bool try_step(int step) {
    const double strength = std::pow(strength_step, step);
    std::map<std::size_t, double>& residuals = result_.residuals[strength];
    std::map<std::size_t, std::vector<std::vector<double>>> solutions;
    const bool alone = equations_.folds() == 1;
    if (alone) counts_ = {counts_.back()};
    for (std::size_t fold = 0; fold < equations_.folds(); ++fold) {
      request_.on_progress("choosing their number and prior by validation");
      const Matrix<double> triangle =
          equations_.triangle(counts_.back(), strength, alone ? std::nullopt : std::optional(fold));
      for (const std::size_t count : counts_) {
        solutions[count].push_back(solve_first(triangle, equations_.offsets() + count));
        // Rounding can take a perfect fit below zero.
        residuals[count] +=
            std::max(sum_of_squares(equations_.sums(fold), solutions[count].back()), 0.0);
      }
    }
    double least = std::numeric_limits<double>::infinity();
    for (const auto& entry : residuals) least = std::min(least, entry.second);
    if (step != best_step_ && !(least < (step < best_step_ ? 1 - worthwhile : 1 - 1e-6) * least_))
      return false;
    least_ = least;
    best_step_ = step;
    solutions_ = std::move(solutions);
    return true;
  }

  void require_linear(double foreseen, double found) const {
    constexpr double slack = 0.01, rounding = 1e-7;
    double at_start = 0;
    for (std::size_t fold = 0; fold < equations_.folds(); ++fold)
      at_start += sum_of_squares(equations_.sums(fold), {});
    if (std::abs(found - foreseen) <= slack * found + rounding * at_start) return;
    request_.recipe.fail(fmt::format(
        R"(the parameters marked "linear" do not all enter linearly: their equations foresee F = )"
        R"({:.4g} where the potential gives {:.4g}; give those that do not a "min" and a "max")",
        foreseen, found));
  }

  const LinearEquations& equations_;
  const Condensation& request_;
  std::vector<std::size_t> counts_;
  Validation result_;
  /// Of the best strength so far: its least residual, and its solutions by count and fold.
  int best_step_ = 0;
  double least_ = 0;
  std::map<std::size_t, std::vector<std::vector<double>>> solutions_;
};

}  // namespace

Validation validate(const LinearEquations& equations, const Condensation& request) {
  return Validator(equations, request).run();
}

}  // namespace bornfit
