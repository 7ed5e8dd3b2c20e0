#pragma once

#include "structures/builders/defects.hpp"
#include "structures/builders/slab.hpp"

namespace bornfit {

/// One half of a crystal sliding over the other.
struct Slip {
  IntVec3 plane;
  /// In units of the conventional cell. The upper half, to which the plane's normal points, moves.
  Vec3 burgers;
};

/// The usual slip of fcc, bcc, hcp, diamond and B2 crystals. A partial vector has the sense that
/// leads to the stacking fault.
std::optional<Slip> usual_slip(const Crystal& crystal);

/// Reads 0.1667 as 1/6. Throws an InputError that starts with `place` unless the vector lies in
/// the plane.
Slip make_slip(const IntVec3& plane, Vec3 burgers, std::string_view place);

/// Whether the whole slip restores the perfect crystal.
bool is_perfect(const Crystal& crystal, const Slip& slip);

/// Copies of the cut's unit, at least `thickness` Å in all and centred on the origin, in a periodic
/// cell whose third vector is tilted by `shift` (Cartesian). It holds one fault, at the cut.
DerivedCell make_fault_cell(const Termination& cut, double thickness, const Vec3& shift);

/// A polar cut in a wider surface cell, with just so much of its top layer moved to the bottom
/// that the dipole vanishes (Tasker, J. Phys. C 12, 4977, 1979), if a cell of up to 2×2 allows it.
std::optional<Termination> without_dipole(const Termination& cut);

/// The atoms of each layer parallel to the first two cell vectors, from the top down.
std::vector<std::vector<int>> atomic_layers(const Structure& structure);

}  // namespace bornfit
