#include "workflows/sampling/eutectic_estimate.hpp"

#include "workflows/simulate/thermodynamics/liquid.hpp"

namespace bornfit {

EutecticEstimate::EutecticEstimate(const Potential& potential, const BinaryMeasurements& measured,
                                   double kelvin,
                                   const std::vector<std::vector<Structure>>& snapshots,
                                   double sampled_at) {
  constexpr std::size_t draws = 200;
  Random random(1);
  std::vector<double> temperatures;
  std::vector<double> compositions;
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const NearbyEutectic other = nearby_eutectic(BinaryModel(measured.redrawn(random)), kelvin);
    temperatures.push_back(other.temperature);
    compositions.push_back(other.fraction);
  }
  const NearbyEutectic eutectic = nearby_eutectic(BinaryModel(measured), kelvin);
  temperature_ = {eutectic.temperature, half_interval(temperatures)};
  fraction_ = {eutectic.fraction, half_interval(compositions)};

  std::vector<double> fractions;
  for (const BinaryMeasurements::Liquid& liquid : measured.liquids)
    fractions.push_back(liquid.fraction);
  const MixingCurve curve(fractions);
  const std::vector<double> weights = curve.weights(eutectic.fraction);
  const std::vector<double> slopes = curve.slope_weights(eutectic.fraction);
  for (std::size_t k = 0; k < snapshots.size(); ++k) {
    mixtures_.push_back(
        std::make_unique<Ensemble>(potential, sampled_at, BulkState{}, snapshots[k]));
    // The first liquid is pure.
    temperature_slopes_.push_back(weights[k + 1] / eutectic.entropy);
    fraction_slopes_.push_back(-slopes[k + 1] / eutectic.curvature);
  }
}

}  // namespace bornfit
