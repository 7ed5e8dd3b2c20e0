#pragma once

#include "lib/engine/coulomb/bounded_charges.hpp"
#include "lib/engine/coulomb/coulomb_sum.hpp"

namespace bornfit {

/// Charge equilibration by dense algebra. Each call takes an assembly that has begun in the state
/// of interest.
class ChargeSolver final : private BoundedCharges {
 public:
  explicit ChargeSolver(const ChargeModel& model) : model_(&model) {}

  /// Sets `charges`, by atom, to those of least energy and zero total that keep the symmetry. False
  /// if there are none.
  bool settle(Assembly<double>& assembly, std::vector<double>& charges);
  /// Whether every neutral change of the cell's charges, symmetric or not, costs energy.
  bool has_minimum(Assembly<double>& assembly);
  /// The least curvature along such a change, eV/e².
  template <class T>
  T lowest_eigenvalue(Assembly<T>& assembly);

 private:
  /// Sets `square_` to the matrix projected onto neutral changes. A uniform change becomes an
  /// eigenvector whose eigenvalue is positive, and above all others.
  template <class T>
  void project(const Matrix<T>& matrix);
  void find_gradient(std::span<double> gradient) override;
  bool find_step() override;
  double curvature_along_step() override;

  const ChargeModel* model_;
  const ChargeEquations<double>* equations_ = nullptr;
  std::vector<double> means_;
  Matrix<double> square_;
  SymmetricSolver solver_;
  Eigensystem modes_;
};

}  // namespace bornfit
