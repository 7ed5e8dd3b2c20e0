#pragma once

#include "fitters/frames/rough_model.hpp"

namespace bornfit {

/// A frame's energy, or one component of its virial, beside a rough model's. In eV per atom.
struct Observation {
  const Configuration* frame = nullptr;
  double given = 0, expected = 0;
  /// From RoughModel::locate.
  std::vector<double> point;
  /// Its rows in the columns of what forces cannot tell. For an energy, those are the shares of the
  /// elements among the atoms, and for a stress they add a constant to each component.
  std::vector<double> shares;
  /// Its row in a further column that a Correction fits freely: one in the frames that may have
  /// another zero of energy, say.
  double extra = 0;
  /// A part of its error that no correction of the model accounts for.
  double noise = 0;
};

Observation observe_energy(const RoughModel& model, const Configuration& frame);
/// Adds six observations.
void observe_stress(const RoughModel& model, const Configuration& frame,
                    std::vector<Observation>& observations);

/// Corrects a rough model by observations, as far as its forces allow. The unknowns are a slope
/// along each axis of the points, which is of order one, the amounts of `shares`, and the amount
/// of the extra column. Cauchy's loss keeps faulty frames from having a say.
class Correction {
 public:
  explicit Correction(std::span<const Observation> observations);

  /// What the corrected model leaves of an observation, without the extra column.
  double residual(const Observation& observation) const;
  /// For RoughModel::correct.
  std::span<const double> slopes() const { return solution_; }
  /// The amount of the extra column, and its standard error.
  double extra() const { return solution_.back(); }
  double extra_error() const { return extra_error_; }
  /// The usual size of a residual.
  double scatter() const { return scatter_; }

 private:
  std::vector<double> solution_;
  double extra_error_ = 0, scatter_ = 0;
};

}  // namespace bornfit
