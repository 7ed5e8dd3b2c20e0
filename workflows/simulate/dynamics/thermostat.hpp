#pragma once

#include "workflows/simulate/dynamics/lammps_runner.hpp"

// Heating a sample whose ions may have shells. LAMMPS moves a shell as a light atom, which follows
// its core only while their relative motion stays cold (Mitchell and Fincham's adiabatic method).
// So velocities and thermostats must act on each ion's centre of mass.
namespace bornfit {

bool has_shells(const Potential& potential);

/// Gives the atoms random velocities, and holds their temperature with the fix `heat`, which moves
/// no atom. `damping` is in ps.
void start_heat_bath(Run& run, const Potential& potential, double kelvin, double damping, int seed);

/// Makes a thermostat of Nosé and Hoover, by the name of its fix, leave the shells cold.
void spare_shells(Run& run, const Potential& potential, const std::string& fix);

/// After record_frames: leaves the shells out of them.
void record_cores_only(Run& run, const Potential& potential);

/// Whether the run leaves velocities alone, or sets them by start_heat_bath with shells.
bool keeps_shells_cold(const Run& run);

}  // namespace bornfit
