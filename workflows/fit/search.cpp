#include "workflows/fit/search.hpp"

#include <unistd.h>

#include <chrono>

#include "fitters/recipe/linear_recipe.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Clock = std::chrono::steady_clock;

/// Runs the search, shows its progress, and keeps a checkpoint that is at most a second old.
class Monitor {
 public:
  Monitor(const Recipe& recipe, const FitJob& job, Clock::time_point start)
      : recipe_(recipe), job_(job), start_(start) {
    for (const Stage& stage : recipe.stages) name_width_ = std::max(name_width_, stage.name.size());
  }

  /// The search and its repair.
  Repaired fit(Checkpoint state) {
    FitControl control = noting_control();
    // The repair's own steps come with another state, which is not one to resume from.
    control.on_step = [&](const Checkpoint& now) {
      show(now.history.back(), "\n");
      if (&now == &state && (Clock::now() > next_save_ || now.stage == recipe_.stages.size()))
        save(now);
    };
    control.on_progress = [this](const Checkpoint& now) {
      const Stage& stage = recipe_.stages[now.stage];
      const Step& step = stage.steps[now.step];
      if (on_terminal_)
        show({stage.name, step.method, step.relaxed, now.evaluations, now.step_best.residual},
             "\r");
      if (Clock::now() > next_save_) save(now);
    };
    save(state);
    std::optional<Repaired> repaired = fit_and_repair(condensed(), state, control);
    if (repaired) return std::move(*repaired);
    save(state);
    if (job_.folder.empty()) throw Interrupted("the fit was stopped");
    throw Interrupted("Interrupted. The best so far is {}; add --resume to go on.",
                      unfinished_.string());
  }

  FitControl noting_control() const {
    FitControl control = job_.control;
    control.on_note = [this](const std::string& line) { note(line); };
    return control;
  }

  void note(const std::string& line) const {
    if (job_.shows_progress) fmt::print(stderr, "{}{}\n", elapsed(), line);
  }

 private:
  Recipe condensed() const {
    std::string last;
    return condense(recipe_, job_.control.threads, [&](const std::string& doing) {
      if (job_.control.interrupt != nullptr && *job_.control.interrupt)
        throw Interrupted("Interrupted while {}.", doing);
      if (doing != std::exchange(last, doing)) note(doing);
    });
  }

  std::string elapsed() const {
    const std::chrono::duration<double> time = Clock::now() - start_;
    return fmt::format("{}{:6.1f} s  ", on_terminal_ ? "\033[K" : "", time.count());
  }

  void save(const Checkpoint& state) {
    if (job_.folder.empty()) return;
    write_checkpoint(job_.folder / "checkpoint.json", state, recipe_);
    const Potential best = fitted_potential(recipe_, state.best_values(), state.seed,
                                            "this fit is unfinished; go on with --resume");
    write_text(unfinished_, to_text(best.to_json()));
    next_save_ = Clock::now() + std::chrono::seconds(1);
  }

  void show(const Checkpoint::StepRecord& record, const char* ending) const {
    if (!job_.shows_progress) return;
    fmt::print(stderr, "{}{:<{}}  {:<14} F = {:<12.6g} {:>9} evaluations{}", elapsed(),
               record.stage, name_width_, record.method + (record.relaxed ? "" : ", fixed"),
               record.residual, record.evaluations, ending);
  }

  const Recipe& recipe_;
  const FitJob& job_;
  Clock::time_point start_;
  /// The best potential so far. It does not replace that of a finished fit.
  std::filesystem::path unfinished_ =
      job_.folder / (is_file(job_.folder / "result.json") ? "best-so-far.json" : "potential.json");
  Clock::time_point next_save_ = start_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::size_t name_width_ = std::string_view("weaker priors").size();
};

std::string description_of(const Recipe& recipe) {
  return recipe.document.string_or("description", recipe.name);
}

std::string shortcomings(const Standing& standing) {
  std::vector<std::string> parts;
  for (const auto& [count, verb, noun] : {std::tuple{standing.problems, "broke", "guard"},
                                          {standing.faults + standing.warnings, "kept", "fault"},
                                          {standing.misses, "missed", "target"},
                                          {standing.surprises, "was far from", "prior"}}) {
    if (count > 0)
      parts.push_back(fmt::format("{} {} {}{}", verb, count, noun, count == 1 ? "" : "s"));
  }
  return parts.empty() ? "was not good enough" : join(parts, " and ");
}

/// Fits the recipe, and each that it falls back on, until one is flawless. `choices` is told why.
Repaired best_fit(const FitJob& job, const Recipe& first, Checkpoint state, Clock::time_point start,
                  std::vector<std::string>& choices) {
  std::optional<Repaired> best;
  for (;;) {
    const Recipe& recipe = current_recipe(first, state);
    Monitor monitor(recipe, job, start);
    if (first.otherwise || first.generated) monitor.note("trying " + description_of(recipe));
    Repaired fit = monitor.fit(state);
    const bool flawless = fit.standing.flawless();
    if (!flawless && first.otherwise)
      choices.push_back(
          fmt::format("Tried {}: it {}.", description_of(recipe), shortcomings(fit.standing)));
    if (!best || fit.standing < best->standing) best = std::move(fit);
    if (flawless || !recipe.otherwise) break;
    const std::size_t fallbacks = state.fallbacks + 1;
    state = start_fit(*recipe.otherwise, state.seed);
    state.fallbacks = fallbacks;
  }
  if (first.otherwise || first.generated)
    choices.push_back("The form is " + description_of(best->recipe) + ".");
  return std::move(*best);
}

}  // namespace

Checkpoint FitJob::first_state(const Recipe& recipe) const {
  parameter_tables(recipe, recipe.potential);
  if (!resume) return start_fit(recipe, seed.value_or(1));
  const std::filesystem::path path = folder / "checkpoint.json";
  if (folder.empty() || !is_file(path)) {
    throw InputError("--resume: there is no {}; give the --out of the earlier fit", path.string());
  }
  Checkpoint state = read_checkpoint(path, recipe);
  if (seed && state.seed != *seed) {
    throw InputError("{}: that fit has seed {}; leave --seed out to go on with it", path.string(),
                     state.seed);
  }
  return state;
}

void FitJob::assist(const Recipe& recipe, Checkpoint state) const {
  const FitJob silent{.shows_progress = false,
                      .control = {.threads = control.threads, .ranks = control.ranks}};
  const WarningCapture told_by_the_first;
  std::vector<std::string> choices;
  best_fit(silent, recipe, std::move(state), Clock::now(), choices);
}

Searched search(const FitJob& job, const Recipe& recipe, Checkpoint state) {
  const Clock::time_point start = Clock::now();
  std::vector<std::string> choices;
  Repaired fit = best_fit(job, recipe, std::move(state), start, choices);
  if (job.check && !fit.verdict) {
    fit.verdict = check_fit(fit.recipe, fit.recipe.potential.with_values(fit.state.settled.values),
                            Monitor(recipe, job, start).noting_control());
  }
  return {std::move(fit), std::move(choices)};
}

}  // namespace bornfit
