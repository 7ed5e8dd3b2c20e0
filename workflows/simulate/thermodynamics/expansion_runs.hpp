#pragma once

#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {

/// The mean coefficient α = (dL/dT) / L(first temperature) at zero pressure.
///
/// Every temperature gets the same random forces. The atoms then follow nearly the same path but
/// for its amplitude, and most of the noise cancels in the difference. The error bar is that of
/// the series of slopes, so it holds however well that works.
struct ExpansionRuns {
  /// K.
  double from = 293, to = 373;
  int points = 2;
  /// ps.
  double equilibrate = 4, time = 20;

  std::vector<double> temperatures() const { return evenly(from, to, points); }
  /// A run for each temperature.
  std::vector<Run> plan(const Conditions& conditions, const Structure& sample) const;
  static std::vector<Records> read(const std::filesystem::path& folder,
                                   const std::vector<Run>& runs);
  /// Per K, of the spacing or of a length of the cell.
  Estimate coefficient(const std::vector<Records>& records,
                       Observable length = Observable::spacing) const;
};

}  // namespace bornfit
