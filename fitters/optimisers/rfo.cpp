// Rational function optimisation of the residual, within bounds.
//
// Half the Hessian of F is JᵀJ + Σ rᵢ ∇²rᵢ. The first part is exact. The second is learnt from
// successive Jacobians by the secant update of Dennis, Gay and Welsch, ACM Trans. Math. Softw. 7,
// 348 (1981), and used whenever it would have foretold the last step better. The step shifts that
// Hessian to be positive definite. A step that falls short is bent along the valley by a
// second-order correction, which costs residuals but no Jacobian.
#include <algorithm>
#include <deque>

#include "fitters/optimisers/method.hpp"

namespace bornfit {
namespace {

using Vector = std::vector<double>;

double quadratic_form(const Matrix<double>& matrix, const Vector& x) {
  double sum = 0;
  for (std::size_t k = 0; k < x.size(); ++k) sum += x[k] * dot(matrix.row(k), x);
  return sum;
}

class Rfo {
 public:
  Rfo(Candidate& candidate, Objective& objective)
      : objective_(objective),
        x_(candidate.x),
        residual_(candidate.residual),
        size_(x_.size()),
        gradient_(size_),
        step_(size_),
        work_(size_),
        learnt_(size_, size_),
        held_(size_) {
    residual_ = objective_.evaluate(x_, true);
    linearise();
  }

  /// Takes one step down. False if there is none to take.
  bool advance() {
    for (int& steps : held_) steps = std::max(0, steps - 1);
    const double first_radius = radius_;
    double last_miss = std::numeric_limits<double>::infinity();
    for (int attempt = 0; attempt < 30 && radius_ > 1e-13; ++attempt) {
      choose_step();
      const double plain = -2 * dot(gradient_, step_) - quadratic_form(gauss_newton_, step_);
      const double informed = plain - quadratic_form(learnt_, step_);
      const double predicted = use_learnt_ ? informed : plain;
      const double length = std::sqrt(dot(step_, step_));
      if (length < 1e-14 || (predicted >= 0 && predicted < 1e-14 * residual_)) return false;

      for (std::size_t k = 0; k < size_; ++k) trial_[k] = std::clamp(x_[k] + step_[k], 0.0, 1.0);
      double reached = predicted > 0 ? objective_.evaluate(trial_, false) : residual_;
      const double gain = residual_ - reached;
      if (predicted > 0 && gain < 0.75 * predicted) reached = correct(reached, length);

      const double ratio = predicted > 0 ? (residual_ - reached) / predicted : -1;
      if (ratio < 0.25) radius_ = 0.35 * std::min(radius_, length);
      if (ratio > 0.6) radius_ = std::min(0.5, std::max(radius_, 2 * length));
      if (reached < residual_) {
        use_learnt_ = std::abs(informed - gain) < 0.3 * std::abs(plain - gain);
        accept(reached);
        return true;
      }
      use_learnt_ = false;
      // On a smooth residual, the miss shrinks with the step.
      const double miss = predicted - gain;
      if (predicted > 0 && miss > 0.6 * last_miss && hold_variables_at_jumps(miss)) {
        radius_ = std::max(first_radius, 1e-3);
        last_miss = std::numeric_limits<double>::infinity();
      } else if (predicted > 0) {
        last_miss = miss;
      }
    }
    return false;
  }

 private:
  /// The residual jumps where a cutoff crosses a shell. Finds the variables that alone take the
  /// step over such an edge, and holds them for a while so that the others can go on.
  bool hold_variables_at_jumps(double miss) {
    constexpr int steps_held = 12;
    bool found = false;
    for (const std::size_t k : free_) {
      work_ = x_;
      work_[k] += step_[k];
      const double foretold = step_[k] * (2 * gradient_[k] + gauss_newton_(k, k) * step_[k]);
      if (objective_.evaluate(work_, false) - residual_ - foretold > 0.3 * miss) {
        held_[k] = steps_held;
        found = true;
      }
    }
    return found;
  }

  void linearise() {
    residuals_ = objective_.residuals();
    objective_.project(residuals_, gradient_);
    gram(objective_.jacobian(), gauss_newton_);
    trial_ = x_;
  }

  /// Holds a variable on its bound if the gradient, or then the step, would take it through.
  void choose_step() {
    const auto blocked = [&](std::size_t k, double move) {
      return (x_[k] <= 0 && move < 0) || (x_[k] >= 1 && move > 0);
    };
    free_.clear();
    for (std::size_t k = 0; k < size_; ++k) {
      if (held_[k] == 0 && gauss_newton_(k, k) > 0 && !blocked(k, -gradient_[k]))
        free_.push_back(k);
    }
    do {
      const std::size_t count = free_.size();
      reduced_.reset(count, count);
      slopes_.resize(count);
      moves_.resize(count);
      for (std::size_t i = 0; i < count; ++i) {
        slopes_[i] = gradient_[free_[i]];
        for (std::size_t j = 0; j < count; ++j) {
          reduced_(i, j) =
              gauss_newton_(free_[i], free_[j]) + (use_learnt_ ? learnt_(free_[i], free_[j]) : 0);
        }
      }
      diagonalise(reduced_, modes_);
      rational_function_step(modes_, slopes_, radius_, moves_);
      std::fill(step_.begin(), step_.end(), 0.0);
      for (std::size_t i = 0; i < count; ++i) step_[free_[i]] = moves_[i];
    } while (std::erase_if(free_, [&](std::size_t k) { return blocked(k, step_[k]); }) > 0);

    const double squared = dot(moves_, moves_);
    shift_ = squared > 0 ? -(dot(slopes_, moves_) + quadratic_form(reduced_, moves_)) / squared : 0;
    // The step ends at the first bound, which keeps its direction; a bound that is very near is
    // just stepped onto.
    double fraction = 1;
    for (const std::size_t k : free_) {
      const double room = step_[k] < 0 ? x_[k] : 1 - x_[k];
      if (room < std::abs(step_[k]))
        fraction = std::min(fraction, 1.000001 * room / std::abs(step_[k]));
    }
    fraction = std::max(fraction, 0.02);
    for (const std::size_t k : free_) step_[k] = std::clamp(fraction * step_[k], -x_[k], 1 - x_[k]);
  }

