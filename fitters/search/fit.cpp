#include "fitters/search/fit.hpp"

#include <chrono>
#include <mutex>

#include "fitters/objective/journal.hpp"
#include "fitters/search/problem.hpp"

namespace bornfit {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Candidate, x, residual, converged)

namespace {

using Clock = std::chrono::steady_clock;

/// Runs the steps of one stage.
class Driver {
 public:
  Driver(const Recipe& recipe, Checkpoint& state, const FitControl& control)
      : recipe_(recipe), state_(state), control_(control), pool_(control.threads) {}

  /// Runs the step that the state points at, and points it at the next.
  void advance() {
    const Stage& stage = recipe_.stages[state_.stage];
    const Step& step = stage.steps[state_.step];
    const std::size_t combination = state_.run / static_cast<std::size_t>(stage.attempts);
    variables_ = {stage.free, recipe_.ties, state_.settled.values};
    const std::vector<double> scanned = scan_values(stage, combination);
    for (std::size_t k = 0; k < scanned.size(); ++k)
      variables_.base[stage.scans[k].parameter] = scanned[k];

    std::vector<Candidate> candidates;
    std::tie(candidates, state_.evaluations) =
        Journal::keep(control_.journal, step.method, variables_.base, Journal::Workers::every_rank,
                      [&] { return run(step); });

    const Candidate& best = candidates.front();
    state_.history.push_back(
        {stage.name, step.method, step.relaxed, state_.evaluations, best.residual});
    state_.step_best = {};
    state_.candidates.clear();
    if (++state_.step < stage.steps.size()) {
      for (const Candidate& candidate : candidates) state_.candidates.push_back(candidate.x);
    } else {
      remember(candidates);
      finish_run(stage, combination, best);
    }
    if (control_.on_step) control_.on_step(state_.history.back());
  }

 private:
  /// The candidates that go on from the step, best first, and the fit's count of evaluations.
  std::pair<std::vector<Candidate>, std::uint64_t> run(const Step& step) {
    std::vector<Candidate> candidates;
    for (const std::vector<double>& x : state_.candidates) candidates.push_back({x});
    if (candidates.empty()) candidates.push_back({variables_.point_of(variables_.base)});
    Random random(state_.seed, (state_.stage << 48U) + (state_.run << 12U) + state_.step);
    Registry<MethodEntry>::find(step.method)
        ->run(candidates, search_for(step), step.options, random);
    sort_by_residual(candidates);
    candidates.resize(std::min(candidates.size(), static_cast<std::size_t>(step.options.keep)));
    return {std::move(candidates), state_.evaluations};
  }

  /// Keeps the best few outcomes of this stage that differ.
  void remember(const std::vector<Candidate>& candidates) {
    constexpr std::size_t most = 6;
    std::vector<Checkpoint::Outcome>& kept = state_.finalists;
    if (state_.run == 0) kept.clear();
    for (const Candidate& candidate : candidates) {
      const auto same = [&](const Checkpoint::Outcome& other) {
        const auto near = [](double a, double b) { return std::abs(a - b) < 0.03; };
        return other.residual <= candidate.residual + 1e-6 &&
               std::ranges::equal(variables_.point_of(other.values), candidate.x, near);
      };
      if (std::ranges::none_of(kept, same))
        kept.push_back(
            {variables_.values_at(candidate.x), candidate.residual, candidate.converged});
    }
    std::ranges::stable_sort(kept, {}, &Checkpoint::Outcome::residual);
    kept.resize(std::min(kept.size(), most));
  }

  void finish_run(const Stage& stage, std::size_t combination, const Candidate& best) {
    if (best.residual < state_.stage_best.residual) {
      state_.stage_best = {variables_.values_at(best.x), best.residual, best.converged};
    }
    const auto attempts = static_cast<std::size_t>(stage.attempts);
    std::size_t combinations = 1;
    for (const Stage::Scan& scan : stage.scans) combinations *= scan.values.size();
    if (!stage.scans.empty()) {
      if (state_.run % attempts == 0 || state_.scan.empty()) {
        state_.scan.push_back({state_.stage, combination, best.residual});
      }
      state_.scan.back().residual = std::min(state_.scan.back().residual, best.residual);
    }
    state_.step = 0;
    state_.run = best.residual <= stage.good_enough ? (combination + 1) * attempts : state_.run + 1;
    if (state_.run < combinations * attempts) return;
    state_.settled = std::exchange(state_.stage_best, {});
    state_.run = 0;
    ++state_.stage;
  }

  /// Steps with the same selection share their compiled structures.
  Search& search_for(const Step& step) {
    auto found = std::ranges::find_if(
        searches_, [&](const auto& search) { return search->selection() == step.selection; });
    if (found == searches_.end()) {
      found = searches_.insert(
          found, std::make_unique<RecipeSearch>(recipe_, step.selection, variables_, pool_));
    }
    (*found)->relaxed = step.relaxed;
    (*found)->ranks = control_.ranks;
    (*found)->on_evaluations_elsewhere = [this](long count) { state_.evaluations += count; };
    (*found)->observer = [this](std::span<const double> values, double residual) {
      observe(values, residual);
    };
    return **found;
  }

  void observe(std::span<const double> values, double residual) {
    const std::lock_guard lock(mutex_);
    ++state_.evaluations;
    if (residual < state_.step_best.residual) {
      state_.step_best.values.assign(values.begin(), values.end());
      state_.step_best.residual = residual;
    }
    control_.stop_if_interrupted();
    if (control_.on_progress && Clock::now() > next_report_) {
      control_.on_progress(state_);
      next_report_ = Clock::now() + std::chrono::milliseconds(200);
    }
  }

  const Recipe& recipe_;
  Checkpoint& state_;
  const FitControl& control_;
  ThreadPool pool_;
  Variables variables_;
  std::vector<std::unique_ptr<RecipeSearch>> searches_;
  std::mutex mutex_;
  Clock::time_point next_report_ = Clock::now();
};

}  // namespace

std::vector<double> scan_values(const Stage& stage, std::size_t combination) {
  std::vector<double> values;
  for (const Stage::Scan& scan : stage.scans) {
    values.push_back(scan.values[combination % scan.values.size()]);
    combination /= scan.values.size();
  }
  return values;
}

FitControl FitControl::for_part_of(Checkpoint& whole) const {
  FitControl control = *this;
  control.on_progress = nullptr;
  control.on_step = [&whole, show = on_step](const Checkpoint::StepRecord& record) {
    whole.history.push_back(record);
    whole.evaluations = record.evaluations;
    if (show) show(record);
  };
  return control;
}

void run_stage(const Recipe& recipe, Checkpoint& state, const FitControl& control) {
  Recipe counted = recipe;
  std::erase_if(counted.targets, [](const Target& target) {
    return target.kind == Target::Kind::prior && target.weight == 0;
  });
  Driver driver(counted, state, control);
  for (const std::size_t stage = state.stage; state.stage == stage;) driver.advance();
}

}  // namespace bornfit
