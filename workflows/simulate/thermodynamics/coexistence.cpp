#include "workflows/simulate/thermodynamics/coexistence.hpp"

#include "structures/builders/samples.hpp"
#include "structures/crystal/elements.hpp"
#include "support/limits.hpp"
#include "support/units.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {
namespace {

constexpr int bulk_atoms = 256;
constexpr long settling_steps = 1000;

double mean_of_last(std::span<const double> series, double share) {
  const auto count = static_cast<std::size_t>(share * static_cast<double>(series.size()));
  return mean(series.last(std::max<std::size_t>(count, 1)));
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

/// By the lever rule, at the end of a run.
double solid_fraction(const Records& series, const SolidAndLiquid& phases) {
  // Of the potential energy of a hot solid or liquid, roughly, eV/K per atom.
  constexpr double heat_capacity = 1.9 * units::boltzmann;
  const double excess = mean_of_last(series.at(Observable::temperature), 0.1) - phases.temperature;
  const double enthalpy = mean_of_last(series.at(Observable::energy), 0.1) - heat_capacity * excess;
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

bool has_new_shape(const Records& series, const Run& run) {
  constexpr double most_strain = 0.04;
  const auto strained = [&](Observable length, int axis) {
    return std::abs(mean_of_last(series.at(length), 0.2) / norm(run.sample.cell[axis]) - 1) >
           most_strain;
  };
  return strained(Observable::length_b, 1) || strained(Observable::length_c, 2);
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

void require_same_crystal(const Melting& melting, const std::string& name) {
  if (!melting.changed_shape) return;
  throw CalculationError(
      "{} changed its shape beside the liquid, so what melted at {:.0f} K is another crystal; name "
      "the one that is stable when hot, as bcc is for Ti. `simulate anneal` shows what it becomes",
      name, melting.temperature.value);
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
          .seed = seed(),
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
  run.record_series({Observable::bath_temperature}, time / 900);
  run.phases.push_back({.time = time,
                        .start_kelvin = 2 * coldest,
                        .thermostat = {Thermostat::langevin, coldest, 0.2, hottest},
                        .barostat = {.freedom = Barostat::lengths, .kelvin = 1000, .drag = 0.5},
                        .halts_beyond = std::pow(mean_spacing(cell_), 2)});
  return run;
}

double MeltingRuns::guess(const std::filesystem::path& folder) const {
  // A crystal with no surface that is heated this fast melts about so much too late.
  constexpr double superheating = 1.55;
  return read_series(folder, heating()).at(Observable::bath_temperature).back() / superheating;
}

SolidAndLiquid MeltingRuns::as_at(double kelvin) const {
  const BulkState state{.volume = {std::pow(mean_spacing(cell_), 3)}};
  return {kelvin, state, state};
}

SolidAndLiquid MeltingRuns::sample(LammpsRunner& runner, double kelvin, int snapshots, long steps) {
  const Structure crystal = repeated(cell_, copies_for(cell_, bulk_atoms));
  std::vector runs{
      start("solid", crystal, kelvin),
      start("liquid", loose_lattice(crystal.elements, 1.1 * crystal.volume(), seed()), kelvin)};
  const double step = runs[0].time_step;
  prepare_solid(runs[0], kelvin, settling_steps * step);
  prepare_liquid(runs[1], kelvin, settling_steps * step);
  for (Run& run : runs) record_bulk(run, static_cast<double>(steps) * step, snapshots);
  ++batches_;
  runner.execute(runs);
  SolidAndLiquid phases{kelvin, read_bulk(runner.folder(), runs[0]),
                        read_bulk(runner.folder(), runs[1])};
  for (std::size_t k = 0; snapshots > 0 && k < runs.size(); ++k)
    phases.snapshots[k] = read_snapshots(runner.folder(), runs[k], snapshots);
  return phases;
}

Run MeltingRuns::two_phase_run(const std::string& kind, const SolidAndLiquid& phases,
                               const CoexistenceOptions& options) const {
  const double kelvin = phases.temperature;
  Run run = start(kind, two_phase_cell(cell_, phases, options.atoms), kelvin);
  const double step = run.time_step;
  const Thermostat bath{Thermostat::langevin, kelvin, 40 * step};
  // One half melts while the other stands still.
  run.phases = {
      {.time = 400 * step,
       .start_kelvin = 3 * kelvin,
       .thermostat = {Thermostat::langevin, 2.5 * kelvin, bath.damping},
       .longest_move = 0.2,
       .moves_second_half = true},
      {.time = 200 * step, .thermostat = bath, .longest_move = 0.2, .moves_second_half = true}};
  // Both halves come to one temperature and to zero pressure.
  run.phases.push_back({.time = 400 * step,
                        .start_kelvin = 2 * kelvin,
                        .thermostat = bath,
                        .barostat = {Barostat::lengths, 250 * step, kelvin, 1}});
  // They are then left to find the melting point.
  const double time = options.time > 0 ? options.time : static_cast<double>(options.steps) * step;
  using enum Observable;
  run.record_series({temperature, energy, length_b, length_c}, time / 240);
  run.phases.push_back({.time = time,
                        .stops_drift = true,
                        .barostat = {Barostat::lengths, 250 * step, kelvin, 0, true}});
  return run;
}

double MeltingRuns::locate(LammpsRunner& runner, double kelvin) {
  constexpr int most_attempts = 10;
  constexpr double stride = 1.2;
  double last_change = 0;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    runner.note(fmt::format("{}: trying {:.0f} K", formula(cell_), kelvin));
    const SolidAndLiquid phases = sample(runner, kelvin, 0, settling_steps);
    if (!phases.distinct()) {
      kelvin *= phases.solid.flows() ? 1 / stride : stride;
      continue;
    }
    const Run run = two_phase_run("search", phases, {.atoms = 1000, .steps = 3500});
    ++batches_;
    runner.execute(run);
    const double reached =
        mean_of_last(read_series(runner.folder(), run).at(Observable::temperature), 0.4);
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
    Run& run =
        runs.emplace_back(two_phase_run(fmt::format("coexistence-{}", k + 1), phases, options));
    run.seed += k;
    run.quiet = false;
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
    const auto series = read_series(runner.folder(), run);
    const std::span<const double> all = series.at(Observable::temperature);
    result.solid_fractions.push_back(solid_fraction(series, first));
    require_both_phases(result.solid_fractions.back(), run, mean_of_last(all, 0.1));
    result.changed_shape |= has_new_shape(series, run);
    std::ranges::copy(block_means(all.subspan(all.size() / rows_per_row_left_out), blocks),
                      std::back_inserter(means));
    result.histories.push_back({fmt::format("Run {}", result.histories.size() + 1),
                                evenly(0, run.phases.back().time, all.size()),
                                series.at(Observable::temperature)});
  }
  result.temperature = time_average(means, means.size());
  if (runs[0].steps() < static_cast<long>(blocks + 1) * memory_steps) {
    // Such short blocks are not independent, so the error is the range of the temperature itself.
    // Nor has it settled: in n steps its mean comes about n / (2 memory) of the way that is left.
    const auto steps = static_cast<double>(runs[0].steps() - settling_steps);
    const double way_left = (result.temperature.value - kelvin) * 2 * memory_steps / steps;
    result.temperature.error = std::hypot(half_interval(result.histories[0].y), way_left);
  }
  return result;
}

Melting MeltingRuns::measure(LammpsRunner& runner, double kelvin, const CoexistenceOptions& options,
                             int snapshots) {
  constexpr int most_attempts = 3;
  bool has_changed_shape = false;
  for (int attempt = 1;;) {
    try {
      Melting result = coexist(runner, kelvin, options);
      // A small crystal may do so once by chance.
      if (result.changed_shape && !std::exchange(has_changed_shape, true)) {
        kelvin = result.temperature.value;
        continue;
      }
      result.phases = sample(runner, result.temperature.value, snapshots, 2 * bulk_steps);
      require_distinct(result.phases, formula(cell_));
      return result;
    } catch (const PhaseTookOver& failure) {
      if (attempt++ == most_attempts) throw;
      kelvin = (kelvin + failure.kelvin) / 2;
      runner.note(fmt::format("{}: one phase took over; starting again at {:.0f} K", formula(cell_),
                              kelvin));
    }
  }
}

}  // namespace bornfit
