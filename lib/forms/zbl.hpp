#pragma once

#include "lib/autodiff/jet.hpp"

namespace bornfit {

/// The screened repulsion of two nuclei, after Ziegler, Biersack and Littmark, The Stopping and
/// Range of Ions in Matter (Pergamon, 1985): e² Z₁ Z₂ Σ cₖ exp(−dₖ r/a) / r, with a = length /
/// (Z₁^0.23 + Z₂^0.23). Programs round its constants in different ways.
struct NuclearScreening {
  /// eV Å, and Å.
  double coulomb, length;
  /// c and d.
  std::array<std::array<double, 2>, 4> terms;

  /// 1/a.
  template <class T>
  T rate(const T& first, const T& second) const {
    return (exp(0.23 * log(first)) + exp(0.23 * log(second))) / length;
  }
};

}  // namespace bornfit
