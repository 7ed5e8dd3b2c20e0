#include "workflows/simulate/thermodynamics/coexistence.hpp"

#include "structures/builders/samples.hpp"
#include "structures/crystal/elements.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {
namespace {

constexpr int bulk_atoms = 256;
constexpr long scouting_steps = 3500;
constexpr long settling_steps = 1000;
constexpr long bulk_steps = 5000;

/// The columns of a two-phase run's series.
enum TwoPhaseColumn { heat, energy, edge_b, edge_c, two_phase_columns };

double mean_of_last(std::span<const double> series, double share) {
  const auto count = static_cast<std::size_t>(share * static_cast<double>(series.size()));
  return block_means(series.last(std::max<std::size_t>(count, 1)), 1)[0];
}

/// The crystal's atoms come first, and fill the first half of a cell that is long along a. The
/// second half is stretched to the density of the liquid.
Structure two_phase_cell(const Structure& crystal, const SolidAndLiquid& phases, int atoms) {
  // In spacings. In a shorter cell the interfaces touch, and a longer one is slow to settle.
  constexpr double least_length = 25;
  const double aspect = std::max(3.0, std::sqrt(std::pow(least_length, 3) / atoms));
  const double scale = std::cbrt(phases.solid.volume.value) / mean_spacing(crystal);
  const Structure cell = wrapped(deformed(crystal, scale * Mat3::identity()));
  const double width = std::cbrt(atoms * phases.solid.volume.value / aspect);
  const Mat3 reciprocal = transpose(inverse(cell.cell));
  IntVec3 copies;
  for (const int axis : {1, 2})
    copies[axis] = std::max(1, static_cast<int>(std::lround(width * norm(reciprocal[axis]))));
  const double layer = static_cast<double>(cell.size()) * copies[1] * copies[2];
  copies[0] = std::max(1, static_cast<int>(std::lround(atoms / layer / 2)));

  const Structure half = repeated(cell, copies);
  const double stretch = phases.liquid.volume.value / phases.solid.volume.value;
  Structure both = half;
  both.charges.clear();
  both.cell[0] = (1 + stretch) * half.cell[0];
  for (std::size_t atom = 0; atom < half.size(); ++atom) {
    const double along = to_fractional(half.cell, half.positions[atom]).value.x;
    both.elements.push_back(half.elements[atom]);
    both.positions.push_back(half.positions[atom] + (1 + (stretch - 1) * along) * half.cell[0]);
  }
  return both;
}

void record_two_phases(Run& run, double time) {
  record_series(run, {"temp", "pe/atoms", "cellb", "cellc"}, time, 240);
}

/// By the lever rule, at the end of a run.
double solid_fraction(const std::vector<std::vector<double>>& series,
                      const SolidAndLiquid& phases) {
  // Of the potential energy of a hot solid or liquid, roughly, eV/K per atom.
  constexpr double heat_capacity = 1.9 * units::boltzmann;
  const double excess = mean_of_last(series[heat], 0.1) - phases.temperature;
  const double enthalpy = mean_of_last(series[energy], 0.1) - heat_capacity * excess;
  return (phases.liquid.enthalpy.value - enthalpy) / phases.latent_heat().value;
}

struct PhaseTookOver : CalculationError {
  PhaseTookOver(const CalculationError& error, double last)
      : CalculationError(error), kelvin(last) {}
  /// Where the run ended.
  double kelvin;
};

void require_both_phases(double fraction, const Run& run, double kelvin) {
  // With less than this left, the two interfaces touch.
  constexpr double least = 0.15;
  if (fraction > least && fraction < 1 - least) return;
  throw PhaseTookOver(CalculationError("the {} took over in the run {}, so the melting point lies "
                                       "{} the {:.0f} K that it ended at; "
                                       "start {}, or take more atoms",
                                       fraction > least ? "crystal" : "liquid", run.name,
                                       fraction > least ? "above" : "below", kelvin,
                                       fraction > least ? "higher" : "lower"),
                      kelvin);
}

void warn_of_new_shape(const std::vector<std::vector<double>>& series, const Run& run) {
  constexpr double most_strain = 0.04;
  const auto strained = [&](TwoPhaseColumn column, int axis) {
    return std::abs(mean_of_last(series[column], 0.2) / norm(run.sample.cell[axis]) - 1) >
           most_strain;
  };
  if (!strained(edge_b, 1) && !strained(edge_c, 2)) return;
  warn(fmt::format("the crystal in the run {} changed its shape, so another phase may have melted",
                   run.name));
}

}  // namespace

void CoexistenceOptions::declare(Options& arguments) {
  arguments.allow("--atoms", &atoms, "About how many atoms", 400, limits::atoms);
  arguments.allow("--time", &time, "Of each run, ps; 0 for 30,000 steps", 0, 1e6);
  arguments.allow("--runs", &runs, "The number of independent runs", 1, 99);
}

Estimate SolidAndLiquid::latent_heat() const {
  return combine(std::array{1.0, -1.0}, std::array{liquid.enthalpy, solid.enthalpy});
}

