#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// One run of LAMMPS. Its files are all called NAME.*.
struct Run {
  std::string name;
  Structure sample;
  /// ps.
  double time_step = 0;
  /// What follows the setting up of atoms and potential.
  std::string commands;
  /// In all of `commands`.
  long steps = 0;
  /// Whether the box may shear.
  bool shears = false;

  /// Appends `run`, for a time in ps.
  void advance(double time);
  /// The steps in that time; at least one.
  long steps_in(double time) const;
  /// Appends a line.
  template <class... Args>
  void add(fmt::format_string<Args...> format, Args&&... args) {
    commands += fmt::format(format, std::forward<Args>(args)...) + "\n";
  }
};

struct LammpsOptions {
  /// Where inputs and results are left.
  std::string folder;
  /// The LAMMPS program. If empty, $BORNFIT_LAMMPS or else the usual names in PATH.
  std::string program;
  int ranks = 1;
  /// What starts several ranks; "-n RANKS" is added.
  std::string launcher = "mpirun";
  /// "lammps" or "kim". If empty, the first of them that works.
  std::string format;
  /// Of Wolf's sum over variable charges, Å.
  double charge_cutoff = 7;
  /// On standard error.
  bool shows_progress = true;
};

/// The atoms of a run flew apart.
class BlownUp : public CalculationError {
 public:
  using CalculationError::CalculationError;
};

/// Writes complete LAMMPS inputs for one potential, and runs them.
class LammpsRunner {
 public:
  /// Writes the potential's files, for runs with the elements of these.
  LammpsRunner(const Potential& potential, const std::vector<Run>& runs, LammpsOptions options);

  /// Writes NAME.in and NAME.data.
  void write(const Run& run) const;
  /// Writes and runs it, and leaves NAME.log. Throws a CalculationError with LAMMPS's own words if
  /// it fails, or with the way to install LAMMPS if there is none.
  void execute(const Run& run);
  /// The time of one step for one atom on one core, s, from a short run of this sample.
  double measure_speed(const Run& like);

  const std::string& format() const { return format_; }
  /// Of all runs so far.
  double cpu_seconds() const { return cpu_seconds_; }

 private:
  void export_as(const std::string& format);
  std::vector<std::string> command(const Run& run) const;
  /// Returns LAMMPS's complaint; nothing if the run finished.
  std::string attempt(const Run& run);

  Potential potential_;
  LammpsOptions options_;
  std::string format_;
  double cpu_seconds_ = 0;
  /// The CPU time of the last `run` command, summed over the ranks.
  double loop_seconds_ = 0;
};

}  // namespace bornfit
