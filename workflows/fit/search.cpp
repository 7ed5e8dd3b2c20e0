#include "workflows/fit/search.hpp"

#include <unistd.h>

#include <chrono>

#include "fitters/objective/journal.hpp"
#include "fitters/search/fit_check.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Clock = std::chrono::steady_clock;

/// Shows a fit's progress, and keeps its best potential so far in the folder.
class Monitor {
 public:
  explicit Monitor(const FitJob& job) : job_(job) {}

  /// The job's control, with callbacks for a fit of this recipe. Both must outlive it.
  FitControl control_for(const Recipe& recipe) {
    for (const Stage& stage : recipe.stages) name_width_ = std::max(name_width_, stage.name.size());
    FitControl control = job_.control;
    control.on_note = [this](const std::string& line) { show(line, "\n"); };
    control.on_step = [this](const Checkpoint::StepRecord& record) { show(record, "\n"); };
    control.on_progress = [this, &recipe](const Checkpoint& now) {
      const Stage& stage = recipe.stages[now.stage];
      const Step& step = stage.steps[now.step];
      if (on_terminal_)
        show({stage.name, step.method, step.relaxed, now.evaluations, now.step_best.residual},
             "\r");
      if (Clock::now() > next_save_) save_unfinished(recipe, now);
    };
    return control;
  }

  /// It does not replace the potential of a finished fit that is resumed.
  void save_unfinished(const Recipe& recipe, const Checkpoint& state) {
    if (job_.folder.empty() || (job_.resume && is_file(job_.folder / "result.json"))) return;
    const Potential best = fitted_potential(recipe, state.best_values(), state.seed,
                                            "this fit is unfinished; go on with --resume");
    write_text(job_.folder / "potential.json", to_text(best.to_json()));
    next_save_ = Clock::now() + std::chrono::seconds(1);
  }

 private:
  void show(const std::string& line, const char* ending) const {
    if (!job_.shows_progress) return;
    const std::chrono::duration<double> time = Clock::now() - start_;
    fmt::print(stderr, "{}{:6.1f} s  {}{}", on_terminal_ ? "\033[K" : "", time.count(), line,
               ending);
  }

  void show(const Checkpoint::StepRecord& record, const char* ending) const {
    show(fmt::format("{:<{}}  {:<14} F = {:<12.6g} {:>9} evaluations", record.stage, name_width_,
                     record.method + (record.relaxed ? "" : ", fixed"), record.residual,
                     record.evaluations),
         ending);
  }

  const FitJob& job_;
  Clock::time_point start_ = Clock::now();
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
                                          {standing.missed_priors, "was far from", "prior"}}) {
    if (count > 0)
      parts.push_back(fmt::format("{} {} {}{}", verb, count, noun, count == 1 ? "" : "s"));
  }
  return parts.empty() ? "was not good enough" : join(parts, " and ");
}

Searched try_forms(const Recipe& first, Checkpoint state, Monitor& monitor, Journal* journal) {
  const bool names_forms = first.otherwise || first.generated;
  std::optional<Repaired> best;
  std::vector<std::string> choices;
  for (const Recipe* recipe = &current_recipe(first, state);; recipe = recipe->otherwise.get()) {
    FitControl control = monitor.control_for(*recipe);
    control.journal = journal;
    if (names_forms) control.note("trying " + description_of(*recipe));
    monitor.save_unfinished(*recipe, state);
    Repaired fit = fit_and_repair(*recipe, state, control);
    const bool flawless = fit.standing.flawless();
    if (!flawless && first.otherwise) {
      choices.push_back(
          fmt::format("Tried {}: it {}.", description_of(*recipe), shortcomings(fit.standing)));
    }
    if (!best || fit.standing < best->standing) best = std::move(fit);
    if (flawless || !recipe->otherwise) break;
    state = start_fit(*recipe->otherwise, state.seed);
  }
  if (names_forms) choices.push_back("The form is " + description_of(best->recipe) + ".");
  return {std::move(*best), std::move(choices)};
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
  const WarningCapture told_by_the_first;
  search({.check = false,
          .shows_progress = false,
          .control = {.threads = control.threads, .ranks = control.ranks}},
         recipe, std::move(state));
}

Searched search(const FitJob& job, const Recipe& recipe, Checkpoint state) {
  const bool saves = !job.folder.empty();
  Journal journal(saves ? job.folder / "checkpoint" : "", fingerprint_of(recipe, state),
                  job.control.ranks);
  if (job.resume) journal.load();
  if (saves && !job.resume) write_checkpoint(job.folder / "checkpoint.json", recipe, state.seed);
  Monitor monitor(job);
  try {
    Searched searched = try_forms(recipe, std::move(state), monitor,
                                  saves || job.control.ranks != nullptr ? &journal : nullptr);
    journal.save();
    Repaired& fit = searched.fit;
    if (job.check && !fit.verdict) {
      fit.verdict = FitCheck(fit.recipe)
                        .run(fit.recipe.potential.with_values(fit.state.settled.values),
                             job.control.threads, monitor.control_for(recipe).on_note);
    }
    return searched;
  } catch (const FitStopped&) {
    journal.save();
    throw CalculationError("the fit was stopped{}", saves ? "; it can be resumed" : "");
  }
}

}  // namespace bornfit
