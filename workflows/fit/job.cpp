#include "workflows/fit/job.hpp"

#include <unistd.h>

#include <chrono>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// Runs the search, shows its progress, and keeps a checkpoint that is at most a second old.
class Monitor {
 public:
  Monitor(const Recipe& recipe, const FitJob& job) : recipe_(recipe), job_(job) {
    for (const Stage& stage : recipe.stages) name_width_ = std::max(name_width_, stage.name.size());
  }

  void search(Checkpoint& state) {
    FitControl control = job_.control;
    control.on_step = [this](const Checkpoint& now) {
      show(now.history.back(), "\n");
      if (Clock::now() > next_save_) save(now);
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
    const bool finished = run_fit(recipe_, state, control);
    save(state);
    if (finished) return;
    if (job_.folder.empty()) throw Interrupted("the fit was stopped");
    throw Interrupted("Interrupted. The best so far is {}; add --resume to go on.",
                      unfinished_.string());
  }

 private:
  using Clock = std::chrono::steady_clock;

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
    const std::chrono::duration<double> elapsed = Clock::now() - start_;
    fmt::print(stderr, "{}{:6.1f} s  {:<{}}  {:<14} F = {:<12.6g} {:>9} evaluations{}",
               on_terminal_ ? "\033[K" : "", elapsed.count(), record.stage, name_width_,
               record.method + (record.relaxed ? "" : ", fixed"), record.residual,
               record.evaluations, ending);
  }

  const Recipe& recipe_;
  const FitJob& job_;
  /// The best potential so far. It does not replace that of a finished fit.
  std::filesystem::path unfinished_ =
      job_.folder / (is_file(job_.folder / "result.json") ? "best-so-far.json" : "potential.json");
  Clock::time_point start_ = Clock::now(), next_save_ = start_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::size_t name_width_ = 0;
};

void save_result(const FitResult& result, const std::filesystem::path& folder) {
  write_text(folder / "potential.json", to_text(result.potential.to_json()));
  write_text(folder / "result.json", to_text(to_json(result)));
  std::filesystem::remove(folder / "best-so-far.json");
  try {
    export_potential(result.potential, "lammps", folder / "lammps");
  } catch (const std::runtime_error& error) {
    // A potential that LAMMPS cannot run is still a result.
    warn(fmt::format("no LAMMPS export: {}", error.what()));
    std::error_code ignored;
    std::filesystem::remove(folder / "lammps" / "potential.in", ignored);
  }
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

FitResult FitJob::run(const Recipe& recipe, Checkpoint state) const {
  Monitor(recipe, *this).search(state);
  if (after_search) after_search();
  FitResult result = assess_fit(recipe, state, control.threads, bootstrap);
  // The results are safe on disk before the check, which may take longer than the fit.
  if (!folder.empty()) save_result(result, folder);
  if (check) {
    std::vector<NamedCrystal> crystals = recipe.crystals;
    std::erase_if(crystals, [](const NamedCrystal& named) { return !named.checked; });
    result.verdict = check_potential(result.potential, crystals, control.threads);
  }
  if (folder.empty()) return result;
  write_text(folder / "result.json", to_text(to_json(result)));
  write_text(folder / "report.html", fit_report(result));
  return result;
}

}  // namespace bornfit
