#pragma once

#include "lib/properties/defects/point_defect.hpp"
#include "structures/builders/jumps.hpp"

namespace bornfit {

/// One jump into a vacancy, in one supercell. The atom is drawn along the way in steps while all
/// else relaxes. From each hump of that path, the structure then climbs to the exact saddle.
class JumpPath {
 public:
  /// `vacancy` is the relaxed start, and sets the supercell. If `nudge` is set, the path may leave
  /// the symmetry of the straight line.
  JumpPath(Material& material, const Jump& jump, DefectCell& vacancy, bool nudge);

  double sites() const { return vacancy_->sites(); }

  /// The highest saddle above the vacancy, eV. If nothing relaxes, the midpoint stands for it.
  template <class T>
  T barrier(const Trial<T>& trial);

  struct Point {
    /// The fraction of the jump that the atom has made.
    double share = 0;
    /// Above the vacancy, eV.
    double energy = 0;
    State<double> state;
  };
  struct Found {
    /// The vacancy comes first.
    std::vector<Point> steps;
    /// None if the search failed, which the trial's Failures then says.
    std::optional<Point> saddle;
  };
  const Found& found(const Trial<double>& trial);
  const Structure& structure() const { return system_.structure(); }

 private:
  JumpPath(Material& material, const Jump& jump, const JumpCell& cell, DefectCell& vacancy,
           bool nudge);
  /// The relaxed vacancy, with its atoms in the order of the path.
  State<double> first_state(const Trial<double>& trial);
  /// Empty if a step does not relax.
  std::vector<Point> draw_along(const Trial<double>& trial);
  std::optional<Point> highest_saddle(const Trial<double>& trial, const std::vector<Point>& steps);
  Point point_at(const Trial<double>& trial, const State<double>& state);

  Material* material_;
  DefectCell* vacancy_;
  /// From the atom to the vacancy, in the crystal as given.
  Vec3 way_;
  std::size_t swapped_;
  bool nudge_;
  /// With the atom half way, and nothing relaxed.
  RelaxedStructure system_;
  /// With the atom and the anchors held along the way, and with everything free.
  Coordinates drawn_, free_;
  Relaxer relaxer_;
  Cached<Found> found_;
};

}  // namespace bornfit
