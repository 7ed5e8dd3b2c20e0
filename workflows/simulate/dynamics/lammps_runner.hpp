#pragma once

#include <filesystem>
#include <mutex>

#include "lib/engine/interface/potential.hpp"
#include "workflows/simulate/dynamics/run.hpp"

namespace bornfit {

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
  /// Of Wolf's sum over variable charges, Å; 0 for the one that the export chooses.
  double charge_cutoff = 0;
  /// On standard error.
  bool shows_progress = true;
  /// How many cores independent runs may share; 0 for all.
  int threads = 0;
  /// If no format is given, whether KIM is tried first. It runs bornfit's own, faster kernels.
  bool prefers_kim = false;
  /// If set, nothing is written or run: the folder holds the results already.
  bool only_reads = false;
  /// If set, a run that the folder holds whole, from the same inputs, is not repeated.
  bool resumes = false;
};

/// The atoms of a run flew apart.
class BlownUp : public CalculationError {
 public:
  using CalculationError::CalculationError;
};

/// Of all that a potential's energy depends on.
std::string checksum_of_model(const Potential& potential);

/// Writes complete LAMMPS inputs for one potential, and runs them.
class LammpsRunner {
 public:
  /// Writes the potential's files, for runs with the elements of these.
  LammpsRunner(const Potential& potential, const std::vector<Run>& runs, LammpsOptions options);

  /// Writes NAME.in and NAME.data.
  void write(const Run& run) const;
  /// Writes and runs it, and leaves NAME.log. Throws a CalculationError with LAMMPS's own words if
  /// it fails, or with the way to install LAMMPS if there is none. With `only_reads`, throws an
  /// InputError unless the folder holds this very run, finished.
  void execute(const Run& run) { execute(std::vector{run}); }
  /// The same for independent runs, several at a time.
  void execute(const std::vector<Run>& runs);
  /// The time of one step for one atom on one core, s, from a short run of this sample.
  double measure_speed(const Run& like);

  /// Shows a line of progress, if progress is shown.
  void note(const std::string& line) const;

  const std::string& format() const { return format_; }
  std::filesystem::path folder() const { return options_.folder; }
  /// How many cores the runs may share; 0 for all.
  int threads() const { return options_.threads; }
  /// Of all runs so far.
  double cpu_seconds() const { return cpu_seconds_; }

 private:
  void export_as(const std::string& format);
  std::vector<std::string> command(const Run& run) const;
  std::filesystem::path file(const Run& run, const char* ending) const;
  /// A word that changes with the run's script, its sample and the potential.
  std::string stamp(const Run& run) const;
  bool is_finished(const Run& run) const;
  void require_records_of(const Run& run) const;
  /// Tries a run of no steps. Changes to the other format if this LAMMPS cannot run the present
  /// one, and refuses a LAMMPS that does not share a run among the ranks.
  void try_out(const Run& like);

  struct Outcome {
    /// LAMMPS's own words; empty if the run finished.
    std::string complaint;
    /// Of its last phase: the ranks that shared it, and their processor time.
    int ranks = 0;
    double cpu_seconds = 0;
  };
  Outcome attempt(const Run& run, bool shows_progress);
  /// Throws unless it finished.
  Outcome complete(const Run& run, bool shows_progress);

  Potential potential_;
  LammpsOptions options_;
  std::string model_checksum_, format_;
  bool format_is_settled_ = false, is_tried_ = false;
  std::mutex mutex_;
  double cpu_seconds_ = 0;
};

}  // namespace bornfit
