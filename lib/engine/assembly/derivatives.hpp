#pragma once

#include <vector>

#include "support/matrix.hpp"
#include "support/vec3.hpp"

namespace bornfit {

/// How many derivatives are wanted.
enum class Order { energy, gradient, hessian };

/// The energy of a cell and its derivatives, in eV, Å and e.
template <class T>
struct Derivatives {
  T energy{};
  /// In the coordinates that were asked for.
  std::vector<T> gradient;
  Matrix<T> hessian;

  // In symmetric coordinates these three are right only once projected onto them.
  /// ∂E/∂ε, which is stress times volume.
  Matrix3<T> virial;
  /// ∂E/∂x by atom: minus the force.
  std::vector<Vector3<T>> position_gradient;
  /// ∂E/∂q by atom, if charges vary.
  std::vector<T> charge_gradient;
};

}  // namespace bornfit
