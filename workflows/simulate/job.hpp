#pragma once

#include "workflows/simulate/simulation.hpp"

namespace bornfit {

/// A whole simulation: its inputs, its runs in LAMMPS, their analysis, result.json and report.html.
class SimulationJob {
 public:
  explicit SimulationJob(const SimulationEntry& entry);
  SimulationJob(const SimulationJob&) = delete;
  SimulationJob& operator=(const SimulationJob&) = delete;

  /// The simulation's own settings, and then those that all have. Fill them before `run`.
  const Options& options() const { return options_; }
  Presentation run(const Potential& potential);

  /// Whether `run` stops once it has given the cost.
  bool only_estimates() const { return estimate_; }
  const std::string& folder() const { return lammps_.folder; }
  /// Of the last `run`: "2 runs of 500 atoms for 25 ps".
  const std::string& size() const { return size_; }

 private:
  /// The start of result.json. It also sets `size`.
  Json describe(const Potential& potential, const std::vector<Run>& runs);
  /// All that the runs depend on.
  Json inputs(const Potential& potential, const Run& first) const;
  /// Whether the folder holds an earlier start on these inputs, to go on from.
  bool continues(const Json& inputs) const;
  std::string estimate_cost(LammpsRunner& runner, const Run& small, const std::vector<Run>& runs,
                            Json& data) const;

  std::string name_, size_;
  std::unique_ptr<Simulation> simulation_;
  Options options_;
  /// So many of the first options bear on the result, and the rest on how it is computed.
  std::size_t physical_options_ = 0;
  LammpsOptions lammps_;
  double time_step_ = 0;
  int seed_ = 1;
  bool paper_size_ = false, estimate_ = false, resume_ = false;
};

}  // namespace bornfit
