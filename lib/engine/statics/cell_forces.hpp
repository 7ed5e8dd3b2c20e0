#pragma once

#include "lib/engine/statics/model.hpp"
#include "support/parallel.hpp"

namespace bornfit {

/// The kernels whose sum is a potential's energy, or none if a term has no kernel. Variable and
/// fixed charges have theirs only in a large structure, unless it is to be evaluated `often`.
std::vector<std::unique_ptr<CellKernel>> make_cell_kernels(const Potential& potential,
                                                           const Structure& structure, bool often);

/// A model's energy and gradient from the many-atom kernels, which in an ionic cell with little
/// symmetry are several times as fast. Their tables leave errors of about 10⁻⁶ eV/Å.
class CellForces {
 public:
  /// Null if the model is as fast, or has no kernels.
  static std::unique_ptr<CellForces> make(const Model& model, std::span<const double> parameters);
  CellForces(Potential potential, Structure structure);

  /// The shortest distance between two atoms, or `limit` if that is less.
  double nearest_distance(const State<double>& state, double limit);

  /// Settles the state's variable charges first. False if they have no minimum, or if two atoms are
  /// closer than `least_distance`.
  bool evaluate(State<double>& state, const Coordinates& coordinates, double least_distance);
  const Derivatives<double>& derivatives() const { return derivatives_; }

 private:
  Potential potential_;
  Structure structure_;
  std::vector<std::unique_ptr<CellKernel>> kernels_;
  ThreadPool pool_{1};
  CellSums sums_;
  Derivatives<double> derivatives_;
};

}  // namespace bornfit
