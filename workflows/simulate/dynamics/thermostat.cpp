#include "workflows/simulate/dynamics/thermostat.hpp"

#include "lib/engine/coulomb/charge_model.hpp"

namespace bornfit {
namespace {

/// The compute that the exported potential.in defines.
constexpr std::string_view ion_temperature = "ion_temperature";

}  // namespace

bool has_shells(const Potential& potential) {
  const ChargeModel* charges = potential.charge_model();
  return charges != nullptr &&
         std::ranges::any_of(charges->ions(potential.values()), &Ion<double>::has_shell);
}

void start_heat_bath(Run& run, const Potential& potential, double kelvin, double damping,
                     int seed) {
  if (!has_shells(potential)) {
    run.add("velocity all create {:g} {} mom yes", kelvin, seed);
    run.add("fix heat all langevin {0:g} {0:g} {1:g} {2} zero yes", kelvin, damping, seed);
    return;
  }
  run.add("velocity all create {:g} {} mom yes bias yes temp {}", kelvin, seed, ion_temperature);
  run.add("velocity all scale {:g} temp {}", kelvin, ion_temperature);
  // Langevin's forces would shake each shell against its core.
  run.add("fix heat all temp/berendsen {0:g} {0:g} {1:g}", kelvin, damping);
  spare_shells(run, potential, "heat");
}

void spare_shells(Run& run, const Potential& potential, const std::string& fix) {
  if (has_shells(potential)) run.add("fix_modify {} temp {}", fix, ion_temperature);
}

void record_cores_only(Run& run, const Potential& potential) {
  if (has_shells(potential)) run.add("dump_modify frames thresh id <= {}", run.sample.size());
}

bool keeps_shells_cold(const Run& run) {
  return run.commands.find("velocity") == std::string::npos ||
         run.commands.find(ion_temperature) != std::string::npos;
}

}  // namespace bornfit
