#pragma once

#include "fitters/search/source.hpp"
#include "support/io/options.hpp"
#include "support/io/output.hpp"
#include "workflows/simulate/thermodynamics/bulk.hpp"

namespace bornfit {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Estimate, value, error)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(BulkState, enthalpy, volume, diffusion)

/// What the sources that run dynamics share: their settings, their runs and their record.
class Sampling {
 public:
  explicit Sampling(int most_rounds) : most_rounds_(most_rounds) {}

  /// The keys "rounds", "ranks" and "folder".
  void declare(Options& arguments, int fewest_rounds) {
    arguments.allow("rounds", &most_rounds_, "", fewest_rounds, 1000);
    arguments.allow("ranks", &lammps_.ranks, "", 1, 1e6);
    arguments.allow("folder", &lammps_.folder, "");
  }

  /// Returns `measure(runner)`, which is done only once: see Look::once. The runner is made for
  /// runs like those in `typical`.
  template <class Measure>
  auto run(const Look& at, std::string_view kind, const std::vector<Run>& typical,
           Measure measure) {
    auto [result, seconds] = at.once(kind, [&] {
      LammpsOptions options = lammps_;
      options.threads = at.control.threads;
      std::optional<TemporaryFolder> scratch;
      std::optional<OutputFolder> kept;
      if (options.folder.empty()) {
        options.folder = scratch.emplace("sampling").path();
      } else {
        kept.emplace(options.folder,
                     OutputFolder::Plan{"sampling", {"potential.in"}, OutputFolder::Mode::resume});
      }
      LammpsRunner runner(at.potential, typical, options);
      try {
        auto measured = measure(runner);
        return std::pair{std::move(measured), runner.cpu_seconds()};
      } catch (const CalculationError&) {
        // The signal that interrupts a fit ends its runs too.
        at.control.stop_if_interrupted();
        throw;
      }
    });
    cpu_seconds_ += seconds;
    return result;
  }

  /// A seed for LAMMPS that differs from round to round.
  int seed_for(const Look& at) const {
    return static_cast<int>(at.seed % 100'000 + 10'007 * (rounds.size() + 1));
  }
  /// Negative once there have been more rounds than the recipe allows.
  long rounds_left() const { return most_rounds_ - std::ssize(rounds); }
  /// For result.json.
  Json record() const { return {{"rounds", rounds}, {"cpu_seconds", cpu_seconds_}}; }

  /// What each round found.
  std::vector<Json> rounds;

 private:
  int most_rounds_;
  LammpsOptions lammps_{.shows_progress = false, .prefers_kim = true};
  double cpu_seconds_ = 0;
};

}  // namespace bornfit
