#pragma once

#include "lib/properties/models/context.hpp"
#include "lib/properties/models/moduli.hpp"

namespace bornfit {

/// What a potential says of a perfect crystal, with cell and atoms relaxed.
struct BulkPrediction {
  /// The relaxed crystal. Its space group is detected anew, and may be higher than at the start.
  Crystal crystal;
  CellParameters cell;
  /// eV.
  double energy_per_atom = 0;
  /// GPa, in the crystal's Cartesian frame.
  Voigt66<double> elastic{}, elastic_clamped{};
  double bulk_modulus = 0;
  /// Against every strain, and every motion of the ions within the primitive cell.
  bool stable = false;

  /// Of a polycrystal, by the name of the average. Empty unless it resists every strain.
  std::vector<std::pair<std::string, Moduli<double>>> moduli() const;
};

/// `pressure` in GPa. Throws a CalculationError if the crystal does not relax.
BulkPrediction predict_bulk(const Potential& potential, const Crystal& crystal,
                            double pressure = 0);

}  // namespace bornfit
