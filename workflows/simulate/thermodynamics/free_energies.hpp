#pragma once

#include <array>

#include "support/random.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

// The free energies of a binary's liquid and its two solids, per atom and in eV. Each element's
// liquid has zero at the temperature of the exchanges; no equilibrium depends on that choice.
namespace bornfit {

struct EnthalpyPoint {
  /// K, and eV per atom.
  double temperature = 0, enthalpy = 0;
};

/// A phase's enthalpy against temperature, as a parabola through measured points.
class EnthalpyCurve {
 public:
  static constexpr std::size_t fewest_points = 5;

  EnthalpyCurve() = default;
  /// The noise of a point is taken to be proportional to its temperature.
  explicit EnthalpyCurve(std::vector<EnthalpyPoint> points);

  /// G/T at `to` less G/T at `from`, eV/K, by d(G/T) = H d(1/T) (Gibbs and Helmholtz).
  Estimate change(double from, double to) const;
  double coldest() const;
  const std::vector<EnthalpyPoint>& points() const { return points_; }
  /// As another run might have given it.
  EnthalpyCurve redrawn(Random& random) const;

 private:
  std::vector<EnthalpyPoint> points_;
  /// Of each point's H / T.
  BasisFit fit_;
  /// The standard deviation of H / T about the parabola.
  double scatter_ = 0;
};

/// What dynamics and statics have given of a binary. Fractions are of the second element.
struct BinaryMeasurements {
  struct Liquid {
    double fraction = 0;
    EnthalpyCurve enthalpy;
    /// The excess part of μ₂ − μ₁ at `temperature`; not for a pure liquid.
    Estimate exchange;
  };
  struct Solid {
    EnthalpyCurve enthalpy;
    Estimate melting_point;
    /// The energy of moving an atom of the other element from its own crystal into this one.
    double heat_of_solution = 0;
  };
  /// K.
  double temperature = 0;
  /// By rising fraction, from 0 to 1.
  std::vector<Liquid> liquids;
  std::vector<Solid> solids;

  /// With every figure moved at random by its error.
  BinaryMeasurements redrawn(Random& random) const;
};

/// At one temperature.
struct BinaryFreeEnergies {
  /// K.
  double temperature = 0;
  /// Of `redlich_kister_basis`: the liquid's free energy, less that of ideal mixing.
  std::vector<double> liquid;
  /// Of each pure crystal.
  std::array<double, 2> solids{};
  std::array<double, 2> heats_of_solution{};

  double liquid_at(double x) const;
  /// Of both elements in the liquid: where its tangent at x meets the two sides.
  std::array<double, 2> chemical_potentials(double x) const;
};

class BinaryModel {
 public:
  explicit BinaryModel(BinaryMeasurements measurements);
  BinaryFreeEnergies at(double kelvin) const;

 private:
  std::vector<double> liquid_at(double kelvin) const;

  BinaryMeasurements measured_;
  /// By liquid, at the temperature of the exchanges and without ideal mixing.
  std::vector<double> excess_;
  /// Of each element's solid and liquid at its melting point.
  std::array<double, 2> at_melting_{};
};

}  // namespace bornfit
