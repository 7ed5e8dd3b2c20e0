#include "workflows/simulate/thermodynamics/expansion_runs.hpp"

namespace bornfit {
namespace {

bool is_cube(const Mat3& cell) {
  const CellParameters p = cell_parameters(cell);
  return std::max({std::abs(p.a - p.b), std::abs(p.a - p.c), std::abs(p.alpha - 90),
                   std::abs(p.beta - 90), std::abs(p.gamma - 90)}) < 1e-4;
}

}  // namespace

std::vector<Run> ExpansionRuns::plan(const Conditions& conditions, const Structure& sample) const {
  return mapped(temperatures(), [&](double kelvin) {
    Run run = conditions.start(fmt::format("{:g}K", kelvin), sample);
    run.repeats_noise = run.allows_shells = true;
    const auto freedom = is_cube(sample.cell) ? Barostat::volume : Barostat::lengths_and_angles;
    run.phases.push_back({.time = equilibrate,
                          .start_kelvin = kelvin,
                          .thermostat = {Thermostat::langevin, kelvin, 0.2},
                          .barostat = {freedom, barostat_time(from), kelvin}});
    using enum Observable;
    run.record_series({spacing, length_a, length_b, length_c, displacement}, time / 100);
    run.hold(time);
    return run;
  });
}

std::vector<Records> ExpansionRuns::read(const std::filesystem::path& folder,
                                         const std::vector<Run>& runs) {
  return mapped(runs, [&](const Run& run) { return read_series(folder, run); });
}

Estimate ExpansionRuns::coefficient(const std::vector<Records>& records, Observable length) const {
  const std::vector<double> weights = slope_weights(temperatures());
  const double first = mean(records[0].at(length));
  std::vector<double> slopes(records[0].at(length).size());
  for (std::size_t k = 0; k < records.size(); ++k) {
    for (std::size_t row = 0; row < slopes.size(); ++row) {
      slopes[row] += weights[k] * records[k].at(length)[row] / first;
    }
  }
  return time_average(slopes, 10);
}

}  // namespace bornfit
