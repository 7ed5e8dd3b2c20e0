#pragma once

#include <optional>

#include "structures/crystal/structure.hpp"

// A run of molecular dynamics, as a list of phases. Times are in ps and temperatures in K.
namespace bornfit {

struct Thermostat {
  enum Kind { none, langevin, nose_hoover, berendsen };
  Kind kind = none;
  /// Zero for the temperature that the sample has at the start of the phase.
  double kelvin = 0;
  double damping = 0.1;
  /// For a ramp: where it ends. Langevin's ramp is geometric, and the others are linear.
  std::optional<double> end;
};

/// Holds the stress at zero.
struct Barostat {
  enum Freedom { fixed_cell, volume, lengths, lengths_and_angles, length_z, lengths_y_z };
  Freedom freedom = fixed_cell;
  double damping = 1;
  /// The temperature that sets the cell's mass; zero for the sample's own.
  double kelvin = 0;
  /// Friction on the cell's motion.
  double drag = 0;
  /// Whether the cell goes without its own thermostat, so that the enthalpy is conserved.
  bool adiabatic = false;
};

struct RunPhase {
  double time = 0;
  /// If not zero, the velocities are first set to this temperature. They are drawn at random for
  /// the atoms that begin to move, or else scaled.
  double start_kelvin = 0;
  /// Whether the sample's total momentum is then set to zero.
  bool stops_drift = false;
  Thermostat thermostat;
  Barostat barostat;
  /// If not zero, no atom moves farther in a step, Å. The cell must be fixed.
  double longest_move = 0;
  /// Whether the first half of the atoms stands still.
  bool moves_second_half = false;
  /// Along x, per ps.
  double strain_rate = 0;
  /// If not zero, the run ends once the atoms' mean square displacement passes this, Å².
  double halts_beyond = 0;
};

/// What a series can record.
enum class Observable {
  temperature,
  /// The aim of a Langevin thermostat's ramp.
  bath_temperature,
  /// Per atom: the potential energy in eV, the volume in Å³, and its cube root.
  energy,
  volume,
  spacing,
  /// Of the cell, Å.
  length_a,
  length_b,
  length_c,
  /// The atoms' mean square displacement, Å².
  displacement,
  /// Along x: since the series began, and in GPa.
  strain,
  stress
};

/// One run of LAMMPS. Its files are all called NAME.*.
struct Run {
  std::string name;
  Structure sample;
  double time_step = 0;
  /// Of the velocities and of Langevin's forces.
  int seed = 1;
  std::vector<RunPhase> phases;

  /// Relaxes the atoms before the first phase, to this force in eV/Å or for so many iterations.
  struct Minimisation {
    double force = 0;
    int iterations = 0, evaluations = 0;
  };
  std::optional<Minimisation> minimisation;

  /// NAME.series has a row every `interval` steps, with each observable's mean since the last row.
  struct Series {
    long first_step = 0, interval = 0;
    /// Steps between the values of a mean.
    long stride = 1;
    std::vector<Observable> observables;
  };
  std::optional<Series> series;
  /// The step from which displacements are measured.
  long displacement_origin = 0;

  /// NAME.dump has a frame at the first step, and at each multiple of `interval` after it.
  struct Frames {
    long first_step = 0, interval = 0;
    /// One more value by atom: its charge, or the centrosymmetry of one element's atoms.
    bool charges = false;
    std::string centrosymmetry_element;
    int centrosymmetry_neighbours = 0;
  };
  std::optional<Frames> frames;

  /// Of the neighbour lists, Å.
  double skin = 0.8;
  /// Whether an atom gets the same random forces in every run with this seed.
  bool repeats_noise = false;
  /// Whether its phases and its analysis suit ions with shells.
  bool allows_shells = false;
  /// Whether it is too short to show its progress.
  bool quiet = false;

  /// In all its phases so far.
  long steps() const;
  /// The steps in a time; at least one.
  long steps_in(double time) const;
  /// Whether the cell's angles may change.
  bool shears() const;
  /// Appends a phase with the thermostat and the barostat of the last.
  void hold(double time);
  /// Each of these records from the end of the phases so far.
  void record_series(std::vector<Observable> observables, double time_per_row);
  Frames& record_frames(double interval);
};

}  // namespace bornfit
