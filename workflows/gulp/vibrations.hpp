#pragma once

#include "lib/engine/statics/relax.hpp"
#include "lib/formats/gulp/working_cell.hpp"

// The phonons of a GULP input, and the free energy that they give.
namespace bornfit::gulp {

/// A wave vector must repeat within this many cells.
inline constexpr int longest_period = 24;
bool repeats_soon(const Vec3& wave);

/// THz, ascending, and negative if imaginary. `wave` and `approach` are in units of the cell's
/// reciprocal vectors. Without the latter, the zone centre has no longitudinal modes.
std::vector<double> frequencies_at(Model& model, const State<double>& state, const Vec3& wave,
                                   const std::optional<Vec3>& approach = std::nullopt);

/// The free energy of a crystal's harmonic vibrations, as the keyword `free_energy` asks for it.
class Vibrations {
 public:
  Vibrations(const Input& input, const Configuration& configuration, const WorkingCell& cell);

  double kelvin() const { return kelvin_; }
  /// Of the working cell, eV. Throws a CalculationError if a mode is imaginary.
  double free_energy(Model& model, const State<double>& state) const;

  /// From a static minimum, strains the cell to the minimum of the Gibbs energy. For each strain,
  /// the `inner` coordinates are at their static minimum (Allan, Barron and Bruno's zero static
  /// internal stress approximation). `free` has the strains besides. Returns the number of steps.
  int minimise(Model& model, State<double>& state, const Coordinates& free,
               const Coordinates& inner, const RelaxOptions& options) const;

 private:
  void read_mesh(const Option& option);

  double kelvin_ = 0;
  bool zero_point_;
  /// The modes that count at each wave vector, numbered from 1 in ascending order.
  double lowest_mode_ = 1, highest_mode_ = HUGE_VAL;
  /// Each wave vector, with its weight.
  std::vector<std::pair<Vec3, double>> waves_;
  /// Whether they are the mesh of `shrink`, whose frequencies are interpolated.
  bool mesh_ = false;
  Structure given_;
};

}  // namespace bornfit::gulp