void require_distinct(const SolidAndLiquid& phases, const std::string& name) {
  if (phases.distinct()) return;
  throw CalculationError(
      "the {} took over: at {:.0f} K, {} {} even by itself. No melting point was found",
      phases.solid.flows() ? "liquid" : "crystal", phases.temperature, name,
      phases.solid.flows() ? "melts" : "does not stay liquid");
}

MeltingRuns::MeltingRuns(const Conditions& conditions, const Structure& cell)
    : conditions_(conditions), cell_(relaxed(conditions.potential, cell)) {}

Run MeltingRuns::start(const std::string& kind, Structure sample, double kelvin) const {
  // At their melting points, all crystals vibrate through about the same share of their spacing
  // (Lindemann's rule). So the period goes as the time to cross that spacing at the thermal speed.
  // This step is 4.4 fs for Cu, and lowers the temperature that LAMMPS shows by about 0.3%.
  constexpr double share_of_spacing = 0.008;
  constexpr double time_unit = 0.0101805;  // Å √(u/eV) in ps.
  double lightest = INFINITY;
  for (const std::string& element : distinct_elements(cell_))
    lightest = std::min(lightest, atomic_mass(element));
  const double crossing =
      time_unit * mean_spacing(cell_) * std::sqrt(lightest / (units::boltzmann * kelvin));
  const double step = std::round(1e4 * share_of_spacing * crossing) / 1e4;
  return {.name = fmt::format("{}-{}-{}", formula(cell_), batches_ + 1, kind),
          .sample = std::move(sample),
          .time_step = conditions_.time_step > 0 ? 1e-3 * conditions_.time_step : step,
          .skin = std::round(5.5 * mean_spacing(cell_)) / 10,
          .quiet = true};
}

Run MeltingRuns::heating() const {
  constexpr double coldest = 50;
  constexpr double hottest = 12000;
  constexpr double time = 90;
  Run run = conditions_.start(formula(cell_) + "-0-heating",
                              repeated(cell_, copies_for(cell_, bulk_atoms / 2)));
  run.quiet = true;
  run.add("variable heat equal {:g}*{:g}^(step/{})", coldest, hottest / coldest,
          run.steps_in(time));
  run.add("velocity all create {:g} {} mom yes", 2 * coldest, conditions_.seed);
  run.add("fix heat all langevin v_heat {:g} 0.2 {} zero yes", coldest, conditions_.seed);
  run.add("fix move all nph aniso 0 0 1 ptemp 1000 drag 0.5");
  run.add("compute wandering all msd com yes\nvariable wandering equal c_wandering[4]");
  run.add("fix melted all halt 20 v_wandering > {:g} error continue",
          std::pow(mean_spacing(cell_), 2));
  record_series(run, {"v_heat"}, time, 900);
  return run;
}

double MeltingRuns::guess(const std::filesystem::path& folder) const {
  // A crystal with no surface that is heated this fast melts about so much too late.
  constexpr double superheating = 1.55;
  return read_series(folder, heating(), 1)[0].back() / superheating;
}

SolidAndLiquid MeltingRuns::as_at(double kelvin) const {
  const BulkState state{.volume = {std::pow(mean_spacing(cell_), 3)}};
  return {kelvin, state, state};
}

SolidAndLiquid MeltingRuns::sample(LammpsRunner& runner, double kelvin, int snapshots) {
  return sample(runner, kelvin, snapshots, bulk_steps);
}

SolidAndLiquid MeltingRuns::sample(LammpsRunner& runner, double kelvin, int snapshots, long steps) {
  const Structure crystal = repeated(cell_, copies_for(cell_, bulk_atoms));
  std::vector runs{
      start("solid", crystal, kelvin),
      start("liquid", loose_lattice(crystal.elements, 1.1 * crystal.volume(), seed()), kelvin)};
  const double step = runs[0].time_step;
  const double time = static_cast<double>(steps) * step;
  prepare_solid(runs[0], kelvin, settling_steps * step, seed());
  prepare_liquid(runs[1], kelvin, settling_steps * step, seed());
  for (Run& run : runs) record_bulk(run, time, snapshots);
  ++batches_;
  runner.execute(runs);
  SolidAndLiquid phases{kelvin, read_bulk(runner.folder(), runs[0], time),
                        read_bulk(runner.folder(), runs[1], time)};
  for (std::size_t k = 0; snapshots > 0 && k < runs.size(); ++k)
    phases.snapshots[k] = read_snapshots(runner.folder(), runs[k], snapshots);
  return phases;
}

