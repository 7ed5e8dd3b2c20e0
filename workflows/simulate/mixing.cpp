#include "support/units.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/liquid.hpp"

namespace bornfit {
namespace {

/// Enthalpies of mixing are in kJ/mol, and fractions are of the second element.
struct MixingResult {
  std::array<std::string, 2> elements;
  double temperature = 0;
  /// By liquid.
  std::vector<double> fractions;
  std::vector<BulkState> states;
  std::vector<Estimate> enthalpies;
  /// The curve through them, against per cent, and its lowest point.
  Series fit;
  Estimate lowest_fraction, lowest_enthalpy;
};

Presentation present(const MixingResult& result) {
  Json data = {{"elements", result.elements}, {"temperature", result.temperature}};
  put(data, "lowest_enthalpy", result.lowest_enthalpy);
  put(data, "lowest_fraction", result.lowest_fraction);
  const std::string axis = "At.% " + result.elements[1];
  Table table{"", {axis, "Mixing (kJ/mol)", "Volume (Å³/atom)", "Diffusion (Å²/ps)"}, 0};
  const Series points = with_errors(
      "Simulated", mapped(result.fractions, [](double x) { return 100 * x; }), result.enthalpies);
  for (std::size_t k = 0; k < result.fractions.size(); ++k) {
    const BulkState& state = result.states[k];
    Json point = {{"fraction", result.fractions[k]}, {"diffusion", state.diffusion}};
    put(point, "enthalpy", result.enthalpies[k]);
    put(point, "volume_per_atom", state.volume);
    data["compositions"].push_back(point);
    table.add({fmt::format("{:.1f}", points.x[k]), to_string(result.enthalpies[k], 2),
               to_string(state.volume, 2), fmt::format("{:.2f}", state.diffusion)});
  }
  const std::string title = fmt::format("Liquid {}-{} at {:g} K", result.elements[0],
                                        result.elements[1], result.temperature);
  return {
      data,
      fmt::format("{}: lowest enthalpy of mixing {} kJ/mol, at {} at.% {}\n\n{}", title,
                  to_string(result.lowest_enthalpy, 2), to_string(result.lowest_fraction, 1, 100),
                  result.elements[1], to_text(table)),
      {{title, axis, "Enthalpy of mixing (kJ/mol)", {result.fit, points}}}};
}

class Mixing : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.allow("ELEMENTS", &elements_, "The two to mix, as Au,Si, if the potential has more");
    liquids_.declare(arguments);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    liquids_.elements = read_binary(elements_, conditions.potential);
    return liquids_.plan(conditions);
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    constexpr double unit = units::kilojoule_per_mole;
    MixingResult result{liquids_.elements, liquids_.temperature, liquids_.fractions()};
    std::vector<Estimate> enthalpies;
    for (const Run& run : runs) {
      const BulkState& state = result.states.emplace_back(read_bulk(folder, run));
      if (const std::string reason = why_no_liquid(state, run); !reason.empty())
        throw CalculationError("{}", reason);
      enthalpies.push_back({unit * state.enthalpy.value, unit * state.enthalpy.error});
    }
    for (std::size_t k = 0; k < runs.size(); ++k) {
      std::vector<double> weights(runs.size());
      weights[k] += 1;
      weights.front() -= 1 - result.fractions[k];
      weights.back() -= result.fractions[k];
      result.enthalpies.push_back(combine(weights, enthalpies));
    }
    const MixingCurve curve(result.fractions);
    result.lowest_fraction = curve.lowest_point(enthalpies);
    result.lowest_enthalpy = combine(curve.weights(result.lowest_fraction.value), enthalpies);
    result.fit = {"Redlich-Kister fit", evenly(0, 100, 51)};
    for (const double x : result.fit.x)
      result.fit.y.push_back(combine(curve.weights(x / 100), enthalpies).value);
    return present(result);
  }

 private:
  std::string elements_;
  Liquids liquids_;
};

const Register<SimulationEntry> mixing{
    simulation<Mixing>("mixing", "A liquid's enthalpy of mixing against composition")};

}  // namespace
}  // namespace bornfit
