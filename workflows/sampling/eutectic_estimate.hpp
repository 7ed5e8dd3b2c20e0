#pragma once

#include "support/units.hpp"
#include "workflows/sampling/reweighting.hpp"
#include "workflows/simulate/thermodynamics/eutectic.hpp"

namespace bornfit {

template <class T>
struct EutecticValues {
  /// K, and the fraction of the second element.
  T temperature{}, fraction{};
  std::vector<Reweighted<T>> mixtures;
};

/// A eutectic, and samples of the mixed liquids near its temperature, from which to tell how it
/// moves with the cross terms. These leave the pure liquids and the solids as they are.
class EutecticEstimate {
 public:
  /// `snapshots` holds some of each mixture of `measured`, made with `potential` at about
  /// `sampled_at`. The eutectic is foretold from the free energies at `kelvin`.
  EutecticEstimate(const Potential& potential, const BinaryMeasurements& measured, double kelvin,
                   const std::vector<std::vector<Structure>>& snapshots, double sampled_at);

  /// Under the potential that was sampled.
  const Estimate& temperature() const { return temperature_; }
  const Estimate& fraction() const { return fraction_; }

  template <class T>
  EutecticValues<T> at(std::span<const T> parameters) const {
    EutecticValues<T> values{temperature_.value, fraction_.value};
    for (std::size_t k = 0; k < mixtures_.size(); ++k) {
      const double kelvin = mixtures_[k]->temperature();
      values.mixtures.push_back(mixtures_[k]->reweighted(parameters, T{kelvin}));
      const T rise = units::boltzmann * kelvin * values.mixtures.back().free_energy;
      values.temperature += temperature_slopes_[k] * rise;
      values.fraction += fraction_slopes_[k] * rise;
    }
    return values;
  }

 private:
  Estimate temperature_, fraction_;
  std::vector<std::unique_ptr<Ensemble>> mixtures_;
  /// In each mixture's free energy per atom: K/eV, and 1/eV.
  std::vector<double> temperature_slopes_, fraction_slopes_;
};

}  // namespace bornfit
