#pragma once

#include "workflows/simulate/dynamics/statistics.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {

/// The oxide on a round particle, over some frames. It is the gas atoms that are bonded to the
/// metal, with the metal atoms that they are bonded to. Radii are from the metal's centre. Errors
/// come from leaving out each octant in turn, so they show how uneven the scale is; they are not
/// finite if there is next to no oxide.
class OxideScale {
 public:
  /// The frames' extra column, if they have one, is the charge.
  OxideScale(std::span<const Frame> frames, std::string gas);

  /// The bound gas atoms in a frame.
  double uptake() const;
  /// Of the evenly filled shell that has their 5% and 95% points, Å.
  double inner_radius() const { return extent(no_octant).first; }
  double outer_radius() const { return extent(no_octant).second; }
  Estimate thickness() const;
  /// Within that shell, g/cm³.
  Estimate density() const;
  /// Means over the oxide.
  Estimate charge(const std::string& element) const;
  Estimate coordination() const;
  Estimate bond_length() const;

  struct Profile {
    /// Å, atoms per Å³, and their mean charge.
    std::vector<double> radii, densities, charges;
  };
  Profile profile(const std::string& element) const;

 private:
  struct Atom {
    std::string element;
    double radius = 0, charge = 0;
    int octant = 0;
    /// Its bonds between gas and metal, and their summed length.
    double bonds = 0, length = 0;
  };
  static constexpr int no_octant = -1;

  void add(const Frame& frame);
  std::pair<double, double> extent(int left_out) const;
  Estimate over_octants(const std::function<double(int left_out)>& statistic) const;
  /// Σ numerator / Σ denominator over the atoms of the oxide.
  Estimate ratio(const std::function<std::pair<double, double>(const Atom&)>& parts) const;

  std::string gas_;
  double frames_, reach_;
  std::vector<Atom> atoms_;
};

}  // namespace bornfit
