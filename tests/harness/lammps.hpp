#pragma once

#include "lib/engine/statics/calculator.hpp"
#include "lib/engine/statics/elasticity.hpp"
#include "tests/harness/support.hpp"

namespace bornfit::testing {

/// Whether Debian's lmp and lammps-data are there. If not, the test is reported as skipped, and
/// under CI=true as failed. Start a test with `if (!have_lammps()) return;`.
bool have_lammps();
/// The same for LAMMPS and the KIM model that a build with the KIM API makes.
bool have_kim();

/// A file of lammps-data.
std::string lammps_potential(const std::string& name);

/// Runs LAMMPS on a periodic structure, in a scratch folder. Results are in the structure's frame.
class Lammps {
 public:
  /// `setup` sets the potential, with atom types in the order of `elements`.
  Lammps(std::vector<std::string> elements, std::string setup);
  /// With the potential's export.
  explicit Lammps(const Potential& potential);

  const ScratchFolder& folder() const { return folder_; }

  /// The structure's charges, if it has any, are passed on.
  Evaluation evaluate(const Structure& structure) const;
  /// In one run.
  std::vector<Evaluation> evaluate(const std::vector<Structure>& structures) const;

  struct Relaxed {
    Structure structure;
    double energy = 0;
  };
  Relaxed relax(const Structure& structure, bool with_cell) const;

  /// From stresses at ±strain, with the ions relaxed at each. GPa.
  Voigt66<double> elastic_constants(const Structure& structure, double strain = 1e-4) const;

 private:
  struct Frame {
    Structure structure;
    Evaluation evaluation;
  };
  /// One run of LAMMPS, which does `commands` to each structure in turn.
  std::vector<Frame> run(const std::vector<Structure>& structures,
                         const std::string& commands) const;

  ScratchFolder folder_;
  std::vector<std::string> elements_;
  std::string setup_;
};

struct Tolerances {
  double energy_per_atom, force, stress;
};
void check_same(const Evaluation& ours, const Evaluation& theirs, const Tolerances& tolerances);

}  // namespace bornfit::testing
