#include "workflows/sampling/dynamic_expansion.hpp"

#include "lib/properties/property.hpp"
#include "structures/builders/samples.hpp"
#include "workflows/simulate/thermodynamics/expansion_runs.hpp"

namespace bornfit {
namespace {

double temperature_of(const Target& target) { return target.node.number_or("temperature", 300); }

}  // namespace

bool DynamicExpansion::suits(const Target& target) {
  constexpr double coldest = 250;
  return temperature_of(target) >= coldest;
}

Estimate DynamicExpansion::run(const Conditions& conditions, LammpsRunner& runner) const {
  constexpr double half_range = 40;
  constexpr int atoms = 256;
  const double kelvin = temperature_of(target_);
  const ExpansionRuns plan{
      .from = kelvin - half_range, .to = kelvin + half_range, .equilibrate = 3, .time = 12};
  const Structure cell = relaxed(conditions.potential, crystal_.crystal.conventional());
  const std::vector<Run> runs = plan.plan(conditions, repeated(cell, copies_for(cell, atoms)));
  runner.execute(runs);
  const Estimate per_kelvin = plan.coefficient(ExpansionRuns::read(runner.folder(), runs));
  return {1e6 * per_kelvin.value, 1e6 * per_kelvin.error};
}

void DynamicExpansion::calibrate(const Estimate& measured, const Potential& potential) {
  measured_ = measured;
  factor_ = measured.value / quasi_harmonic(potential);
}

double DynamicExpansion::quasi_harmonic(const Potential& potential) const {
  return TargetBlock(potential, {crystal_}, {target_}).compute(potential.values(), true).front();
}

std::unique_ptr<Property> DynamicExpansion::corrected(
    std::unique_ptr<Property> quasi_harmonic) const {
  return make_property([factor = factor_, inner = std::move(quasi_harmonic)](const auto& trial) {
    return factor * inner->evaluate(trial);
  });
}

}  // namespace bornfit
