#include "workflows/fit/job.hpp"

#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "workflows/fit/search.hpp"

namespace bornfit {
namespace {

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

FitResult FitJob::run(const Recipe& recipe, Checkpoint state) const {
  auto [fit, choices] = search(*this, recipe, std::move(state));
  if (after_search) after_search();
  FitResult result = assess_fit(fit.recipe, fit.state, control.threads, bootstrap);
  result.choices = std::move(choices);
  if (fit.spoilt_residual && !fit.standing.sound()) {
    result.notes.push_back(
        fmt::format("guards against what the check found raised F to {:.4g} or more, so they were "
                    "given up; this form may not be able to meet these targets soundly",
                    *fit.spoilt_residual));
  }
  result.checks = fit.checks;
  result.restarts = fit.restarts;
  // The results are safe on disk before any further check, which may take longer than the fit.
  if (!folder.empty()) save_result(result, folder);
  if (!folder.empty() && recipe.generated)
    write_text(folder / "recipe-used.json", to_text(to_json(fit.recipe)));
  if (check) {
    result.verdict = fit.verdict;
    result.verdict->potential = result.potential.name();
  }
  if (folder.empty()) return result;
  write_text(folder / "result.json", to_text(to_json(result)));
  write_text(folder / "report.html", fit_report(result));
  return result;
}

}  // namespace bornfit
