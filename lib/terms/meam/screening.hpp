#pragma once

#include "lib/autodiff/lanes.hpp"
#include "lib/terms/meam/functions.hpp"

// Atom k lies on the ellipse x² + y²/C = (r/2)² around a bond of length r. With p = dⱼ · dₖ,
//
//   C = (r² rₖ² − p²) / (p (r² − p)),
//
// which is Eq. A16d of Jelinek et al., Phys. Rev. B 85, 245102 (2012). An atom with a denominator
// that is not positive lies beyond an end of the bond.
namespace bornfit::meam {

/// The farthest from either end of a bond, over its length, that an atom can screen it.
inline double screening_reach(double largest_c) {
  return largest_c <= 2 ? 1 : largest_c / (2 * std::sqrt(largest_c - 1));
}

/// The smooth step f_c(x), with ∂ln f_c/∂x as its slope, both for x = rate × rise.
template <class N, class Rate>
inline Sloped<N> smooth_step(const N& rise, const Rate& rate) {
  // A step that has risen less than this is taken for zero: its value is below 10⁻¹⁶.
  constexpr double least_rise = 1e-9;
  const N unbounded = rate * rise;
  const auto begun = value_of(unbounded) > least_rise;
  const auto between = begun && value_of(unbounded) < 1.0;
  const N x = where(between, unbounded, N(1.0));
  const N root = step_root(x);
  return {where(begun, N(root * root)), where(between, N(8.0 * rate * power<3>(1.0 - x) / root))};
}

/// What one atom leaves of a bond, Eq. A16, and the derivatives of its logarithm in r², rₖ² and p.
template <class N>
struct ScreenFactor {
  N value{}, by_bond_square{}, by_atom_square{}, by_product{};

  ScreenFactor() = default;
  template <class Limit>
  ScreenFactor(const N& bond_square, const N& atom_square, const N& product, const Limit& lowest,
               const Limit& highest) {
    const N denominator = product * (bond_square - product);
    const auto beside = value_of(denominator) > 1e-9;
    const N inverse = 1.0 / where(beside, denominator, N(1.0));
    const N ellipse = (bond_square * atom_square - product * product) * inverse;
    const Sloped<N> step = smooth_step(N(ellipse - lowest), Limit(1.0 / (highest - lowest)));
    const N scale = where(beside, N(step.slope * inverse));
    value = where(beside, step.value, N(1.0));
    by_bond_square = scale * (atom_square - ellipse * product);
    by_atom_square = scale * bond_square;
    by_product = scale * (2.0 * product * (ellipse - 1.0) - ellipse * bond_square);
  }
};

}  // namespace bornfit::meam
