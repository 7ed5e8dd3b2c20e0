// A metal against a compound of another metal, as in thermite: docs/thermite.md.

#include <numeric>

#include "structures/builders/bilayer.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/neighbours.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"
#include "workflows/simulate/simulation.hpp"

namespace bornfit {
namespace {

/// What has become of one metal, frame by frame.
struct MetalHistory {
  std::string element;
  /// Its share of all bonds between the anion and a metal.
  std::vector<double> bond_share;
  /// The share of its atoms that have at most one such bond: those of a metal or its surface.
  std::vector<double> metallic_share;
};

struct ReactionResult {
  std::string anion;
  /// By frame, ps.
  std::vector<double> times;
  std::vector<MetalHistory> metals;
  /// K, and the potential energy in eV per atom.
  Series temperature, energy;
  /// Across the layers, for each element.
  std::vector<Series> first_profiles, last_profiles;
};

/// By atom, the anions that it is bonded to; zero for an anion.
std::vector<int> bonds_to_anion(const Structure& structure, const std::string& anion) {
  constexpr double slack = 1.25;  // times the sum of the covalent radii
  std::map<std::string, double> longest;
  double reach = 0;
  for (const std::string& element : distinct_elements(structure)) {
    longest[element] = slack * (covalent_radius(element) + covalent_radius(anion));
    reach = std::max(reach, longest[element]);
  }
  std::vector<int> bonds(structure.size());
  for (const AtomPair& pair : find_pairs(structure, reach)) {
    const bool anion_first = structure.elements[pair.first] == anion;
    if (anion_first == (structure.elements[pair.second] == anion)) continue;
    const int metal = anion_first ? pair.second : pair.first;
    if (norm(pair_vector(structure, pair)) < longest[structure.elements[metal]]) ++bonds[metal];
  }
  return bonds;
}

void add_frame(ReactionResult& result, const Frame& frame) {
  const std::vector<int> bonds = bonds_to_anion(frame.structure, result.anion);
  const double all_bonds = std::max(1, std::accumulate(bonds.begin(), bonds.end(), 0));
  result.times.push_back(frame.time);
  for (MetalHistory& metal : result.metals) {
    double atoms = 0, own_bonds = 0, metallic = 0;
    for (std::size_t k = 0; k < bonds.size(); ++k) {
      if (frame.structure.elements[k] != metal.element) continue;
      ++atoms;
      own_bonds += bonds[k];
      metallic += bonds[k] <= 1 ? 1 : 0;
    }
    metal.bond_share.push_back(own_bonds / all_bonds);
    metal.metallic_share.push_back(metallic / atoms);
  }
}

/// Atoms per Å³ along z, each smeared so that single planes of atoms do not show.
std::vector<Series> layer_profiles(const Structure& structure) {
  constexpr double smearing = 1.2;  // Å
  const double period = structure.cell[2].z;
  const double peak = period / structure.volume() / (smearing * std::sqrt(2 * std::numbers::pi));
  std::vector<Series> profiles;
  for (const std::string& element : distinct_elements(structure)) {
    Series& profile = profiles.emplace_back(Series{element, evenly(0, period, 101)});
    for (const double z : profile.x) {
      double& density = profile.y.emplace_back();
      for (std::size_t k = 0; k < structure.size(); ++k) {
        if (structure.elements[k] != element) continue;
        const double offset = std::remainder(structure.positions[k].z - z, period) / smearing;
        density += peak * std::exp(-offset * offset / 2);
      }
    }
  }
  return profiles;
}

Presentation present(const ReactionResult& result) {
  // The atoms start at twice the temperature, and take this long to give up half of it, ps.
  constexpr double settling = 0.1;
  const Series& history = result.temperature;
  const auto settled = std::lower_bound(history.x.begin(), history.x.end() - 1, settling);
  const double hottest =
      *std::max_element(history.y.begin() + (settled - history.x.begin()), history.y.end());
  Json data = {{"highest_temperature", hottest}, {"history", {{"time", result.times}}}};
  Table table{"", {"Per cent", "At the start", "At the end"}};
  Plot progress{"Progress of the reaction", "Time (ps)", "Share"};
  const auto show = [&](const std::string& key, const std::string& element,
                        const std::string& label, const std::vector<double>& shares) {
    data[key][element] = shares.back();
    data["history"][key][element] = shares;
    table.add({label, fmt::format("{:.0f}", 100 * shares.front()),
               fmt::format("{:.0f}", 100 * shares.back())});
    progress.series.push_back({label, result.times, shares});
  };
  for (const auto& [element, bond_share, metallic_share] : result.metals) {
    show("bond_share", element, fmt::format("{}'s bonds to {}", result.anion, element), bond_share);
    show("metallic_share", element, element + " that is metallic", metallic_share);
  }
  for (const Series& profile : result.last_profiles)
    data["profiles"][profile.label] = {{"height", profile.x}, {"density", profile.y}};
  return {data,
          fmt::format("{}The highest temperature was {:.0f} K.\n", to_text(table), hottest),
          {progress,
           {"Temperature", "Time (ps)", "K", {result.temperature}},
           {"Potential energy", "Time (ps)", "eV per atom", {result.energy}},
           {"Density at the start", "Height (Å)", "Atoms per Å³", result.first_profiles},
           {"Density at the end", "Height (Å)", "Atoms per Å³", result.last_profiles}}};
}

class Reaction : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("METAL", &metal_, "The crystal of one layer, such as fcc:Al");
    arguments.require("COMPOUND", &compound_, "That of the other, such as hematite");
    arguments.allow("--atoms", &layers_.atoms, "About how many in all", 50, 1e7);
    arguments.allow("--fraction", &layers_.fraction,
                    "The metal's share of the atoms; by default 2/7, as in 2 Al + Fe2O3", 0.01,
                    0.99);
    arguments.allow("--width", &layers_.width, "The least along the layers, Å", 5, 1000);
    arguments.allow("--temperature", &temperature_, "At the start, K", 1, 1e4);
    arguments.allow("--ensemble", &ensemble_,
                    "nph (the default) keeps the heat in; npt takes it away");
    arguments.allow("--time", &time_, "ps", 0.02, 1e6);
    arguments.allow("--cooling", &cooling_, "ps more, in which it is cooled to 300 K", 0, 1e6);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    const bool thermostat = !is_ensemble(ensemble_, "nph", "npt");
    // The heat of reaction makes fast atoms.
    Run run = conditions.start("reaction", build_layers(conditions.potential), 1.5);
    run.minimisation = {0.1, 100, 1000};
    run.record_frames(time_ / 40);
    run.record_series({Observable::temperature, Observable::energy}, time_ / 80);
    // Half of the starting heat goes into the potential energy at once.
    run.phases.push_back(
        {.time = time_,
         .start_kelvin = 2 * temperature_,
         .thermostat = {thermostat ? Thermostat::berendsen : Thermostat::none, temperature_},
         .barostat = {Barostat::length_z}});
    if (cooling_ > 0) {
      run.hold(cooling_);
      run.phases.back().thermostat = {.kind = Thermostat::berendsen, .end = 300};
    }
    return {run};
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    ReactionResult result{anion_};
    for (const std::string& element : distinct_elements(runs[0].sample)) {
      if (element != anion_) result.metals.push_back({element});
    }
    const std::vector<Frame> frames = read_frames(folder, runs[0]);
    for (const Frame& frame : frames) add_frame(result, frame);
    Records series = read_series(folder, runs[0]);
    const std::vector<double> times =
        evenly(0, time_ + cooling_, series[Observable::temperature].size());
    result.temperature = {"", times, series[Observable::temperature]};
    result.energy = {"", times, series[Observable::energy]};
    result.first_profiles = layer_profiles(frames.front().structure);
    result.last_profiles = layer_profiles(frames.back().structure);
    return present(result);
  }

