#pragma once

#include "support/io/options.hpp"
#include "support/io/presentation.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

namespace bornfit {

/// A kind of computer experiment: it plans runs of LAMMPS and makes sense of what they record.
class Simulation {
 public:
  virtual ~Simulation() = default;
  /// Its own settings.
  virtual void declare(Options& arguments) = 0;
  /// The same settings always give the same runs. There may be none if there is a follow-up.
  virtual std::vector<Run> plan(const Conditions& conditions) = 0;
  /// Whether it is long enough to be worth the fastest format, and not the plainest.
  virtual bool prefers_kim() const { return false; }
  /// Makes any further runs, which depend on the outcome of the planned ones.
  virtual void follow_up(LammpsRunner& /*runner*/) {}
  /// If there are such: the main ones, or before they are made, runs of about their cost.
  virtual std::vector<Run> typical_follow_up() const { return {}; }
  /// Measures the runs of the last plan into a struct of its own, and presents that.
  virtual Presentation analyse(const std::vector<Run>& runs,
                               const std::filesystem::path& folder) const = 0;
};

struct SimulationEntry {
  static constexpr const char* kind = "simulation";
  std::string name;
  std::string description;
  std::function<std::unique_ptr<Simulation>()> make;
};

template <class Kind>
SimulationEntry simulation(const char* name, const char* description) {
  return {name, description, [] { return std::make_unique<Kind>(); }};
}

/// Points with error bars.
inline Series with_errors(std::string label, std::vector<double> x, std::span<const Estimate> y) {
  return {std::move(label), std::move(x), mapped(y, &Estimate::value), mapped(y, &Estimate::error)};
}

/// Sets KEY and KEY_error.
inline void put(Json& object, const std::string& key, const Estimate& estimate) {
  object[key] = estimate.value;
  object[key + "_error"] = estimate.error;
}

}  // namespace bornfit
