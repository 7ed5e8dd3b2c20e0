#include "workflows/simulate/thermodynamics/binary_runs.hpp"

#include <nlohmann/json.hpp>

#include "fitters/objective/target.hpp"
#include "structures/builders/samples.hpp"
#include "structures/io/load.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"
#include "workflows/simulate/thermodynamics/exchange.hpp"

namespace bornfit {
namespace {

/// Few exchanges count, and those depend on vibrations that pass within this time, ps.
constexpr double exchange_interval = 0.08;
constexpr int fewest_exchange_snapshots = 100;
/// Of the neighbour lists, Å.
constexpr double liquid_skin = 1.4;
/// How many mixtures are cooled again.
constexpr std::size_t refined_mixtures = 3;

/// A property of the first crystal, or NaN if something does not relax.
double static_value(const Potential& potential, const std::vector<NamedCrystal>& crystals,
                    Json target) {
  target["structure"] = crystals.front().name;
  TargetBlock block(potential, crystals,
                    {read_target(JsonNode::wrap(std::move(target), ""), Target::Kind::held_out)});
  const double value = block.compute(potential.values(), true).front();
  return block.failures().penalty > 0 ? NAN : value;
}

NamedCrystal lowest_crystal(const Potential& potential, const std::string& element) {
  // A gain smaller than this, in eV, is no reason to leave a simpler crystal.
  constexpr double least_gain = 1e-6;
  std::optional<NamedCrystal> best;
  double lowest = INFINITY;
  for (const char* prototype : {"fcc", "bcc", "hcp", "diamond"}) {
    const std::string name = fmt::format("{}:{}", prototype, element);
    const NamedCrystal named{name, load_crystal(name)};
    const double energy = static_value(potential, {named}, {{"property", "energy_per_atom"}});
    if (!(energy < lowest - least_gain)) continue;
    lowest = energy;
    best = named;
  }
  if (!best) {
    throw CalculationError("{} relaxes in none of fcc, bcc, hcp and diamond; name both --solids",
                           element);
  }
  return *best;
}

double heat_of_solution(const Potential& potential, const NamedCrystal& host,
                        const NamedCrystal& guest) {
  const std::string& element = guest.crystal.primitive.elements.front();
  const double energy = static_value(potential, {host, guest},
                                     {{"property", "substitution_energy"}, {"element", element}});
  if (!std::isfinite(energy))
    throw CalculationError("an atom of {} in {} does not relax", element, host.name);
  return energy;
}

std::vector<Estimate> read_melting_points(const std::string& given) {
  constexpr double relative_error = 0.01;
  if (given.empty()) return {};
  const auto words = split(given, ',');
  return mapped(words, [&](std::string_view word) {
    const double kelvin = parse_number(trim(word)).value_or(0);
    if (words.size() != 2 || kelvin < 1 || kelvin > 1e4)
      throw InputError("--melting-points: give two temperatures in K, as in 1337,1690");
    return Estimate{kelvin, relative_error * kelvin};
  });
}

/// Appends the points of a cooling run, for as long as it is a liquid.
void append_liquid_points(std::vector<EnthalpyPoint>& liquid, std::span<const EnthalpyPoint> points,
                          std::span<const Frame> frames) {
  const double flowing = flowing_share(frames) * static_cast<double>(points.size());
  const std::size_t end = liquid.size() + static_cast<std::size_t>(flowing);
  append_until_frozen(liquid, points);
  liquid.resize(std::min(liquid.size(), end));
}

}  // namespace

void BinaryOptions::declare(Options& arguments) {
  arguments.allow("--solids", &solids, "The STRUCTURE of each element; default its lowest")
      .takes_several = true;
  arguments.allow("--points", &liquids.points, "The number of liquids, the pure ones included", 5,
                  33);
  arguments.allow("--atoms", &liquids.atoms, "In each liquid", 100, limits::atoms);
  arguments.allow("--time", &liquids.time, "For which each liquid is held hot, ps", 1, 1e6);
  arguments.allow("--cooling", &cooling, "Over which it is then cooled, ps", 5, 1e6);
  arguments.allow("--slow-cooling", &slow_cooling,
                  "Over which those near the eutectic are cooled again, ps; 0 for not at all", 0,
                  1e6);
  arguments.allow("--melting-points", &melting_points,
                  "Both solids' under this potential, as 1337,1690, if they are known within 1%");
  arguments.allow("--melting-atoms", &coexistence.atoms, "In the runs for the melting points", 400,
                  limits::atoms);
  arguments.allow("--melting-time", &coexistence.time, "Of each of those, ps; 0 for 15,000 steps",
                  0, 1e6);
}

BinaryRuns::BinaryRuns(const Conditions& conditions, BinaryOptions options)
    : conditions_(conditions),
      options_(std::move(options)),
      given_melting_points_(read_melting_points(options_.melting_points)) {
  const Potential& potential = conditions.potential;
  const std::array<std::string, 2>& elements = options_.liquids.elements;
  if (potential.charge_model() != nullptr)
    throw InputError("{}: a phase diagram needs a potential without charges", potential.name());
  if (elements[0] == elements[1]) throw InputError("a phase diagram needs two different elements");
  const std::vector<std::string>& solids = options_.solids;
  for (std::size_t k = 0; k < elements.size(); ++k) {
    potential.type_of(elements[k]);
    crystals_.push_back(solids.size() == 2 ? NamedCrystal{solids[k], load_crystal(solids[k])}
                                           : lowest_crystal(potential, elements[k]));
    const Crystal& crystal = crystals_.back().crystal;
    if (distinct_elements(crystal.primitive) != std::vector{elements[k]} ||
        (!solids.empty() && solids.size() != 2)) {
      throw InputError("--solids: name a crystal of {} and then one of {}", elements[0],
                       elements[1]);
    }
    melting_.emplace_back(conditions, in_conventional_frame(crystal).conventional());
  }
}

std::vector<Run> BinaryRuns::heating() const {
  if (!given_melting_points_.empty()) return {};
  return {melting_[0].heating(), melting_[1].heating()};
}

std::vector<double> BinaryRuns::mixtures() const {
  // Closer together towards the ends, where the chemical potentials change fastest.
  const Liquids& liquids = options_.liquids;
  std::vector<double> result;
  for (const double angle : evenly(0, std::numbers::pi, liquids.points)) {
    const double even = angle / std::numbers::pi;
    const double x = ((1 - std::cos(angle)) / 2 + even) / 2;
    result.push_back(std::round(x * liquids.atoms) / liquids.atoms);
  }
  return {result.begin() + 1, result.end() - 1};
}

Cooling BinaryRuns::fast_cooling(double hottest) const {
  return {hottest, coldest(hottest), options_.cooling};
}

std::vector<Run> BinaryRuns::liquids(const std::vector<double>& fractions, double hottest) const {
  Liquids liquids = options_.liquids;
  liquids.temperature = hottest;
  std::vector<Run> runs = liquids.melted(conditions_, fractions);
  for (Run& run : runs) {
    run.skin = liquid_skin;
    run.record_frames(std::min(exchange_interval, liquids.time / fewest_exchange_snapshots));
    if (distinct_elements(run.sample).size() == 2) run.hold(liquids.time);
    fast_cooling(hottest).add_to(run);
  }
  return runs;
}

std::vector<Run> BinaryRuns::slow_liquids(const std::vector<double>& fractions,
                                          const Cooling& cooling) const {
  constexpr double frames = 100;
  Liquids liquids = options_.liquids;
  liquids.temperature = cooling.from;
  liquids.equilibrate *= 2;
  const Conditions other{conditions_.potential, conditions_.seed + 50, conditions_.time_step};
  std::vector<Run> runs = liquids.melted(other, fractions);
  for (Run& run : runs) {
    run.name += "-slow";
    run.skin = liquid_skin;
    run.record_frames(cooling.time / frames);
    cooling.add_to(run);
  }
  return runs;
}

std::vector<Run> BinaryRuns::typical_runs(double kelvin) const {
  std::vector<double> fractions = mixtures();
  fractions.insert(fractions.end(), {0, 1});
  std::vector<Run> runs = liquids(fractions, kelvin);
  const auto add = [&](const std::vector<Run>& more) {
    runs.insert(runs.end(), more.begin(), more.end());
  };
  fractions.resize(refined_mixtures);
  if (options_.slow_cooling > 0)
    add(slow_liquids(fractions, {kelvin, kelvin / 2, options_.slow_cooling}));
  for (const MeltingRuns& melting : melting_) {
    if (given_melting_points_.empty())
      add(melting.plan(melting.as_at(kelvin), options_.coexistence));
  }
  return runs;
}

BinaryMeasurements::Liquid BinaryRuns::read_liquid(const std::filesystem::path& folder,
                                                   const Run& run, double fraction,
                                                   double hottest) const {
  const Cooling cooling = fast_cooling(hottest);
  const std::vector<Frame> frames = read_frames(folder, run);
  const std::size_t held = cooling.first_frame(frames);
  std::vector<EnthalpyPoint> points;
  append_liquid_points(points, cooling.read(folder, run), std::span(frames).subspan(held));
  if (points.size() < EnthalpyCurve::fewest_points) {
    throw CalculationError(
        "{} stopped flowing as soon as it was cooled from {:.0f} K; a compound may melt above both "
        "elements, and then this is no simple eutectic",
        run.name, hottest);
  }
  BinaryMeasurements::Liquid liquid{fraction, EnthalpyCurve(points)};
  if (fraction == 0 || fraction == 1) return liquid;
  const auto snapshots = mapped(std::span(frames).first(held), &Frame::structure);
  liquid.exchange =
      exchange_free_energy(conditions_.potential, snapshots, options_.liquids.elements, hottest);
  return liquid;
}

Estimate BinaryRuns::melting_point(LammpsRunner& runner, std::size_t index) {
  if (!given_melting_points_.empty()) return given_melting_points_[index];
  MeltingRuns& runs = melting_[index];
  const double start = runs.locate(runner, runs.guess(runner.folder()));
  const Melting melting = runs.measure(runner, start, options_.coexistence);
  require_same_crystal(melting, crystals_[index].name);
  const Estimate found = melting.temperature;
  runner.note(fmt::format("{} melts at {} K", crystals_[index].name, to_string(found, 0)));
  return found;
}

BinaryMeasurements BinaryRuns::measure_elements(LammpsRunner& runner) {
  const std::array melting_points{melting_point(runner, 0), melting_point(runner, 1)};
  // Hot enough for every liquid, and the hotter, the better its exchanges are sampled.
  const double hottest =
      std::round(1.1 * std::max(melting_points[0].value, melting_points[1].value));

  std::vector<Run> runs = liquids({0, 1}, hottest);
  std::vector<Cooling> coolings;
  for (const std::size_t k : {0U, 1U}) {
    const Structure& cell = melting_[k].cell();
    const double kelvin = melting_points[k].value;
    Run& run = runs.emplace_back(conditions_.start(
        formula(cell) + "-solid", repeated(cell, copies_for(cell, options_.liquids.atoms))));
    prepare_solid(run, kelvin, options_.liquids.equilibrate);
    coolings.push_back({kelvin, std::min(coldest(hottest), kelvin / 2), options_.cooling});
    coolings.back().add_to(run);
  }
  runner.execute(runs);

  BinaryMeasurements result{hottest};
  for (const std::size_t k : {0U, 1U}) {
    result.liquids.push_back(
        read_liquid(runner.folder(), runs[k], static_cast<double>(k), hottest));
    result.solids.push_back(
        {EnthalpyCurve(coolings[k].read(runner.folder(), runs[2 + k])), melting_points[k]});
  }
  return result;
}

BinaryMeasurements BinaryRuns::measure_mixtures(LammpsRunner& runner,
                                                BinaryMeasurements measured) const {
  for (const std::size_t k : {0U, 1U}) {
    measured.solids[k].heat_of_solution =
        heat_of_solution(conditions_.potential, crystals_[k], crystals_[1 - k]);
  }
  const std::vector<double> fractions = mixtures();
  const double hottest = measured.temperature;
  const std::vector<Run> runs = liquids(fractions, hottest);
  runner.execute(runs);
  measured.liquids.insert(measured.liquids.begin() + 1, runs.size(), {});
  ThreadPool(runner.threads()).for_each(runs.size(), [&](std::size_t k, std::size_t /*worker*/) {
    measured.liquids[k + 1] = read_liquid(runner.folder(), runs[k], fractions[k], hottest);
  });
  return measured;
}

BinaryMeasurements BinaryRuns::refine(LammpsRunner& runner, BinaryMeasurements measured,
                                      double fraction, double kelvin) const {
  constexpr double headroom = 1.7;
  // Few enough to outlast the slow relaxation of a cold liquid.
  constexpr std::size_t points = 16;
  if (options_.slow_cooling == 0) return measured;
  std::vector<double> fractions = mixtures();
  std::ranges::stable_sort(fractions, {}, [&](double x) { return std::abs(x - fraction); });
  fractions.resize(refined_mixtures);
  const Cooling cooling{std::min(headroom * kelvin, measured.temperature), kelvin,
                        options_.slow_cooling, points};
  const std::vector<Run> runs = slow_liquids(fractions, cooling);
  runner.execute(runs);
  for (std::size_t k = 0; k < runs.size(); ++k) {
    EnthalpyCurve& curve =
        std::ranges::find(measured.liquids, fractions[k], &BinaryMeasurements::Liquid::fraction)
            ->enthalpy;
    std::vector<EnthalpyPoint> all = curve.points();
    append_liquid_points(all, cooling.read(runner.folder(), runs[k]),
                         read_frames(runner.folder(), runs[k]));
    curve = EnthalpyCurve(all);
  }
  return measured;
}

std::vector<std::vector<Structure>> BinaryRuns::snapshots(const std::filesystem::path& folder,
                                                          const BinaryMeasurements& measured,
                                                          double hottest, double coldest,
                                                          std::size_t count) const {
  const Cooling cooling = fast_cooling(measured.temperature);
  std::vector<std::vector<Structure>> result;
  for (const Run& run : liquids(mixtures(), measured.temperature)) {
    const std::vector<Frame> all = read_frames(folder, run);
    const auto frames = std::span(all).subspan(cooling.first_frame(all));
    const auto index_at = [&](double kelvin) {
      const double share = (cooling.from - kelvin) / (cooling.from - cooling.to);
      return std::clamp(share, 0.0, 1.0) * static_cast<double>(frames.size() - 1);
    };
    result.emplace_back();
    for (const double index : evenly(index_at(hottest), index_at(coldest), count))
      result.back().push_back(frames[static_cast<std::size_t>(index)].structure);
  }
  return result;
}

}  // namespace bornfit
