#include "workflows/simulate/thermodynamics/expansion_runs.hpp"

#include "workflows/simulate/dynamics/thermostat.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {
namespace {

bool is_cube(const Mat3& cell) {
  const CellParameters p = cell_parameters(cell);
  return std::max({std::abs(p.a - p.b), std::abs(p.a - p.c), std::abs(p.alpha - 90),
                   std::abs(p.beta - 90), std::abs(p.gamma - 90)}) < 1e-4;
}

}  // namespace

std::vector<Run> ExpansionRuns::plan(const Conditions& conditions, const Structure& sample) const {
  std::vector<Run> runs;
  for (const double kelvin : temperatures()) {
    Run run = conditions.start(fmt::format("{:g}K", kelvin), sample);
    run.shears = !is_cube(sample.cell);
    run.add("atom_modify sort 0 0 # so that an atom gets the same random forces in every run");
    start_heat_bath(run, conditions.potential, kelvin, 0.2, conditions.seed);
    run.add("fix move all nph {} 0 0 {:g} ptemp {:g} flip no", run.shears ? "tri" : "iso",
            barostat_time(from), kelvin);
    run.add("compute wandering all msd com yes");
    run.advance(equilibrate);
    // LAMMPS's own count of atoms has the shells in it.
    record_series(run,
                  {fmt::format("(vol/{})^(1.0/3.0)", sample.size()), "cella", "cellb", "cellc",
                   "c_wandering[4]"},
                  time, 100);
    runs.push_back(std::move(run));
  }
  return runs;
}

std::vector<ExpansionRuns::Records> ExpansionRuns::read(const std::filesystem::path& folder,
                                                        const std::vector<Run>& runs) {
  std::vector<Records> records;
  for (const Run& run : runs) records.push_back(read_series(folder, run, columns));
  return records;
}

Estimate ExpansionRuns::coefficient(const std::vector<Records>& records, Column column) const {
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

}  // namespace bornfit
