#pragma once

#include "lib/engine/statics/model.hpp"

namespace bornfit {

/// A neutral crystal's response to a uniform field, with its cell held fixed.
template <class T>
struct Dielectric {
  /// With ions and shells free to move, and with shells alone.
  Matrix3<T> static_constant, high_frequency_constant;
  /// By atom: the dipole (row) for a displacement (column), e.
  std::vector<Matrix3<T>> born_charges;
};

/// ε = 1 + (4π/V) D W⁻¹ Dᵀ, where W is the Hessian and D holds the dipole's derivatives (Born and
/// Huang, Dynamical Theory of Crystal Lattices, 1954). Variable charges relax within W, but the
/// field acts only on the ions: equilibration would screen it as a metal does. So for them the
/// Born charges are the charges, and the high-frequency constant is 1.
template <class T>
Dielectric<T> dielectric_response(Model& model, std::span<const T> parameters,
                                  const State<T>& state);

}  // namespace bornfit
