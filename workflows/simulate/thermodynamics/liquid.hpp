#pragma once

#include "support/io/options.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/thermodynamics/bulk.hpp"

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
  /// Runs that melt and settle liquids of these fractions, and do no more.
  std::vector<Run> melted(const Conditions& conditions, const std::vector<double>& fractions) const;
};

/// The two elements of an ELEMENTS argument, "Au,Si"; if that is empty, those of the potential.
std::array<std::string, 2> read_binary(const std::string& given, const Potential& potential);

/// The "elements" of a recipe's section on a binary liquid. The potential must have no charges.
std::array<std::string, 2> read_binary(const JsonNode& section, const Potential& potential);

/// If the run's sample froze or boiled, a sentence that says so; otherwise empty.
std::string why_no_liquid(const BulkState& state, const Run& run);

/// The functions 1 − x, x and then x (1 − x) (1 − 2x)ᵏ for k = 0, 1, …, with their slopes. The
/// first two are for the pure elements, and the others (Redlich and Kister's) for their mixing.
struct RedlichKister {
  std::vector<double> values, slopes;
};
RedlichKister redlich_kister_basis(double x, std::size_t size);
/// How many of them to fit to so many compositions.
std::size_t redlich_kister_size(std::size_t points);

/// The least-squares curve of those functions through enthalpies at given fractions. The enthalpy
/// of mixing is thus a weighted sum of the enthalpies.
class MixingCurve {
 public:
  explicit MixingCurve(const std::vector<double>& fractions);

  /// The weights that give the enthalpy of mixing at x, and its slope there.
  std::vector<double> weights(double x) const;
  std::vector<double> slope_weights(double x) const;

  /// Where the enthalpy of mixing is lowest. The error is from curves through redrawn enthalpies.
  Estimate lowest_point(std::span<const Estimate> enthalpies) const;

 private:
  std::vector<double> weights_of(std::vector<double> basis) const;

  BasisFit fit_;
};

}  // namespace bornfit
