#pragma once

#include "lib/engine/coulomb/charge_model.hpp"

namespace bornfit {

/// Minimises a quadratic energy, plus the walls at the charges' bounds, at a fixed total. The
/// energy is quadratic so long as the same charges are past their bounds, so a Newton step that
/// leaves that set as it was has reached the minimum.
class BoundedCharges {
 public:
  virtual ~BoundedCharges() = default;

 protected:
  /// Moves `charges_` to the minimum. False if there is none.
  bool minimise();

  /// The gradient of the quadratic part at `charges_`.
  virtual void find_gradient(std::span<double> gradient) = 0;
  /// Sets `step_` to the neutral step of least energy, given `gradient_`, with `walls_` added to
  /// the matrix's diagonal. False if the curvature is not positive.
  virtual bool find_step() = 0;
  /// step_ · matrix · step_, without the walls.
  virtual double curvature_along_step() = 0;

  /// One charge, which `count` atoms share.
  struct Unknown {
    const Ion<double>* ion;
    double count;
  };
  std::vector<Unknown> unknowns_;
  std::vector<double> charges_, gradient_, walls_, step_;

 private:
  /// The fraction of `step_` at which the energy is least.
  double search_line();
};

}  // namespace bornfit
