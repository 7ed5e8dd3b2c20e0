#pragma once

#include "structures/crystal/crystal.hpp"

namespace bornfit {

/// Atoms taken from and added to a crystal, in the frame of its primitive cell.
struct PointDefect {
  /// "Al vacancy".
  std::string name;
  /// The atom of the primitive cell that goes, or −1.
  int removed = -1;
  struct Added {
    std::string element;
    Vec3 position;
  };
  std::vector<Added> added;
};

PointDefect make_vacancy(const Crystal& crystal, int atom);
PointDefect make_substitution(const Crystal& crystal, int atom, const std::string& element);
/// `atom` shares its site with one of `element`, along a direction of the conventional cell.
PointDefect make_dumbbell(const Crystal& crystal, int atom, const std::string& element,
                          const IntVec3& direction);

/// An atom in the largest hole among four atoms ("tetrahedral"), among six ("octahedral") or of any
/// kind ("largest"), if the crystal has one.
std::optional<PointDefect> make_interstitial(const Crystal& crystal, const std::string& element,
                                             std::string_view kind);

/// The bonds from an atom of a periodic structure to its nearest neighbours, shortest first.
std::vector<Vec3> first_neighbours(const Structure& structure, int atom);

/// "111", or "1,1,10" where an index has two digits.
std::string format_indices(const IntVec3& indices);
/// A direction [u v w], or [u v t w] in a hexagonal cell, written as a Miller index is.
IntVec3 parse_direction(std::string_view text, std::string_view place);

/// Supercells of one shape and growing size, as rows that multiply the primitive cell. The first
/// is 10 Å across; none after it has more than `most_atoms`.
std::vector<IntMat3> defect_supercells(const Crystal& crystal, std::size_t most_atoms);

/// A structure cut from a crystal.
struct DerivedCell {
  Structure structure;
  /// The atom of the primitive cell that each atom is a translate of; −1 for none.
  std::vector<int> primitive_atom;
};

DerivedCell make_supercell(const Crystal& crystal, const IntMat3& rows);
/// With the neighbours of a removed atom moved the fraction `inward` of the way towards it.
DerivedCell make_defect_cell(const Crystal& crystal, const IntMat3& rows, const PointDefect& defect,
                             double inward = 0);

/// With each atom moved by up to `distance` Å along each axis, the same way each time.
Structure nudged(Structure structure, double distance);

}  // namespace bornfit
