#pragma once

#include "structures/crystal/symmetry.hpp"

// What structures/ asks of spglib, in our types.
namespace bornfit {

/// f → rotation · f + translation, on fractional coordinates.
struct SiteOperation {
  IntMat3 rotation = IntMat3::identity();
  Vec3 translation;
};

struct CellAnalysis {
  SpaceGroup group;
  /// Both in the Cartesian frame of the structure.
  Mat3 primitive_cell;
  Mat3 conventional_cell;
  /// Atoms that are lattice translates of one another share a number, counted from 0.
  std::vector<int> primitive_atom;
};

/// A number from 1 for each atom, shared by those of one element and one charge.
std::vector<int> atom_types(const Structure& structure);

/// The symmetry of a structure, taken as periodic, within `tolerance` Å.
CellAnalysis analyse_cell(const Structure& structure, double tolerance);

/// One of the 530 settings of the space groups, numbered as Hall's symbols are.
struct GroupSetting {
  SpaceGroup group;
  /// Starts with 1 or 2 for an origin choice, and is H or R for hexagonal or rhombohedral axes.
  std::string choice;
};

inline constexpr int setting_count = 530;
GroupSetting group_setting(int hall_number);
/// Its short and full Hermann-Mauguin symbols.
std::vector<std::string> setting_spellings(int hall_number);
std::vector<SiteOperation> setting_operations(int hall_number);

}  // namespace bornfit
