#pragma once

#include "support/io/options.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

namespace bornfit {

/// Liquids of two elements at zero pressure, at compositions evenly spaced from one to the other.
struct Liquids {
  std::array<std::string, 2> elements;
  /// K.
  double temperature = 1500;
  int points = 9;
  int atoms = 256;
  /// ps.
  double equilibrate = 5, time = 20;

  /// All but the elements.
  void declare(Options& arguments);
  /// Of the second element, as near to even as whole atoms allow.
  std::vector<double> fractions() const;
  /// A run for each fraction. Each records `snapshots` frames, if any, while it measures.
  std::vector<Run> plan(const Conditions& conditions, int snapshots = 0) const;
};

struct LiquidState {
  /// Per atom: eV, without the kinetic energy, which cancels in mixing; and Å³.
  Estimate enthalpy, volume;
  /// Å²/ps.
  double diffusion = 0;
};

/// Warns if the liquid froze or boiled.
LiquidState read_liquid(const std::filesystem::path& folder, const Run& run, double time);

/// The least-squares curve (1 − x) H₀ + x H₁ + x (1 − x) Σₖ Lₖ (1 − 2x)ᵏ through enthalpies at
/// given fractions. Its last part (Redlich and Kister's) is the enthalpy of mixing, which is thus
/// a weighted sum of the enthalpies.
class MixingCurve {
 public:
  explicit MixingCurve(const std::vector<double>& fractions);

  /// The weights that give the enthalpy of mixing at x, and its slope there.
  std::vector<double> weights(double x) const;
  std::vector<double> slope_weights(double x) const;

  /// Where the enthalpy of mixing is lowest. The error is from curves through redrawn enthalpies.
  Estimate lowest_point(std::span<const Estimate> enthalpies) const;

 private:
  Matrix<double> projection_;
};

}  // namespace bornfit
