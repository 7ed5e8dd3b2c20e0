#pragma once

#include "lib/properties/models/context.hpp"

namespace bornfit {

/// A cubic crystal made tetragonal. Its c/a is that of the body-centred cell if the lattice is
/// face-centred, so that bcc is always at 1 and fcc at √2 (Bain, Trans. AIME 70, 25, 1924).
class BainPath {
 public:
  /// Throws an InputError that starts with `place` unless the crystal is cubic.
  BainPath(Material& material, bool relax_volume, std::string_view place);

  /// The enthalpy above the crystal's, eV per atom.
  template <class T>
  T energy(const Trial<T>& trial, double c_over_a);
  /// Å³ per atom.
  double volume(const Trial<double>& trial, double c_over_a);

 private:
  void move_to(double c_over_a);

  Material* material_;
  Vec3 axis_;
  RelaxedStructure system_;
};

/// A perfect crystal pulled along a direction. Its atoms and its width relax, within the symmetry
/// that the pull leaves.
class UniaxialTension {
 public:
  /// Throws an InputError that starts with `place` unless `can_pull`.
  UniaxialTension(Material& material, const IntVec3& direction, std::string_view place);
  /// Whether symmetry keeps the direction a principal axis of any strain of the crystal's own.
  static bool can_pull(Material& material, const IntVec3& direction);

  /// The true stress along the pull at an engineering strain, above the pressure's, GPa.
  template <class T>
  T stress(const Trial<T>& trial, double strain);
  /// Where that is highest, before it falls to zero or the crystal gives way.
  double strain_at_peak(const Trial<double>& trial);
  template <class T>
  T ideal_strength(const Trial<T>& trial) {
    // The stress is stationary in the strain, so the motion of the peak adds nothing.
    return stress(trial, strain_at_peak(trial.plain()));
  }

 private:
  Vec3 axis_;
  RelaxedStructure system_;
  Coordinates strains_;
  Cached<double> peak_;
};

}  // namespace bornfit
