#pragma once

#include "lib/analysis/results.hpp"

namespace bornfit {

/// A neutral set of a compound's own point defects, far apart, each in its lowest form.
struct Disorder {
  /// Empty for Schottky's, a formula unit's vacancies. For Frenkel's, the element of the vacancy
  /// and the interstitial.
  std::string element;
  int defects = 0;
  /// Of all of them, eV.
  double energy = 0;
  std::optional<double> size_error;
};

/// Those that follow from the vacancies and interstitials found; none for an element.
std::vector<Disorder> intrinsic_disorder(const Prediction& found);

}  // namespace bornfit
