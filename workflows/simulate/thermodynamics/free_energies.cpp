#include "workflows/simulate/thermodynamics/free_energies.hpp"

#include "support/units.hpp"
#include "workflows/simulate/thermodynamics/liquid.hpp"

namespace bornfit {
namespace {

/// A 95% interval, in standard deviations.
constexpr double interval = 1.96;
/// K. It keeps the powers of a temperature near one.
constexpr double temperature_scale = 1000;

/// The coefficients of a least-squares fit to values that have these errors.
std::vector<double> weighted_fit(std::vector<std::vector<double>> basis,
                                 const std::vector<Estimate>& values) {
  std::vector<double> aims;
  for (std::size_t i = 0; i < basis.size(); ++i) {
    for (double& function : basis[i]) function /= values[i].error;
    aims.push_back(values[i].value / values[i].error);
  }
  return BasisFit(std::move(basis)).coefficients(aims);
}

/// The terms of H / T, if H is a parabola.
std::vector<double> parabola_terms(const EnthalpyPoint& point) {
  return {1 / point.temperature, 1 / temperature_scale,
          point.temperature / (temperature_scale * temperature_scale)};
}

double enthalpy_per_kelvin(const EnthalpyPoint& point) {
  return point.enthalpy / point.temperature;
}

Estimate moved(const Estimate& estimate, Random& random) {
  return {estimate.value + estimate.error / interval * random.normal(), estimate.error};
}

}  // namespace

EnthalpyCurve::EnthalpyCurve(std::vector<EnthalpyPoint> points)
    : points_(std::move(points)), fit_(mapped(points_, parabola_terms)) {
  const std::vector<double> parabola = fit_.coefficients(mapped(points_, enthalpy_per_kelvin));
  double squares = 0;
  for (const EnthalpyPoint& point : points_)
    squares += std::pow(enthalpy_per_kelvin(point) - dot(parabola_terms(point), parabola), 2);
  scatter_ = std::sqrt(squares / static_cast<double>(points_.size() - parabola.size()));
}

Estimate EnthalpyCurve::change(double from, double to) const {
  const std::vector<double> weights =
      fit_.weights({1 / to - 1 / from, -std::log(to / from) / temperature_scale,
                    -(to - from) / (temperature_scale * temperature_scale)});
  return {dot(weights, mapped(points_, enthalpy_per_kelvin)),
          interval * scatter_ * std::sqrt(dot(weights, weights))};
}

double EnthalpyCurve::coldest() const {
  return std::ranges::min(points_, {}, &EnthalpyPoint::temperature).temperature;
}

EnthalpyCurve EnthalpyCurve::redrawn(Random& random) const {
  EnthalpyCurve other = *this;
  for (EnthalpyPoint& point : other.points_)
    point.enthalpy += scatter_ * point.temperature * random.normal();
  return other;
}

BinaryMeasurements BinaryMeasurements::redrawn(Random& random) const {
  BinaryMeasurements other = *this;
  for (Liquid& liquid : other.liquids) {
    liquid.enthalpy = liquid.enthalpy.redrawn(random);
    liquid.exchange = moved(liquid.exchange, random);
  }
  for (Solid& solid : other.solids) {
    solid.enthalpy = solid.enthalpy.redrawn(random);
    solid.melting_point = moved(solid.melting_point, random);
  }
  return other;
}

double BinaryFreeEnergies::liquid_at(double x) const {
  const auto [first, second] = chemical_potentials(x);
  return (1 - x) * first + x * second;
}

std::array<double, 2> BinaryFreeEnergies::chemical_potentials(double x) const {
  const RedlichKister basis = redlich_kister_basis(x, liquid.size());
  const double excess = dot(basis.values, liquid);
  const double slope = dot(basis.slopes, liquid);
  const double thermal = units::boltzmann * temperature;
  return {excess - x * slope + thermal * std::log(1 - x),
          excess + (1 - x) * slope + thermal * std::log(x)};
}

BinaryModel::BinaryModel(BinaryMeasurements measurements) : measured_(std::move(measurements)) {
  // The exchanges are the slope of the excess free energy. Its value at x = 0 is left out of the
  // fit, and the straight line between its ends is then dropped.
  constexpr double least_error = 1e-4;
  const std::size_t size = redlich_kister_size(measured_.liquids.size());
  std::vector<std::vector<double>> basis;
  std::vector<Estimate> slopes;
  for (const BinaryMeasurements::Liquid& liquid : measured_.liquids) {
    if (liquid.fraction == 0 || liquid.fraction == 1) continue;
    const std::vector<double> row = redlich_kister_basis(liquid.fraction, size).slopes;
    basis.emplace_back(row.begin() + 1, row.end());
    slopes.push_back({liquid.exchange.value, std::hypot(liquid.exchange.error, least_error)});
  }
  std::vector<double> coefficients = weighted_fit(basis, slopes);
  coefficients.front() = 0;
  coefficients.insert(coefficients.begin(), 0);
  for (const BinaryMeasurements::Liquid& liquid : measured_.liquids)
    excess_.push_back(dot(redlich_kister_basis(liquid.fraction, size).values, coefficients));
  for (const std::size_t k : {0U, 1U})
    at_melting_[k] = liquid_at(measured_.solids[k].melting_point.value)[k];
}

std::vector<double> BinaryModel::liquid_at(double kelvin) const {
  // For what a few terms of Redlich and Kister's cannot follow, eV.
  constexpr double least_error = 1e-3;
  const std::size_t size = redlich_kister_size(measured_.liquids.size());
  std::vector<std::vector<double>> basis;
  std::vector<Estimate> values;
  for (std::size_t i = 0; i < excess_.size(); ++i) {
    const BinaryMeasurements::Liquid& liquid = measured_.liquids[i];
    const Estimate change = liquid.enthalpy.change(measured_.temperature, kelvin);
    basis.push_back(redlich_kister_basis(liquid.fraction, size).values);
    values.push_back({kelvin * (excess_[i] / measured_.temperature + change.value),
                      std::hypot(kelvin * change.error, least_error)});
  }
  return weighted_fit(basis, values);
}

BinaryFreeEnergies BinaryModel::at(double kelvin) const {
  BinaryFreeEnergies result{kelvin, liquid_at(kelvin)};
  for (const std::size_t k : {0U, 1U}) {
    const BinaryMeasurements::Solid& solid = measured_.solids[k];
    const double melting = solid.melting_point.value;
    result.solids[k] =
        kelvin * (at_melting_[k] / melting + solid.enthalpy.change(melting, kelvin).value);
    result.heats_of_solution[k] = solid.heat_of_solution;
  }
  return result;
}

}  // namespace bornfit
