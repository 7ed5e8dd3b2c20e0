#include "structures/builders/samples.hpp"
#include "structures/io/load.hpp"
#include "support/limits.hpp"
#include "workflows/simulate/dynamics/correlations.hpp"
#include "workflows/simulate/dynamics/stability.hpp"
#include "workflows/simulate/simulation.hpp"

namespace bornfit {
namespace {

struct AnnealResult {
  std::string formula;
  double temperature = 0;
  Stability stability;
  /// Per atom, Å³: the mean, and against time.
  Estimate volume;
  Series volumes;
  std::vector<PairDistribution> pairs;
  std::vector<AngleDistribution> angle_distributions;
  /// If it was a crystal and still is.
  std::optional<std::vector<Tracked>> distances, angles;
};

/// Adds data[LABEL], a list in order of the starting value, and returns it as a table.
std::string add_tracked(const std::vector<Tracked>& groups, const std::string& heading,
                        int decimals, Json& data) {
  Table table{"", {heading, "As given", "Mean", "Change"}};
  for (const Tracked& group : groups) {
    Json entry = {{"given", group.start}};
    put(entry, "mean", group.mean);
    data[group.label].push_back(entry);
    table.add({group.label, fmt::format("{:.{}f}", group.start, decimals),
               to_string(group.mean, decimals),
               fmt::format("{:+.1f}%", 100 * (group.mean.value / group.start - 1))});
  }
  return "\n" + to_text(table);
}

std::string add_pairs(const std::vector<PairDistribution>& pairs, Json& data, Plot& plot) {
  Table table{"", {"Pair", "First peak (Å)", "Minimum (Å)", "Coordination", "Reversed"}};
  for (const PairDistribution& pair : pairs) {
    Json& entry = data[pair.label];
    put(entry, "first_peak", pair.first_peak);
    entry["first_minimum"] = pair.first_minimum;
    put(entry, "coordination", pair.coordination);
    put(entry, "reverse_coordination", pair.reverse_coordination);
    entry["r"] = pair.r;
    entry["g"] = pair.g;
    table.add({pair.label, to_string(pair.first_peak, 3), fmt::format("{:.2f}", pair.first_minimum),
               to_string(pair.coordination, 2), to_string(pair.reverse_coordination, 2)});
    plot.series.push_back({pair.label, pair.r, pair.g});
  }
  return "\n" + to_text(table);
}

Presentation present(const AnnealResult& result) {
  const Stability& stability = result.stability;
  Json data = {{"temperature", result.temperature},
               {"crystalline", stability.crystalline},
               {"displaced_fraction", stability.displaced},
               {"volume_change", stability.volume_change},
               {"distortion", stability.distortion}};
  put(data, "volume_per_atom", result.volume);
  std::string text =
      fmt::format("{} at {:g} K {} its structure:\n{}.\n", result.formula, result.temperature,
                  stability.crystalline ? "KEPT" : "LOST", stability.reason);
  Plot pairs{"Pair distributions", "Distance (Å)", "g(r)"};
  text += add_pairs(result.pairs, data["pairs"], pairs);
  Plot angles{"Bond angles", "Angle (°)", "Probability per degree"};
  for (const AngleDistribution& found : result.angle_distributions) {
    data["angle_distributions"][found.label] = {{"angle", found.angles},
                                                {"density", found.density}};
    angles.series.push_back({found.label, found.angles, found.density});
  }
  if (result.distances)
    text += add_tracked(*result.distances, "Distance (Å)", 3, data["distances"]);
  if (result.angles) text += add_tracked(*result.angles, "Angle (°)", 2, data["angles"]);
  return {data,
          text,
          {pairs, angles, {"Volume", "Time (ps)", "Volume per atom (Å³)", {result.volumes}}}};
}

class Anneal : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("STRUCTURE", &structure_, structure_help);
    arguments.allow("--temperature", &temperature_, "K", 1, 1e4);
    arguments.allow("--ensemble", &ensemble_, "npt (the default): zero stress; nvt: a fixed cell");
    arguments.allow("--as-given", &as_given_, "Start from the cell as given, not the relaxed one");
    arguments.allow("--atoms", &atoms_, "About how many atoms", 1, limits::atoms);
    arguments.allow("--equilibrate", &equilibrate_, "Time before measuring, ps", 0, 1e6);
    arguments.allow("--time", &time_, "Time of measuring, ps", 0.05, 1e6);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    if (equilibrate_ > 20 * time_) {
      throw InputError("--time {} is too short for --equilibrate {}", time_, equilibrate_);
    }
    const Structure cell = load_periodic(structure_);
    const IntVec3 copies = copies_for(cell, atoms_);
    crystal_ = is_unit_cell(cell) ? std::optional(repeated(cell, copies)) : std::nullopt;
    const Structure start = crystal_ && !as_given_ ? relaxed(conditions.potential, cell) : cell;
    return {plan_anneal(conditions.start("anneal", repeated(start, copies)), temperature_,
                        is_ensemble(ensemble_, "nvt", "npt"), equilibrate_ + time_)};
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    const Run& run = runs[0];
    const std::vector<Frame> frames = read_frames(folder, run);
    std::vector<Structure> snapshots = follow_sample(run, frames);
    AnnealResult result{formula(run.sample), temperature_, judge_stability(snapshots)};
    result.volumes = {"", mapped(frames, &Frame::time), mapped(frames, [](const Frame& frame) {
                        return std::pow(mean_spacing(frame.structure), 3);
                      })};
    const long early = std::count_if(frames.begin(), frames.end() - 2,
                                     [&](const Frame& frame) { return frame.time < equilibrate_; });
    snapshots.erase(snapshots.begin(), snapshots.begin() + early);
    result.volume = time_average(std::span(result.volumes.y).subspan(early), 8);
    const double bond = nearest_neighbour_distance(run.sample);
    result.pairs = pair_distributions(snapshots, 3 * bond);
    result.angle_distributions = angle_distributions(snapshots, 1.25 * bond);
    if (crystal_ && result.stability.crystalline) {
      result.distances = track_distances(*crystal_, snapshots, 1.74 * mean_spacing(*crystal_));
      result.angles =
          track_angles(*crystal_, snapshots, 1.12 * nearest_neighbour_distance(*crystal_));
    }
    return present(result);
  }

 private:
  std::string structure_, ensemble_ = "npt";
  bool as_given_ = false;
  double temperature_ = 300, equilibrate_ = 2, time_ = 8;
  int atoms_ = 250;
  /// The sample with its cell as given, if it is a crystal.
  std::optional<Structure> crystal_;
};

const Register<SimulationEntry> anneal{simulation<Anneal>(
    "anneal", "Hold a crystal at a temperature: stability, pair distributions and bond angles")};

}  // namespace
}  // namespace bornfit
