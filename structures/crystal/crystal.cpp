#include "structures/crystal/crystal.hpp"

#include <algorithm>

#include "structures/crystal/lattice.hpp"
#include "structures/crystal/spglib_cell.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

double length_product(const Mat3& cell) { return norm(cell[0]) * norm(cell[1]) * norm(cell[2]); }

/// The user's cell if it is primitive and not much skewed, and else a reduced one.
Mat3 primitive_cell(const Mat3& cell, const Mat3& found) {
  const Mat3 multiples = rounded(cell * inverse(found)).cast<double>();
  Mat3 primitive = inverse(multiples) * cell;
  if (determinant(primitive) < 0) primitive = -1.0 * primitive;
  primitive = reducing_rows(primitive) * primitive;
  const bool is_primitive = std::abs(determinant(multiples)) == 1;
  return is_primitive && length_product(cell) < 1.5 * length_product(primitive) ? cell : primitive;
}

/// One atom for each class of lattice translates, at their mean position.
Structure primitive_structure(const Structure& structure, const CellAnalysis& analysis) {
  Structure primitive{.cell = primitive_cell(structure.cell, analysis.primitive_cell)};
  const Mat3 to_cell = inverse(primitive.cell);
  const double copies = std::rint(structure.volume() / primitive.volume());
  std::vector<int> index(structure.size(), -1);
  std::vector<Vec3> first;
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    int& own = index[analysis.primitive_atom[atom]];
    if (own < 0) {
      own = static_cast<int>(first.size());
      first.push_back(structure.positions[atom]);
      primitive.positions.push_back(first.back());
      primitive.elements.push_back(structure.elements[atom]);
      if (!structure.charges.empty()) primitive.charges.push_back(structure.charges[atom]);
    }
    const Vec3 apart = (structure.positions[atom] - first[own]) * to_cell;
    primitive.positions[own] += ((apart - rounded(apart)) * primitive.cell) / copies;
  }
  return primitive;
}

/// Whether `cell` is as good a conventional cell as `standard` is for this space group.
bool is_conventional(const Mat3& cell, const Mat3& standard, int group) {
  const auto rows = as_integers(cell * inverse(standard), 0.05);
  if (!rows || std::abs(determinant(*rows)) != 1) return false;
  if (group <= 2) return true;
  const IntMat3 columns = transpose(*rows);
  const auto is_axis = [](const IntVec3& row) { return dot(row, row) == 1; };
  if (group <= 15) {
    // The unique axis, b in the standard, is one of the vectors and has no part in the others.
    return is_axis(columns[1]) && is_axis(columns[1] * *rows);
  }
  if (group < 143 || group > 194) return dot(*rows, *rows) == 3;
  const CellParameters parameters = cell_parameters(cell);
  return is_axis(columns[2]) && is_axis((*rows)[2]) && (*rows)[2].z != 0 &&
         std::abs(parameters.gamma - 120) < 1;
}

/// Of the cells that the symmetry makes of this one, that nearest to the Cartesian axes.
Mat3 best_aligned(const Mat3& cell, const Symmetry& symmetry) {
  const Mat3 upright = make_cell(cell_parameters(cell));
  Mat3 best = cell;
  for (const SymmetryOperation& operation : symmetry) {
    const Mat3 trial = determinant(operation.rotation) * (cell * transpose(operation.cartesian));
    if (dot(trial, upright) > dot(best, upright) + 1e-6) best = trial;
  }
  return best;
}

/// Clears rounding errors from coordinates that symmetry fixes.
Fractional tidied(Vec3 position) {
  for (int axis = 0; axis < 3; ++axis) {
    const double special = std::rint(24 * position[axis]) / 24 + 0.0;
    if (std::abs(position[axis] - special) < 1e-12) position[axis] = special;
  }
  return {position};
}

}  // namespace

Crystal make_crystal(const Structure& structure, double tolerance) {
  if (!structure.fully_periodic()) {
    throw InputError("{} is not a crystal: it must be periodic in all three directions",
                     formula(structure));
  }
  if (std::ssize(structure.positions) > limits::crystal_atoms) {
    throw InputError("a crystal's cell may hold {} atoms, but this one has {}",
                     limits::crystal_atoms, structure.size());
  }
  CellAnalysis analysis = analyse_cell(structure, tolerance);
  const Structure primitive = primitive_structure(structure, analysis);
  const Symmetry symmetry = find_symmetry(primitive, tolerance);
  // Where the tolerance matters, the group must be that of the atoms as they end up.
  if (find_symmetry(primitive, 1e-6).size() != find_symmetry(primitive, 10 * tolerance).size()) {
    analysis = analyse_cell(symmetrised(primitive, symmetry), 1e-6);
  }
  const bool keep_cell =
      is_conventional(structure.cell, analysis.conventional_cell, analysis.group.number);
  const Mat3 conventional =
      keep_cell ? structure.cell : best_aligned(analysis.conventional_cell, symmetry);

  Crystal crystal{.primitive = symmetrised(primitive, symmetry),
                  .conventional_rows = rounded(conventional * inverse(primitive.cell)),
                  .space_group = analysis.group};
  const Mat3 to_conventional = inverse(crystal.conventional_cell());
  for (int atom = 0; atom < std::ssize(primitive.positions); ++atom) {
    const auto maps_lower = [atom](const auto& one) { return one.image_of[atom] < atom; };
    if (std::ranges::any_of(symmetry, maps_lower)) continue;
    crystal.sites.push_back({atom, tidied(crystal.primitive.positions[atom] * to_conventional)});
  }
  crystal.primitive = wrapped(std::move(crystal.primitive));
  return crystal;
}

Crystal make_measured_crystal(const Structure& structure, std::string_view source) {
  constexpr double noise = 0.015;
  Crystal crystal = make_crystal(structure, noise);
  const SpaceGroup exact = find_space_group(structure, 1e-3);
  if (exact.number != crystal.space_group.number) {
    warn(fmt::format("{}: taken as {} ({}), which it is within {} Å; to 0.001 Å it is {} ({})",
                     source, crystal.space_group.symbol, crystal.space_group.number, noise,
                     exact.symbol, exact.number));
  }
  return crystal;
}

Mat3 conventional_rotation(const Crystal& crystal) {
  const Mat3 cell = crystal.conventional_cell();
  const Mat3 rotation = transpose(inverse(cell) * make_cell(cell_parameters(cell)));
  const Mat3 change = rotation - Mat3::identity();
  return dot(change, change) < 1e-20 ? Mat3::identity() : rotation;
}

Crystal in_conventional_frame(Crystal crystal) {
  const Mat3 rotation = conventional_rotation(crystal);
  if (rotation != Mat3::identity())
    crystal.primitive = deformed(std::move(crystal.primitive), rotation);
  return crystal;
}

}  // namespace bornfit
