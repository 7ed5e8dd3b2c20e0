#pragma once

#include "lib/formats/gulp/working_cell.hpp"

namespace bornfit::gulp {

/// The free energy of a crystal's harmonic vibrations, as the keyword `free_energy` asks for it.
class Vibrations {
 public:
  Vibrations(const Input& input, const Configuration& configuration, const WorkingCell& cell);

  double kelvin() const { return kelvin_; }
  /// Of the working cell, eV. Throws a CalculationError if a mode is imaginary.
  double free_energy(Model& model, const State<double>& state) const;

 private:
  double kelvin_ = 0;
  bool zero_point_;
  /// The modes that count at each wave vector, numbered from 1 in ascending order.
  double lowest_mode_ = 1, highest_mode_ = HUGE_VAL;
  /// Those of `shrink`, on whose mesh the frequencies are interpolated. Without, `points_` count.
  std::optional<IntVec3> divisions_;
  std::vector<MeshPoint> points_;
};

}  // namespace bornfit::gulp
