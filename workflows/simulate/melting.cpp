#include "structures/io/load.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/coexistence.hpp"

namespace bornfit {
namespace {

Presentation present(const Melting& melting, const Structure& cell) {
  const SolidAndLiquid& phases = melting.phases;
  Json data = {{"solid_fractions", melting.solid_fractions}};
  put(data, "melting_point", melting.temperature);
  put(data, "latent_heat", phases.latent_heat());
  Table table{"", {"At the melting point", "Density (g/cm³)", "Volume (Å³/atom)"}};
  for (const auto& [name, state] :
       {std::pair<std::string, BulkState>{"solid", phases.solid}, {"liquid", phases.liquid}}) {
    const double density = mass_density(cell, state.volume.value);
    const Estimate estimate{density, density * state.volume.error / state.volume.value};
    put(data, name + "_density", estimate);
    put(data, name + "_volume_per_atom", state.volume);
    table.add({name, to_string(estimate, 3), to_string(state.volume, 3)});
  }
  data["liquid_diffusion"] = phases.liquid.diffusion;
  const auto shares = mapped(melting.solid_fractions,
                             [](double share) { return fmt::format("{:.0f}%", 100 * share); });

  Plot plot{"Crystal and liquid side by side", "Time (ps)", "Temperature (K)", melting.histories};
  const double kelvin = melting.temperature.value;
  plot.series.push_back({"Melting point", {0, melting.histories[0].x.back()}, {kelvin, kelvin}});
  return {data,
          fmt::format("Melting point of {}: {} K\nLatent heat: {} eV/atom\n\n{}\nBoth phases "
                      "lasted: the crystal ended with {} of the atoms.\n",
                      formula(cell), to_string(melting.temperature, 0),
                      to_string(phases.latent_heat(), 4), to_text(table), join(shares, " and ")),
          {plot}};
}

class MeltingSimulation : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("STRUCTURE", &structure_, structure_help);
    arguments.allow("--start", &start_, "The temperature to start from, K; 0 to search for it", 0,
                    2e4);
    options_.declare(arguments);
  }

  bool prefers_kim() const override { return true; }

  std::vector<Run> plan(const Conditions& conditions) override {
    load_unit_cell(structure_);
    runs_.emplace(conditions, in_conventional_frame(load_crystal(structure_)).conventional());
    return start_ > 0 ? std::vector<Run>{} : std::vector{runs_->heating()};
  }

  void follow_up(LammpsRunner& runner) override {
    start_ = start_ > 0 ? start_ : runs_->locate(runner, runs_->guess(runner.folder()));
    melting_ = runs_->measure(runner, start_, options_);
    require_same_crystal(*melting_, structure_);
  }

  std::vector<Run> typical_follow_up() const override {
    constexpr double typical_temperature = 1300;
    return runs_->plan(runs_->as_at(start_ > 0 ? start_ : typical_temperature), options_);
  }

  Presentation analyse(const std::vector<Run>& /*runs*/,
                       const std::filesystem::path& /*folder*/) const override {
    return present(*melting_, runs_->cell());
  }

 private:
  std::string structure_;
  double start_ = 0;
  CoexistenceOptions options_;
  std::optional<MeltingRuns> runs_;
  std::optional<Melting> melting_;
};

const Register<SimulationEntry> melting_simulation{simulation<MeltingSimulation>(
    "melting", "Melting point and latent heat, by coexistence of crystal and liquid")};

}  // namespace
}  // namespace bornfit
