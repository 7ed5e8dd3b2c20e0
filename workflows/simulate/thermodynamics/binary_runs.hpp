#pragma once

#include "lib/properties/models/context.hpp"
#include "workflows/simulate/thermodynamics/coexistence.hpp"
#include "workflows/simulate/thermodynamics/cooling.hpp"
#include "workflows/simulate/thermodynamics/liquid.hpp"

namespace bornfit {

struct BinaryOptions {
  /// Of each liquid. Its `time` is that of the exchanges.
  Liquids liquids{.atoms = 216, .equilibrate = 4};
  /// ps: of every liquid, and again of those nearest the eutectic.
  double cooling = 60, slow_cooling = 160;
  CoexistenceOptions coexistence{.atoms = 1500, .steps = 15000};
  /// STRUCTURE arguments; if empty, each element's lowest of fcc, bcc, hcp and diamond.
  std::vector<std::string> solids;
  /// "1337,1690", in K, as the potential has them; if empty, they are found by coexistence.
  std::string melting_points;

  void declare(Options& arguments);
};

/// Plans, makes and reads the runs that a binary's free energies need. These come in three sets,
/// each of which builds on the measurements before it.
class BinaryRuns {
 public:
  /// `conditions` must outlive this.
  BinaryRuns(const Conditions& conditions, BinaryOptions options);

  /// The runs, if any, that must be made before `measure_elements`.
  std::vector<Run> heating() const;
  /// Both solids, and the two pure liquids.
  BinaryMeasurements measure_elements(LammpsRunner& runner);
  /// Adds all that depends on the cross terms. Each mixture is held hot, for its exchanges, and
  /// then cooled.
  BinaryMeasurements measure_mixtures(LammpsRunner& runner, BinaryMeasurements measured) const;
  /// Cools the mixtures nearest a eutectic again, and slowly, so that they flow down to near it.
  BinaryMeasurements refine(LammpsRunner& runner, BinaryMeasurements measured, double fraction,
                            double kelvin) const;

  /// For each mixture, `count` frames from `measure_mixtures`, evenly between two temperatures.
  std::vector<std::vector<Structure>> snapshots(const std::filesystem::path& folder,
                                                const BinaryMeasurements& measured, double hottest,
                                                double coldest, std::size_t count) const;
  /// Runs that cost about as much as all three sets, if the exchanges are at this temperature. The
  /// first is a mixture's.
  std::vector<Run> typical_runs(double kelvin) const;

  /// The temperature that the liquids are cooled to from that of the exchanges, K.
  static double coldest(double hottest) { return 0.28 * hottest; }

 private:
  std::vector<double> mixtures() const;
  Cooling fast_cooling(double hottest) const;
  /// Only a mixture is held before it is cooled.
  std::vector<Run> liquids(const std::vector<double>& fractions, double hottest) const;
  std::vector<Run> slow_liquids(const std::vector<double>& fractions, const Cooling& cooling) const;
  BinaryMeasurements::Liquid read_liquid(const std::filesystem::path& folder, const Run& run,
                                         double fraction, double hottest) const;
  Estimate melting_point(LammpsRunner& runner, std::size_t index);

  const Conditions& conditions_;
  BinaryOptions options_;
  std::vector<NamedCrystal> crystals_;
  std::vector<MeltingRuns> melting_;
  std::vector<Estimate> given_melting_points_;
};

}  // namespace bornfit
