#include "structures/builders/samples.hpp"
#include "structures/io/load.hpp"
#include "support/limits.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/expansion_runs.hpp"

namespace bornfit {
namespace {

struct ExpansionResult {
  /// 1/K: the mean, and along a, b and c unless the cell is a cube.
  Estimate linear;
  std::vector<Estimate> along_axes;
  /// By run: K, Å³ per atom, and its cube root against time.
  std::vector<double> temperatures;
  std::vector<Estimate> volumes;
  std::vector<Series> histories;
};

Presentation present(const ExpansionResult& result) {
  const std::vector<double>& kelvins = result.temperatures;
  Json data;
  put(data, "linear_expansion", result.linear);
  std::string text = fmt::format("Linear expansion from {:g} to {:g} K: ({}) × 10⁻⁶ /K\n",
                                 kelvins.front(), kelvins.back(), to_string(result.linear, 2, 1e6));
  for (std::size_t k = 0; k < result.along_axes.size(); ++k) {
    put(data, fmt::format("expansion_{}", "abc"[k]), result.along_axes[k]);
    text += fmt::format("  along {}: {}\n", "abc"[k], to_string(result.along_axes[k], 2, 1e6));
  }
  const Series means = with_errors("", kelvins, result.volumes);
  text += "\n  T (K)  Volume per atom (Å³)\n";
  for (std::size_t k = 0; k < kelvins.size(); ++k) {
    put(data["temperatures"].emplace_back(Json{{"temperature", kelvins[k]}}), "volume_per_atom",
        result.volumes[k]);
    text += fmt::format("{:7.1f}  {}\n", kelvins[k], to_string(result.volumes[k], 4));
  }
  return {data,
          text,
          {{"Thermal expansion", "Temperature (K)", "Volume per atom (Å³)", {means}},
           {"Size during the runs", "Time (ps)", "(Volume per atom)^⅓ (Å)", result.histories}}};
}

class Expansion : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("STRUCTURE", &structure_, structure_help);
    arguments.allow("--from", &runs_.from, "The lowest temperature, K", 1, 1e4);
    arguments.allow("--to", &runs_.to, "The highest temperature, K", 1, 1e4);
    arguments.allow("--points", &runs_.points, "The number of temperatures", 2, 100);
    arguments.allow("--solutes", &solutes_, "Alloy it at random: atomic percentages, Mg:1,Si:0.5");
    arguments.allow("--by-weight", &by_weight_, "The percentages are by weight");
    arguments.allow("--atoms", &atoms_, "About how many atoms", 1, limits::atoms);
    arguments.allow("--equilibrate", &runs_.equilibrate, "Time before measuring, ps", 0.01, 1e6);
    arguments.allow("--time", &runs_.time, "Time of measuring at each temperature, ps", 0.1, 1e6);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    if (runs_.to <= runs_.from)
      throw InputError("--to {} must be above --from {}", runs_.to, runs_.from);
    Structure sample = load_periodic(structure_);
    if (is_unit_cell(sample)) sample = relaxed(conditions.potential, sample);
    sample = repeated(sample, copies_for(sample, atoms_));
    if (!solutes_.empty()) {
      sample = random_alloy(sample, sample.elements[0], parse_solutes(solutes_, "--solutes"),
                            by_weight_, conditions.seed);
    }
    return runs_.plan(conditions, sample);
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    using enum Observable;
    const auto records = ExpansionRuns::read(folder, runs);
    ExpansionResult result{runs_.coefficient(records), {}, runs_.temperatures()};
    for (const auto column : {length_a, length_b, length_c}) {
      if (runs[0].shears()) result.along_axes.push_back(runs_.coefficient(records, column));
    }
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const std::vector<double>& sizes = records[k].at(spacing);
      const Estimate size = time_average(sizes);
      result.volumes.push_back({std::pow(size.value, 3), 3 * size.value * size.value * size.error});
      result.histories.push_back({runs[k].name, evenly(0, runs_.time, sizes.size()), sizes});
      if (records[k].at(displacement).back() > size.value * size.value / 2) {
        throw CalculationError(
            "at {:g} K the atoms left their sites, so the sample is no longer that solid; lower "
            "--to, or see what becomes of it with `simulate anneal`",
            result.temperatures[k]);
      }
    }
    return present(result);
  }

 private:
  std::string structure_, solutes_;
  bool by_weight_ = false;
  int atoms_ = 256;
  ExpansionRuns runs_;
};

const Register<SimulationEntry> expansion{
    simulation<Expansion>("expansion", "Thermal expansion at zero pressure")};

}  // namespace
}  // namespace bornfit
