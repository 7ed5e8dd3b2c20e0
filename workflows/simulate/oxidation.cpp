#include "lib/analysis/check.hpp"
#include "workflows/simulate/dynamics/oxide_scale.hpp"
#include "workflows/simulate/sample_options.hpp"
#include "workflows/simulate/simulation.hpp"

namespace bornfit {
namespace {

/// The length of the potential's own molecule, Å. It need not be the measured one: ES+ is
/// thousands of eV up its wall at the 1.21 Å of real oxygen.
double bond_length(const Potential& potential, const std::string& element) {
  const std::vector<double> lengths = evenly(3, 0.6, 241);
  const std::vector<double> energies = dimer_energies(potential, element, element, lengths);
  for (std::size_t k = 1; k < lengths.size(); ++k) {
    if (energies[k] > energies[k - 1] && energies[k - 1] < -0.2) return lengths[k - 1];
  }
  throw InputError("{0} does not bind {1}2; use --gas {1}", potential.name(), element);
}

struct OxidationResult {
  std::string gas;
  /// Of the particle, Å, and the gas atoms in the box.
  double diameter = 0, supply = 0;
  /// By frame: ps, Å, and the bound gas atoms.
  std::vector<double> times, thickness, inner_radius, outer_radius, uptake;
  Series temperature;
  /// Over the last tenth of the run.
  std::optional<OxideScale> scale;
  std::vector<std::string> elements;
  bool charged = false;
};

Presentation present(const OxidationResult& result) {
  const OxideScale& scale = *result.scale;
  Json data = {{"history",
                {{"time", result.times},
                 {"thickness", result.thickness},
                 {"inner_radius", result.inner_radius},
                 {"outer_radius", result.outer_radius},
                 {"uptake", result.uptake}}}};
  std::string text = fmt::format("A particle of {:g} Å took up {:.0f} of {:.0f} {} atoms.\n",
                                 result.diameter, result.uptake.back(), result.supply, result.gas);
  data["gas_ran_low"] = result.uptake.back() > 0.8 * result.supply;
  if (data["gas_ran_low"]) text += "The gas ran low, which limited its growth; raise --box.\n";
  const auto show = [&](const std::string& key, const std::string& name, const Estimate& value,
                        const char* unit) {
    if (!std::isfinite(value.error)) return;
    put(data, key, value);
    text += fmt::format("{:<24}{} {}\n", name, to_string(value, 2), unit);
  };
  show("thickness", "Oxide thickness", scale.thickness(), "Å");
  show("density", "Oxide density", scale.density(), "g/cm³");
  show("coordination", result.gas + " about a metal atom", scale.coordination(), "");
  show("bond_length", "Bond length", scale.bond_length(), "Å");

  Plot densities{"Density at the end", "Radius (Å)", "Atoms per Å³"};
  Plot charges{"Charge at the end", "Radius (Å)", "Mean charge (e)"};
  for (const std::string& element : result.elements) {
    const OxideScale::Profile profile = scale.profile(element);
    data["profiles"][element] = {{"radius", profile.radii}, {"density", profile.densities}};
    densities.series.push_back({element, profile.radii, profile.densities});
    if (!result.charged) continue;
    show("charge_" + element, "Charge of " + element + " in it", scale.charge(element), "e");
    data["profiles"][element]["charge"] = profile.charges;
    Series& line = charges.series.emplace_back(Series{element});
    for (std::size_t bin = 0; bin < profile.radii.size(); ++bin) {
      if (profile.densities[bin] == 0) continue;
      line.x.push_back(profile.radii[bin]);
      line.y.push_back(profile.charges[bin]);
    }
  }
  std::vector<Plot> plots{{"Growth of the oxide",
                           "Time (ps)",
                           "Å",
                           {{"Thickness", result.times, result.thickness},
                            {"Inner radius", result.times, result.inner_radius},
                            {"Outer radius", result.times, result.outer_radius}}},
                          {"Uptake",
                           "Time (ps)",
                           "Bound " + result.gas + " atoms",
                           {{"", result.times, result.uptake}}},
                          {"Temperature", "Time (ps)", "K", {result.temperature}},
                          densities};
  if (!charges.series.empty()) plots.push_back(charges);
  return {data, text, plots};
}

class Oxidation : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("STRUCTURE", &structure_, "The crystal of the particle, such as fcc:Al");
    declare_particle(arguments, particle_);
    arguments.allow("--temperature", &temperature_, "K", 1, 1e4);
    arguments.allow("--ensemble", &ensemble_, "nvt (the default), or nve to keep the heat in");
    arguments.allow("--time", &time_, "ps", 0.02, 1e6);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    const Structure cell = load_unit_cell(structure_);
    const std::string gas = gas_element(particle_.gas);
    if (std::ranges::count(cell.elements, gas) > 0)
      throw InputError("{}: give a crystal without {}, such as fcc:Al", structure_, gas);
    conditions.potential.type_of(gas);
    particle_.seed = conditions.seed;
    if (particle_.gas.ends_with('2')) particle_.bond = bond_length(conditions.potential, gas);
    // The heat of reaction makes fast atoms.
    Run run = conditions.start(
        "oxidation", make_nanoparticle(relaxed(conditions.potential, cell), particle_), 1);
    if (run.sample.elements.back() != gas) throw InputError("the box has no gas; raise --density");

    run.record_frames(time_ / 40).charges = conditions.potential.charge_model() != nullptr;
    run.record_series({Observable::temperature}, time_ / 40);
    const auto kind =
        is_ensemble(ensemble_, "nvt", "nve") ? Thermostat::nose_hoover : Thermostat::none;
    run.phases.push_back(
        {.time = time_, .start_kelvin = temperature_, .thermostat = {kind, temperature_}});
    return {run};
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    const std::vector<Frame> frames = read_frames(folder, runs[0]);
    const Structure& sample = runs[0].sample;
    OxidationResult result{gas_element(particle_.gas), particle_.diameter};
    result.supply = static_cast<double>(std::ranges::count(sample.elements, result.gas));
    for (const Frame& frame : frames) {
      const OxideScale scale({&frame, 1}, result.gas);
      result.times.push_back(frame.time);
      result.thickness.push_back(scale.thickness().value);
      result.inner_radius.push_back(scale.inner_radius());
      result.outer_radius.push_back(scale.outer_radius());
      result.uptake.push_back(scale.uptake());
    }
    const std::vector<double> kelvins = read_series(folder, runs[0]).at(Observable::temperature);
    result.temperature = {"", evenly(0, time_, kelvins.size()), kelvins};
    result.scale.emplace(std::span(frames).last(1 + frames.size() / 10), result.gas);
    result.elements = distinct_elements(sample);
    result.charged = !frames[0].extra.empty();
    return present(result);
  }

 private:
  std::string structure_, ensemble_ = "nvt";
  /// Denser than in the published run, so that a scale grows within picoseconds.
  ParticleOptions particle_{.density = 0.008};
  double temperature_ = 400, time_ = 10;
};

const Register<SimulationEntry> oxidation{simulation<Oxidation>(
    "oxidation", "A metal particle in oxygen: oxide thickness, charge and density profiles")};

}  // namespace
}  // namespace bornfit
