#include "structures/builders/samples.hpp"
#include "structures/io/load.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"
#include "workflows/simulate/simulation.hpp"

namespace bornfit {
namespace {

/// The columns of a run's series.
enum Column { width, length_a, length_b, length_c, wandering, columns };
using Records = std::vector<std::vector<double>>;

bool is_cube(const Mat3& cell) {
  const CellParameters p = cell_parameters(cell);
  return std::max({std::abs(p.a - p.b), std::abs(p.a - p.c), std::abs(p.alpha - 90),
                   std::abs(p.beta - 90), std::abs(p.gamma - 90)}) < 1e-4;
}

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
  Series means{"", kelvins};
  text += "\n  T (K)  Volume per atom (Å³)\n";
  for (std::size_t k = 0; k < kelvins.size(); ++k) {
    put(data["temperatures"].emplace_back(Json{{"temperature", kelvins[k]}}), "volume_per_atom",
        result.volumes[k]);
    text += fmt::format("{:7.1f}  {}\n", kelvins[k], to_string(result.volumes[k], 4));
    means.y.push_back(result.volumes[k].value);
    means.errors.push_back(result.volumes[k].error);
  }
  return {data,
          text,
          {{"Thermal expansion", "Temperature (K)", "Volume per atom (Å³)", {means}},
           {"Size during the runs", "Time (ps)", "(Volume per atom)^⅓ (Å)", result.histories}}};
}

/// The mean coefficient α = (dL/dT) / L(first temperature) at zero pressure, where L = V^⅓.
///
/// Every temperature gets the same random forces. The atoms then follow nearly the same path but
/// for its amplitude, and most of the noise cancels in the difference. The error bar is that of
/// the series of slopes, so it holds however well that works.
class Expansion : public Simulation {
 public:
  void declare(Options& arguments) override {
    arguments.require("STRUCTURE", &structure_, structure_help);
    arguments.allow("--from", &from_, "The lowest temperature, K", 1, 1e4);
    arguments.allow("--to", &to_, "The highest temperature, K", 1, 1e4);
    arguments.allow("--points", &points_, "The number of temperatures", 2, 100);
    arguments.allow("--solutes", &solutes_, "Alloy it at random: atomic percentages, Mg:1,Si:0.5");
    arguments.allow("--by-weight", &by_weight_, "The percentages are by weight");
    arguments.allow("--atoms", &atoms_, "About how many atoms", 1, limits::atoms);
    arguments.allow("--equilibrate", &equilibrate_, "Time before measuring, ps", 0.01, 1e6);
    arguments.allow("--time", &time_, "Time of measuring at each temperature, ps", 0.1, 1e6);
  }

  std::vector<Run> plan(const Conditions& conditions) override {
    if (to_ <= from_) throw InputError("--to {} must be above --from {}", to_, from_);
    Structure sample = load_periodic(structure_);
    if (is_unit_cell(sample)) sample = relaxed(conditions.potential, sample);
    sample = repeated(sample, copies_for(sample, atoms_));
    if (!solutes_.empty()) {
      sample = random_alloy(sample, sample.elements[0], parse_solutes(solutes_, "--solutes"),
                            by_weight_, conditions.seed);
    }
    std::vector<Run> runs;
    for (const double kelvin : temperatures()) {
      Run run = conditions.start(fmt::format("{:g}K", kelvin), sample);
      run.shears = !is_cube(sample.cell);
      run.add("atom_modify sort 0 0 # so that an atom gets the same random forces in every run");
      run.add("velocity all create {:g} {} mom yes", kelvin, conditions.seed);
      run.add("fix heat all langevin {0:g} {0:g} 0.2 {1} zero yes", kelvin, conditions.seed);
      run.add("fix move all nph {} 0 0 {:g} ptemp {:g} flip no", run.shears ? "tri" : "iso",
              barostat_time(from_), kelvin);
      run.add("compute wandering all msd com yes");
      run.advance(equilibrate_);
      record_series(run, {"(vol/atoms)^(1.0/3.0)", "cella", "cellb", "cellc", "c_wandering[4]"},
                    time_, 100);
      runs.push_back(std::move(run));
    }
    return runs;
  }

  Presentation analyse(const std::vector<Run>& runs,
                       const std::filesystem::path& folder) const override {
    std::vector<Records> records;
    for (const Run& run : runs) records.push_back(read_series(folder, run, columns));
    ExpansionResult result{coefficient(records, width), {}, temperatures()};
    for (const Column column : {length_a, length_b, length_c}) {
      if (runs[0].shears) result.along_axes.push_back(coefficient(records, column));
    }
    for (std::size_t k = 0; k < runs.size(); ++k) {
      const std::vector<double>& sizes = records[k][width];
      const Estimate size = time_average(sizes);
      result.volumes.push_back({std::pow(size.value, 3), 3 * size.value * size.value * size.error});
      result.histories.push_back({runs[k].name, evenly(0, time_, sizes.size()), sizes});
      if (records[k][wandering].back() > size.value * size.value / 2) {
        warn(fmt::format("at {:g} K the atoms left their sites: the sample is no longer that solid",
                         result.temperatures[k]));
      }
    }
    return present(result);
  }

 private:
  std::vector<double> temperatures() const { return evenly(from_, to_, points_); }

  Estimate coefficient(const std::vector<Records>& records, Column column) const {
    const std::vector<double> weights = slope_weights(temperatures());
    const double length = time_average(records[0][column]).value;
    std::vector<double> slopes(records[0][column].size());
    for (std::size_t k = 0; k < records.size(); ++k) {
      if (records[k][column].size() != slopes.size()) {
        throw InputError("the runs differ in length; let each of them finish");
      }
      for (std::size_t row = 0; row < slopes.size(); ++row) {
        slopes[row] += weights[k] * records[k][column][row] / length;
      }
    }
    return time_average(slopes, 10);
  }

  std::string structure_, solutes_;
  bool by_weight_ = false;
  double from_ = 293, to_ = 373, equilibrate_ = 4, time_ = 20;
  int points_ = 2, atoms_ = 256;
};

const Register<SimulationEntry> expansion{
    simulation<Expansion>("expansion", "Thermal expansion at zero pressure")};

}  // namespace
}  // namespace bornfit
