#pragma once

#include "lib/engine/assembly/coordinates.hpp"
#include "support/matrix.hpp"

namespace bornfit {

/// The Hessian in strains and displacements alone, with charges or shells following them:
/// W_xx − W_xq W_qq⁻¹ W_qx. Row k of `responses`, if wanted, is W_qq⁻¹ W_qk: minus their motion.
inline Matrix<double> eliminate_electrons(const Matrix<double>& hessian,
                                          const Coordinates& coordinates,
                                          Matrix<double>* responses = nullptr) {
  const std::size_t kept = coordinates.first_charge();
  const std::size_t electrons = hessian.rows() - kept;
  Matrix<double> block(electrons, electrons);
  for (std::size_t k = 0; k < electrons; ++k) {
    for (std::size_t l = 0; l < electrons; ++l) block(k, l) = hessian(kept + k, kept + l);
  }
  SymmetricSolver solver;
  solver.factorise(block);
  Matrix<double> result(kept, kept);
  if (responses != nullptr) responses->reset(kept, electrons);
  for (std::size_t k = 0; k < kept; ++k) {
    const std::span<const double> coupling = hessian.row(k).subspan(kept);
    std::vector<double> response(coupling.begin(), coupling.end());
    solver.solve(response);
    if (responses != nullptr) std::ranges::copy(response, responses->row(k).begin());
    for (std::size_t l = 0; l <= k; ++l) {
      result(k, l) = result(l, k) = hessian(k, l) - dot(response, hessian.row(l).subspan(kept));
    }
  }
  return result;
}

}  // namespace bornfit
