#pragma once

#include "lib/properties/models/context.hpp"
#include "structures/io/dft/configuration.hpp"

namespace bornfit {

/// A crystal that DFT data hold at several strains, and the elastic constants that follow.
struct ImpliedCrystal {
  Crystal crystal;
  struct Constant {
    /// Voigt indices from 0, in the conventional frame.
    std::size_t row = 0, column = 0;
    /// GPa.
    double value = 0;
  };
  /// Those that the strains determine, and one of each set that symmetry makes equal.
  std::vector<Constant> constants;

  NamedCrystal named() const { return {formula(crystal.primitive) + " of the data", crystal}; }
};

/// For each composition, takes the crystal of the lowest frame, finds the frames that are that
/// crystal under a uniform strain, and fits a polynomial in the strain to their energies.
std::vector<ImpliedCrystal> implied_crystals(const std::vector<Configuration>& frames);

}  // namespace bornfit
