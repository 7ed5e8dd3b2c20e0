#pragma once

#include <vector>

#include "support/vec3.hpp"

namespace bornfit {

/// Adds the part of a vector or a strain that is orthogonal to an orthonormal `basis`, if there is
/// such a part, scaled to unit length.
template <class Tensor>
void extend_basis(std::vector<Tensor>& basis, Tensor candidate) {
  for (const Tensor& known : basis) candidate = candidate - dot(candidate, known) * known;
  const double length = std::sqrt(dot(candidate, candidate));
  if (length > 1e-3) basis.push_back((1 / length) * candidate);
}

}  // namespace bornfit
