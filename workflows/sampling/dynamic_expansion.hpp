#pragma once

#include "fitters/objective/target.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"
#include "workflows/simulate/dynamics/statistics.hpp"

namespace bornfit {

/// A target's thermal expansion as dynamics gives it, in 10⁻⁶/K. Reweighting is too noisy for the
/// slope of a volume, so the quasi-harmonic value gives the change with the parameters, and the
/// last run gives the factor between the two.
class DynamicExpansion {
 public:
  /// Not if it is so cold that classical atoms mislead.
  static bool suits(const Target& target);

  DynamicExpansion(NamedCrystal crystal, Target target)
      : crystal_(std::move(crystal)), target_(std::move(target)) {}

  /// Measures the expansion in dynamics.
  Estimate run(const Conditions& conditions, LammpsRunner& runner) const;
  /// Takes in what `run` gave for this potential.
  void calibrate(const Estimate& measured, const Potential& potential);
  const Target& target() const { return target_; }
  const Estimate& measured() const { return measured_; }
  /// For a potential near the one that was measured.
  double expected(const Potential& potential) const { return factor_ * quasi_harmonic(potential); }
  std::unique_ptr<Property> corrected(std::unique_ptr<Property> quasi_harmonic) const;

 private:
  double quasi_harmonic(const Potential& potential) const;

  NamedCrystal crystal_;
  Target target_;
  Estimate measured_;
  double factor_ = 1;
};

}  // namespace bornfit
