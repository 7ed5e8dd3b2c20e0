#pragma once

#include "structures/crystal/structure.hpp"

namespace bornfit {

/// An operation f → rotation · f + t on fractional coordinates, and what it does to the atoms:
/// rotation · f[i] + t = f[image_of[i]] + shift[i], with f not wrapped into the cell.
struct SymmetryOperation {
  IntMat3 rotation;
  /// The same rotation on Cartesian column vectors.
  Mat3 cartesian;
  std::vector<int> image_of;
  std::vector<IntVec3> shift;
};

/// A group of operations, the identity first.
using Symmetry = std::vector<SymmetryOperation>;

/// The identity alone.
Symmetry no_symmetry(const Structure& structure);

/// The operations that map the structure onto itself within `tolerance` Å. Slabs and clusters
/// are fine: no operation mixes periodic and open directions or shifts along an open one. Where a
/// large supercell has too many to tabulate, it gives the subgroup that fixes the first atom.
Symmetry find_symmetry(const Structure& structure, double tolerance = 1e-5);

/// Moves atoms and cell the little that makes the symmetry exact. Keeps the Cartesian frame.
Structure symmetrised(Structure structure, const Symmetry& symmetry);

struct SpaceGroup {
  int number = 1;
  /// Short Hermann-Mauguin symbol.
  std::string symbol;
};

SpaceGroup find_space_group(const Structure& structure, double tolerance = 1e-4);

}  // namespace bornfit
