#include "support/units.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/binary_runs.hpp"
#include "workflows/simulate/thermodynamics/eutectic.hpp"

namespace bornfit {
namespace {

struct PhaseDiagramResult {
  std::array<std::string, 2> elements;
  BinaryMeasurements measured;
  EutecticDiagram diagram;
  /// Of the eutectic: K, and the fraction of the second element.
  Estimate temperature, fraction;
  BinaryFreeEnergies at_eutectic;
};

/// No eutectic is looked for below this, K.
double lowest_temperature(const BinaryMeasurements& measured) {
  return BinaryRuns::coldest(measured.temperature) / 2;
}

std::optional<EutecticDiagram> diagram_of(const BinaryMeasurements& measured) {
  const BinaryModel model(measured);
  return find_eutectic([&](double kelvin) { return model.at(kelvin); },
                       lowest_temperature(measured), measured.temperature);
}

/// How far the eutectic would move, K, if the solids were regular solutions and not dilute ones: a
/// solid with a share y of guests would then lie lower by its heat of solution times y².
double error_of_dilution(const BinaryMeasurements& measured, const EutecticDiagram& diagram) {
  constexpr double most_dissolved = 0.25;
  const TieLine& eutectic = diagram.eutectic();
  double lowering = 0;
  for (const std::size_t k : {0U, 1U}) {
    const double guests = std::abs(diagram.branches[k].back().solid - static_cast<double>(k));
    if (guests > most_dissolved) {
      throw CalculationError(
          "a solid dissolves {:.0f}% of the other element, and this method treats both as dilute "
          "solutions, so it cannot give the diagram",
          100 * guests);
    }
    const double share = k == 0 ? 1 - eutectic.liquid : eutectic.liquid;
    lowering += share * measured.solids[k].heat_of_solution * guests * guests;
  }
  return lowering / nearby_eutectic(BinaryModel(measured), eutectic.temperature).entropy;
}

/// What the error bars do not cover.
std::vector<std::string> limits_of(const PhaseDiagramResult& result) {
  std::vector<std::string> limits{"Compounds are not considered; `bornfit check` looks for them."};
  if (result.diagram.liquid_separates)
    limits.emplace_back("Above the flat part of the liquidus, the liquid splits in two.");
  const auto nearest = std::ranges::min_element(result.measured.liquids, {}, [&](const auto& one) {
    return std::abs(one.fraction - result.fraction.value);
  });
  if (const double end = nearest->enthalpy.coldest(); end > 1.3 * result.temperature.value) {
    limits.push_back(
        fmt::format("The eutectic's liquid flowed only down to {:.0f} K, so its free energy is "
                    "extrapolated far; a longer --slow-cooling may help.",
                    end));
  }
  return limits;
}

PhaseDiagramResult solve(const std::array<std::string, 2>& elements,
                         const BinaryMeasurements& measured) {
  constexpr std::size_t draws = 200;
  const double coldest = lowest_temperature(measured);
  const std::optional<EutecticDiagram> diagram = diagram_of(measured);
  if (!diagram) {
    throw CalculationError(
        "{}-{} has no eutectic above {:.0f} K. The elements melt at {} and {} K, and their heats "
        "of solution in each other are {:.2f} and {:.2f} eV",
        elements[0], elements[1], coldest, to_string(measured.solids[0].melting_point, 0),
        to_string(measured.solids[1].melting_point, 0), measured.solids[1].heat_of_solution,
        measured.solids[0].heat_of_solution);
  }
  Random random(1);
  std::vector<double> temperatures;
  std::vector<double> fractions;
  const TieLine& eutectic = diagram->eutectic();
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const std::optional<EutecticDiagram> other = diagram_of(measured.redrawn(random));
    temperatures.push_back(other ? other->eutectic().temperature : coldest);
    fractions.push_back(other ? other->eutectic().liquid : eutectic.liquid);
  }
  return {elements,
          measured,
          *diagram,
          {eutectic.temperature,
           std::hypot(half_interval(temperatures), error_of_dilution(measured, *diagram))},
          {eutectic.liquid, half_interval(fractions)},
          BinaryModel(measured).at(eutectic.temperature)};
}

Plot diagram_plot(const PhaseDiagramResult& result) {
  Series liquidus{"Liquidus"};
  Series solidus{"Solidus"};
  const auto add = [&](const TieLine& line) {
    liquidus.x.push_back(100 * line.liquid);
    solidus.x.push_back(100 * line.solid);
    liquidus.y.push_back(line.temperature);
  };
  const auto& [first, second] = result.diagram.branches;
  std::for_each(first.begin(), first.end(), add);
  std::for_each(second.rbegin(), second.rend(), add);
  solidus.y = liquidus.y;
  const std::vector<BinaryMeasurements::Solid>& solids = result.measured.solids;
  const Series points =
      with_errors("Melting points and eutectic", {0, 100 * result.fraction.value, 100},
                  std::array{solids[0].melting_point, result.temperature, solids[1].melting_point});
  return {fmt::format("{}-{}", result.elements[0], result.elements[1]),
          "At.% " + result.elements[1],
          "Temperature (K)",
          {liquidus, solidus, points}};
}

Plot tangent_plot(const PhaseDiagramResult& result) {
  const BinaryFreeEnergies& state = result.at_eutectic;
  const auto above_solids = [&](double x, double energy) {
    return units::kilojoule_per_mole * (energy - std::lerp(state.solids[0], state.solids[1], x));
  };
  Series liquid{"Liquid"};
  for (const double x : evenly(1e-6, 1 - 1e-6, 101)) {
    liquid.x.push_back(100 * x);
    liquid.y.push_back(above_solids(x, state.liquid_at(x)));
  }
  const auto [left, right] = state.chemical_potentials(result.fraction.value);
  return {fmt::format("Free energies at {:.0f} K", state.temperature),
          "At.% " + result.elements[1],
          "Above the pure solids (kJ/mol)",
          {liquid,
           {"Common tangent", {0, 100}, {above_solids(0, left), above_solids(1, right)}},
           {"Solids", {0, 100}, {0, 0}, {}, true}}};
}

Presentation present(const PhaseDiagramResult& result) {
  Json data = {{"elements", result.elements},
               {"exchange_temperature", result.measured.temperature},
               {"limits", limits_of(result)}};
  put(data, "eutectic_temperature", result.temperature);
  put(data, "eutectic_fraction", result.fraction);
  Table solids{"", {"Solid", "Melts at (K)", "Heat of solution (eV)", "Dissolves (at.%)"}};
  for (const std::size_t k : {0U, 1U}) {
    const BinaryMeasurements::Solid& solid = result.measured.solids[k];
    const double solubility =
        std::abs(result.diagram.branches[k].back().solid - static_cast<double>(k));
    Json own = {{"heat_of_solution", solid.heat_of_solution}, {"solubility", solubility}};
    put(own, "melting_point", solid.melting_point);
    for (const TieLine& line : result.diagram.branches[k]) {
      own["tie_lines"].push_back(
          {{"temperature", line.temperature}, {"liquid", line.liquid}, {"solid", line.solid}});
    }
    data["solids"].push_back(own);
    solids.add({result.elements[k], to_string(solid.melting_point, 0),
                fmt::format("{:.2f}", solid.heat_of_solution),
                fmt::format("{:.2f}", 100 * solubility)});
  }
  Table liquids{
      "", {"Liquid, at.% " + result.elements[1], "Exchange (eV)", "Flows down to (K)"}, 0};
  for (const BinaryMeasurements::Liquid& liquid : result.measured.liquids) {
    Json own = {{"fraction", liquid.fraction}, {"coldest", liquid.enthalpy.coldest()}};
    const bool mixed = liquid.fraction > 0 && liquid.fraction < 1;
    if (mixed) put(own, "exchange", liquid.exchange);
    data["liquids"].push_back(own);
    liquids.add({fmt::format("{:.1f}", 100 * liquid.fraction),
                 mixed ? to_string(liquid.exchange, 3) : "",
                 fmt::format("{:.0f}", liquid.enthalpy.coldest())});
  }
  return {data,
          fmt::format("Eutectic of {}-{}: {} K, at {} at.% {}\n\n{}\n{}\n{}\n", result.elements[0],
                      result.elements[1], to_string(result.temperature, 0),
                      to_string(result.fraction, 1, 100), result.elements[1], to_text(solids),
                      to_text(liquids), join(limits_of(result), "\n")),
          {diagram_plot(result), tangent_plot(result)}};
}

class PhaseDiagram : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.allow("ELEMENTS", &elements_, "The two, as Au,Si, if the potential has more");
    options_.declare(arguments);
  }

  bool prefers_kim() const override { return true; }

  std::vector<Run> plan(const Conditions& conditions) override {
    options_.liquids.elements = read_binary(elements_, conditions.potential);
    return runs_.emplace(conditions, options_).heating();
  }

  void follow_up(LammpsRunner& runner) override {
    measured_ = runs_->measure_mixtures(runner, runs_->measure_elements(runner));
    if (const auto rough = diagram_of(measured_)) {
      const TieLine& eutectic = rough->eutectic();
      measured_ = runs_->refine(runner, measured_, eutectic.liquid, eutectic.temperature);
    }
  }

  std::vector<Run> typical_follow_up() const override {
    return runs_->typical_runs(options_.liquids.temperature);
  }

  Presentation analyse(const std::vector<Run>& /*runs*/,
                       const std::filesystem::path& /*folder*/) const override {
    return present(solve(options_.liquids.elements, measured_));
  }

 private:
  std::string elements_;
  BinaryOptions options_;
  std::optional<BinaryRuns> runs_;
  BinaryMeasurements measured_;
};

const Register<SimulationEntry> phase_diagram{simulation<PhaseDiagram>(
    "phase-diagram", "The liquidus and the eutectic of two elements, from their free energies")};

}  // namespace
}  // namespace bornfit