 private:
  Structure build_layers(const Potential& potential) {
    const Structure metal = load_unit_cell(metal_), compound = load_unit_cell(compound_);
    if (!std::ranges::all_of(metal.elements, is_metallic))
      throw InputError("{}: the first crystal must be a metal, such as fcc:Al", metal_);
    std::vector<std::string> anions = distinct_elements(compound);
    std::erase_if(anions, is_metallic);
    if (anions.size() != 1)
      throw InputError("{}: the second crystal must have one non-metal, as hematite has",
                       compound_);
    anion_ = anions[0];

    const Crystal first = make_crystal(relaxed(potential, metal));
    const Crystal second = make_crystal(relaxed(potential, compound));
    // A wider cell allows a closer match.
    constexpr double most_strain = 0.05;
    for (BilayerOptions wider = layers_; wider.width < layers_.width + 30; ++wider.width) {
      Bilayer layers = make_bilayer(first, second, wider);
      if (layers.strain <= most_strain) return std::move(layers.structure);
    }
    throw InputError("{} fits {} only with a strain of over {:g}%; raise --width", metal_,
                     compound_, 100 * most_strain);
  }

  std::string metal_, compound_, anion_, ensemble_ = "nph";
  BilayerOptions layers_{.atoms = 500, .fraction = 2.0 / 7};
  double temperature_ = 1200, time_ = 25, cooling_ = 0;
};

const Register<SimulationEntry> reaction{simulation<Reaction>(
    "reaction", "Layers of a metal and an oxide that react: who holds the oxygen, and the heat")};

}  // namespace
}  // namespace bornfit
