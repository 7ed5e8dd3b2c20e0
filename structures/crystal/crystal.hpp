#pragma once

#include "structures/crystal/symmetry.hpp"
#include "support/io/json.hpp"

namespace bornfit {

/// A periodic structure, ready for lattice statics.
struct Crystal {
  /// A primitive cell in the user's Cartesian frame, exactly symmetric.
  Structure primitive;
  /// The conventional cell is conventional_rows · primitive.cell. Lattice constants, Miller
  /// indices and fractional coordinates refer to it. Where the user's cell is a conventional one,
  /// it is that cell.
  IntMat3 conventional_rows = IntMat3::identity();
  /// As detected, which may differ from the group that was asked for.
  SpaceGroup space_group;

  /// A symmetry-distinct site, as the user gave it or else as first met.
  struct Site {
    /// The atom of `primitive` that is equivalent to it by a lattice translation.
    int atom = 0;
    /// In the conventional cell.
    Fractional position;
  };
  std::vector<Site> sites;

  Mat3 conventional_cell() const { return conventional_rows * primitive.cell; }
  Structure conventional() const { return supercell(primitive, conventional_rows); }
};

/// Finds the primitive and conventional cells of a fully periodic structure, to `tolerance` Å.
Crystal make_crystal(const Structure& structure, double tolerance = 1e-3);
/// The same for a user's atoms, which an experiment or a relaxation has left a little off their
/// places. It warns if that matters to the space group.
Crystal make_measured_crystal(const Structure& structure, std::string_view source);

/// What turns a vector of the crystal's frame into the conventional one, with a along x and b in
/// the xy plane.
Mat3 conventional_rotation(const Crystal& crystal);
Crystal in_conventional_frame(Crystal crystal);

}  // namespace bornfit