Run MeltingRuns::two_phase_run(const std::string& kind, const SolidAndLiquid& phases, int atoms,
                               int run_seed) const {
  const double kelvin = phases.temperature;
  Run run = start(kind, two_phase_cell(cell_, phases, atoms), kelvin);
  const auto heat_up = [&](const char* group, double to, long steps) {
    run.add("fix heat {0} langevin {1:g} {1:g} {2:g} {3} zero yes", group, to, 40 * run.time_step,
            run_seed);
    run.advance(static_cast<double>(steps) * run.time_step);
    run.add("unfix heat");
  };
  run.add("# Melt one half while the other stands still.");
  run.add("group liquid id > {}\ngroup solid subtract all liquid", run.sample.size() / 2);
  run.add("velocity liquid create {:g} {} mom yes", 3 * kelvin, run_seed);
  run.add("fix move liquid nve/limit 0.2");
  heat_up("liquid", 2.5 * kelvin, 400);
  heat_up("liquid", kelvin, 200);
  run.add("# Bring both halves to one temperature and to zero pressure.");
  run.add("velocity solid create {:g} {} mom yes", 2 * kelvin, run_seed);
  run.add("unfix move\nfix move all nph aniso 0 0 {:g} ptemp {:g} drag 1", 250 * run.time_step,
          kelvin);
  heat_up("all", kelvin, 400);
  run.add("# Leave them to find the melting point.");
  run.add("velocity all zero linear");
  run.add("unfix move\nfix move all nph aniso 0 0 {:g} ptemp {:g} pchain 0", 250 * run.time_step,
          kelvin);
  return run;
}

double MeltingRuns::locate(LammpsRunner& runner, double kelvin) {
  constexpr int most_attempts = 10;
  constexpr int atoms = 1000;
  constexpr double stride = 1.2;
  double last_change = 0;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    runner.note(fmt::format("{}: trying {:.0f} K", formula(cell_), kelvin));
    const SolidAndLiquid phases = sample(runner, kelvin, 0, settling_steps);
    if (!phases.distinct()) {
      kelvin *= phases.solid.flows() ? 1 / stride : stride;
      continue;
    }
    Run run = two_phase_run("search", phases, atoms, seed());
    record_two_phases(run, scouting_steps * run.time_step);
    ++batches_;
    runner.execute(run);
    const double reached =
        mean_of_last(read_series(runner.folder(), run, two_phase_columns)[heat], 0.4);
    const double change = reached / kelvin - 1;
    if (std::abs(change) < located_within || change * last_change < 0) return reached;
    kelvin = reached;
    last_change = change;
  }
  throw CalculationError(
      "{} and its melt did not coexist at any of {} temperatures, the last {:.0f} K; it may turn "
      "into another crystal or a glass. Their runs are in {}",
      formula(cell_), most_attempts, kelvin, runner.folder().string());
}

std::vector<Run> MeltingRuns::plan(const SolidAndLiquid& phases,
                                   const CoexistenceOptions& options) const {
  std::vector<Run> runs;
  for (int k = 0; k < options.runs; ++k) {
    Run& run = runs.emplace_back(
        two_phase_run(fmt::format("coexistence-{}", k + 1), phases, options.atoms, seed() + k));
    run.quiet = false;
    record_two_phases(run, options.time > 0 ? options.time : options.steps * run.time_step);
  }
  return runs;
}

Melting MeltingRuns::coexist(LammpsRunner& runner, double kelvin,
                             const CoexistenceOptions& options) {
  // The temperature forgets its past in about so many steps. Blocks must be longer.
  constexpr long memory_steps = 3000;
  constexpr std::size_t blocks = 3;
  constexpr std::size_t rows_per_row_left_out = 8;
  const SolidAndLiquid first = sample(runner, kelvin, 0, settling_steps);
  require_distinct(first, formula(cell_));
  const std::vector<Run> runs = plan(first, options);
  ++batches_;
  runner.execute(runs);

  Melting result;
  std::vector<double> means;
  for (const Run& run : runs) {
    const auto series = read_series(runner.folder(), run, two_phase_columns);
    const std::span<const double> all = series[heat];
    result.solid_fractions.push_back(solid_fraction(series, first));
    require_both_phases(result.solid_fractions.back(), run, mean_of_last(all, 0.1));
    warn_of_new_shape(series, run);
    std::ranges::copy(block_means(all.subspan(all.size() / rows_per_row_left_out), blocks),
                      std::back_inserter(means));
    const double time = static_cast<double>(run.steps - settling_steps) * run.time_step;
    result.histories.push_back({fmt::format("Run {}", result.histories.size() + 1),
                                evenly(0, time, all.size()), series[heat]});
  }
  result.temperature = time_average(means, means.size());
  if (runs[0].steps < static_cast<long>(blocks + 1) * memory_steps) {
    warn("coexistence runs this short are too correlated for the error bar, which is too small");
  }
  return result;
}

Melting MeltingRuns::measure(LammpsRunner& runner, double kelvin, const CoexistenceOptions& options,
                             int snapshots) {
  constexpr int most_attempts = 3;
  for (int attempt = 1;; ++attempt) {
    try {
      Melting result = coexist(runner, kelvin, options);
      result.phases = sample(runner, result.temperature.value, snapshots, 2 * bulk_steps);
      require_distinct(result.phases, formula(cell_));
      return result;
    } catch (const PhaseTookOver& failure) {
      if (attempt == most_attempts) throw;
      kelvin = (kelvin + failure.kelvin) / 2;
      runner.note(fmt::format("{}: one phase took over; starting again at {:.0f} K", formula(cell_),
                              kelvin));
    }
  }
}

}  // namespace bornfit
