#pragma once

#include "support/io/options.hpp"
#include "support/io/plot.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/thermodynamics/bulk.hpp"

// Melting points by coexistence (Morris et al., Phys. Rev. B 49, 3109, 1994). A cell that is half
// crystal and half liquid runs at zero pressure and constant enthalpy. Above the melting point the
// crystal melts, which cools the cell, and below it grows, which warms it.
namespace bornfit {

struct CoexistenceOptions {
  int atoms = 2300;
  /// Of each run, ps; zero for `steps`.
  double time = 0;
  int runs = 2;
  /// Near melting, every material takes about the same number of steps to do the same.
  long steps = 30000;

  void declare(Options& arguments);
};

/// A crystal and its melt, each by itself.
struct SolidAndLiquid {
  /// K.
  double temperature = 0;
  BulkState solid, liquid;
  /// If they were asked for: of the solid, and of the liquid.
  std::array<std::vector<Structure>, 2> snapshots;

  /// eV per atom.
  Estimate latent_heat() const;
  /// Whether neither has turned into the other.
  bool distinct() const { return !solid.flows() && liquid.flows(); }
};

/// Throws a CalculationError that says which phase took over, if one did.
void require_distinct(const SolidAndLiquid& phases, const std::string& name);

struct Melting {
  /// K.
  Estimate temperature;
  /// At that temperature.
  SolidAndLiquid phases;
  /// By run: the temperature against time, and the share of the atoms that ended in the crystal.
  std::vector<Series> histories;
  std::vector<double> solid_fractions;
  /// Whether the crystal's cell was strained across the interfaces, as by a change of structure.
  bool changed_shape = false;
};

/// Throws a CalculationError if the crystal that melted is not the one that was named.
void require_same_crystal(const Melting& melting, const std::string& name);

/// Plans, makes and reads the runs on one crystal's melting. Their names start with its formula.
class MeltingRuns {
 public:
  /// The relative error of `locate`.
  static constexpr double located_within = 0.04;
  static constexpr long bulk_steps = 5000;

  /// The crystal's cell is relaxed first. `conditions` must outlive this.
  MeltingRuns(const Conditions& conditions, const Structure& cell);

  /// Heats a small crystal until it melts, which it does well above its melting point.
  Run heating() const;
  /// A first guess, from that run.
  double guess(const std::filesystem::path& folder) const;
  /// Brings a guess to within a few per cent, by short runs of a small cell.
  double locate(LammpsRunner& runner, double kelvin);
  /// From a start that near. If one phase takes over, it starts again nearer to where that run
  /// ended, and throws a CalculationError if that does not help.
  Melting measure(LammpsRunner& runner, double kelvin, const CoexistenceOptions& options,
                  int snapshots = 0);
  /// Each phase by itself.
  SolidAndLiquid sample(LammpsRunner& runner, double kelvin, int snapshots = 0,
                        long steps = bulk_steps);

  /// The runs that `measure` makes from these phases.
  std::vector<Run> plan(const SolidAndLiquid& phases, const CoexistenceOptions& options) const;
  /// The static crystal as both phases, to plan with before anything has run.
  SolidAndLiquid as_at(double kelvin) const;
  const Structure& cell() const { return cell_; }

 private:
  /// With a name and a seed of its own, and the time step for this temperature.
  Run start(const std::string& kind, Structure sample, double kelvin) const;
  int seed() const { return conditions_.seed + 100 * batches_; }
  Melting coexist(LammpsRunner& runner, double kelvin, const CoexistenceOptions& options);
  Run two_phase_run(const std::string& kind, const SolidAndLiquid& phases,
                    const CoexistenceOptions& options) const;

  const Conditions& conditions_;
  Structure cell_;
  /// How many sets of runs have been made.
  int batches_ = 0;
};

}  // namespace bornfit