  /// A residual after the step, as the Jacobian predicts it.
  double foreseen(std::size_t row) const {
    return residuals_[row] + dot(objective_.jacobian().row(row), step_);
  }

  /// The residuals of the last evaluation. Compressed rows cannot be compared with the Jacobian's,
  /// so they are taken to be as it predicts; their secant update is then Broyden and Dennis's.
  Vector& residuals_after_step() {
    after_step_ = objective_.residuals();
    for (std::size_t row = 0; row < after_step_.size(); ++row) {
      if (objective_.is_compressed(row)) after_step_[row] = foreseen(row);
    }
    return after_step_;
  }

  /// Moves the trial point to cancel the part of its residuals that the Jacobian did not foretell.
  double correct(double reached, double length) {
    for (int round = 0; round < 3 && !free_.empty(); ++round) {
      Vector& unforeseen = residuals_after_step();
      for (std::size_t row = 0; row < unforeseen.size(); ++row) unforeseen[row] -= foreseen(row);
      objective_.project(unforeseen, work_);
      for (std::size_t i = 0; i < free_.size(); ++i) slopes_[i] = work_[free_[i]];
      work_ = trial_;
      double squared = 0;
      const double floor = 1e-14 * std::abs(modes_.values.back());
      for (std::size_t mode = 0; mode < free_.size(); ++mode) {
        const double amplitude =
            dot(modes_.vectors.row(mode), slopes_) / std::max(modes_.values[mode] + shift_, floor);
        squared += amplitude * amplitude;
        for (std::size_t i = 0; i < free_.size(); ++i)
          work_[free_[i]] -= amplitude * modes_.vectors(mode, i);
      }
      if (!(squared < length * length)) break;
      for (double& component : work_) component = std::clamp(component, 0.0, 1.0);
      const double corrected = objective_.evaluate(work_, false);
      if (corrected >= reached) break;
      const bool worth_more = corrected > residual_ || reached - corrected > residual_ - corrected;
      reached = corrected;
      trial_ = work_;
      if (!worth_more) break;
    }
    return reached;
  }

  void accept(double reached) {
    for (std::size_t k = 0; k < size_; ++k) step_[k] = trial_[k] - x_[k];
    x_ = trial_;
    residual_ = reached;
    change_ = gradient_;
    objective_.evaluate(x_, false);
    objective_.project(residuals_after_step(), work_);
    objective_.evaluate(x_, true);
    linearise();

    // The learnt part should take the step to (J_new − J_old)ᵀ r_new.
    for (std::size_t k = 0; k < size_; ++k) {
      change_[k] = gradient_[k] - change_[k];
      work_[k] = gradient_[k] - work_[k];
    }
    const double curvature = dot(change_, step_);
    if (!(curvature > 0)) return;
    const double known = std::abs(quadratic_form(learnt_, step_));
    const double shrink = known > 0 ? std::min(1.0, std::abs(dot(work_, step_)) / known) : 1;
    for (std::size_t k = 0; k < size_; ++k) work_[k] -= shrink * dot(learnt_.row(k), step_);
    const double along = dot(work_, step_) / curvature;
    for (std::size_t k = 0; k < size_; ++k) {
      for (std::size_t l = 0; l < size_; ++l) {
        learnt_(k, l) = shrink * learnt_(k, l) + (work_[k] * change_[l] + change_[k] * work_[l] -
                                                  along * change_[k] * change_[l]) /
                                                     curvature;
      }
    }
  }

  Objective& objective_;
  Vector& x_;
  double& residual_;
  std::size_t size_;
  Vector gradient_, step_, work_, trial_, residuals_, after_step_, change_;
  Matrix<double> learnt_, gauss_newton_;
  /// By variable, for how many more steps it is held still.
  std::vector<int> held_;
  bool use_learnt_ = false;
  double radius_ = 0.1;

  // The step's own problem, over the variables that are free to move.
  std::vector<std::size_t> free_;
  Matrix<double> reduced_;
  Eigensystem modes_;
  Vector slopes_, moves_;
  double shift_ = 0;
};

const Register<MethodEntry> rfo{
    {"rfo",
     "rational function optimisation: Newton steps on a Hessian made positive definite",
     {"tolerance"},
     {.iterations = 400, .tolerance = 1e-6},
     each_alone(minimise_by_rfo)}};

}  // namespace

void minimise_by_rfo(Candidate& candidate, Objective& objective, const MethodOptions& options) {
  // Single steps may gain little in a curved valley, so progress is judged over several.
  constexpr std::size_t patience = 6;
  Rfo search(candidate, objective);
  std::deque<double> recent;
  candidate.converged = true;
  for (int iteration = 0; iteration < options.iterations; ++iteration) {
    recent.push_back(candidate.residual);
    if (candidate.residual < 1e-24 || !search.advance()) return;
    if (recent.size() < patience) continue;
    if (recent.front() - candidate.residual < options.tolerance * candidate.residual) return;
    recent.pop_front();
  }
  candidate.converged = false;
}

}  // namespace bornfit
