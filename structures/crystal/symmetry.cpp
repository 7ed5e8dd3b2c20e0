#include "structures/crystal/symmetry.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>

#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/crystal/spglib_cell.hpp"

namespace bornfit {
namespace {

/// Operations times atoms, above which only the operations that fix one atom are looked for.
constexpr std::size_t most_table_entries = 30'000'000;

/// The lattice vectors that `axis` of a reduced cell may turn into, in units of that cell.
std::vector<IntVec3> equal_vectors(const Mat3& cell, const std::array<bool, 3>& periodic, int axis,
                                   double tolerance) {
  std::vector<IntVec3> vectors;
  for (int code = 0; code < 27; ++code) {
    const IntVec3 vector{code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1};
    bool mixes = false;
    for (int k = 0; k < 3; ++k) mixes = mixes || (vector[k] != 0 && periodic[k] != periodic[axis]);
    if (!mixes && std::abs(norm(vector * cell) - norm(cell[axis])) <= tolerance)
      vectors.push_back(vector);
  }
  return vectors;
}

/// The rotations that keep the lattice, on fractional coordinates.
std::vector<IntMat3> lattice_rotations(const Structure& structure, double tolerance) {
  Mat3 basis = structure.cell;
  for (int axis = 0; axis < 3; ++axis) {
    if (!structure.periodic[axis]) basis[axis] = basis[axis] / norm(basis[axis]);
  }
  const Mat3 cell = reducing_rows(basis, structure.periodic) * basis;
  const auto keeps_angle = [&](const IntVec3& u, const IntVec3& v, int i, int j) {
    return std::abs(dot(u * cell, v * cell) - dot(cell[i], cell[j])) <=
           tolerance * (norm(cell[i]) + norm(cell[j]));
  };
  const Mat3 to_given = transpose(cell * inverse(structure.cell));
  const auto thirds = equal_vectors(cell, structure.periodic, 2, tolerance);
  std::vector<IntMat3> rotations;
  for (const IntVec3& a : equal_vectors(cell, structure.periodic, 0, tolerance)) {
    for (const IntVec3& b : equal_vectors(cell, structure.periodic, 1, tolerance)) {
      for (const IntVec3& c : thirds) {
        if (!keeps_angle(a, b, 0, 1) || !keeps_angle(a, c, 0, 2) || !keeps_angle(b, c, 1, 2))
          continue;
        const auto rotation = as_integers(
            to_given * transpose(IntMat3::from_rows(a, b, c)) * inverse(to_given), 1e-3);
        if (rotation && std::abs(determinant(*rotation)) == 1) rotations.push_back(*rotation);
      }
    }
  }
  return rotations;
}

/// Sets of atoms that no operation mixes, since their types or surroundings differ. Smallest first.
std::vector<std::vector<int>> atom_classes(const Structure& structure,
                                           const std::vector<int>& types, double tolerance) {
  constexpr double radius = 3.6;
  std::vector<std::tuple<int, double, int>> atoms;
  for (const int type : types) atoms.emplace_back(type, 0.0, atoms.size());
  std::vector<int> neighbours(types.size(), 1);
  // A few atoms are quickly tried against one another, and their cell may be tiny.
  for (const auto& [i, j, image] : find_pairs(structure, types.size() > 16 ? radius : 0)) {
    const double depth =
        radius - norm(structure.positions[j] + image * structure.cell - structure.positions[i]);
    std::get<1>(atoms[i]) += depth * (1 + 1.0 / types[j]);
    std::get<1>(atoms[j]) += depth * (1 + 1.0 / types[i]);
    ++neighbours[i];
    ++neighbours[j];
  }
  const double noise = 8 * tolerance * std::ranges::max(neighbours);
  std::sort(atoms.begin(), atoms.end());
  std::vector<std::vector<int>> classes;
  for (std::size_t k = 0; k < atoms.size(); ++k) {
    const auto [type, crowding, atom] = atoms[k];
    if (k == 0 || type != std::get<0>(atoms[k - 1]) || crowding > std::get<1>(atoms[k - 1]) + noise)
      classes.emplace_back();
    classes.back().push_back(atom);
  }
  for (std::vector<int>& members : classes) std::sort(members.begin(), members.end());
  std::ranges::stable_sort(classes, {}, [](const auto& members) { return members.size(); });
  return classes;
}

/// Tries each rotation with each translation that takes one atom of the rarest class to another.
Symmetry search_operations(const Structure& structure, double tolerance) {
  const std::vector<int> types = atom_types(structure);
  const auto classes = atom_classes(structure, types, tolerance);
  const std::vector<IntMat3> rotations = lattice_rotations(structure, tolerance);
  std::vector<int> order;
  for (const auto& members : classes) order.insert(order.end(), members.begin(), members.end());
  std::vector<int> targets = classes.front();
  if (rotations.size() * targets.size() * order.size() > most_table_entries) targets.resize(1);
  AtomFinder finder(structure.cell, structure.periodic, tolerance);
  for (const Vec3& position : structure.positions) finder.add(position);

  const Mat3 columns = transpose(structure.cell);
  Symmetry symmetry = no_symmetry(structure);
  SymmetryOperation trial = symmetry.front();
  for (const IntMat3& rotation : rotations) {
    trial.rotation = rotation;
    trial.cartesian = columns * rotation * inverse(columns);
    for (const int target : targets) {
      if (target == order[0] && rotation == IntMat3::identity()) continue;
      const Vec3 translation =
          structure.positions[target] - trial.cartesian * structure.positions[order[0]];
      const bool holds = std::all_of(order.begin(), order.end(), [&](int atom) {
        const auto match = finder.find(trial.cartesian * structure.positions[atom] + translation);
        if (!match || types[match->atom] != types[atom]) return false;
        trial.image_of[atom] = match->atom;
        trial.shift[atom] = match->shift;
        return true;
      });
      if (holds) symmetry.push_back(trial);
    }
  }
  return symmetry;
}

/// Whether every product is among the operations. It is enough to multiply by generators.
bool is_group(const Symmetry& symmetry) {
  const auto key = [](const IntMat3& r, int image) {
    return std::array{r[0].x, r[0].y, r[0].z, r[1].x, r[1].y,
                      r[1].z, r[2].x, r[2].y, r[2].z, image};
  };
  std::map<std::array<int, 10>, bool> reached;
  for (const SymmetryOperation& one : symmetry) reached[key(one.rotation, one.image_of[0])] = false;
  std::vector<std::pair<IntMat3, int>> members{{IntMat3::identity(), 0}};
  reached[key(IntMat3::identity(), 0)] = true;
  std::vector<const SymmetryOperation*> generators;
  for (const SymmetryOperation& next : symmetry) {
    if (reached[key(next.rotation, next.image_of[0])]) continue;
    generators.push_back(&next);
    for (std::size_t k = 0; k < members.size(); ++k) {
      for (const SymmetryOperation* generator : generators) {
        const IntMat3 rotation = generator->rotation * members[k].first;
        const int image = generator->image_of[members[k].second];
        const auto found = reached.find(key(rotation, image));
        if (found == reached.end()) return false;
        if (!std::exchange(found->second, true)) members.emplace_back(rotation, image);
      }
    }
  }
  return true;
}

/// The cell, stretched without rotation until its metric is the average over the group.
Mat3 symmetric_cell(const Mat3& cell, const Symmetry& symmetry) {
  const Mat3 metric = cell * transpose(cell);
  Mat3 change;
  for (const SymmetryOperation& operation : symmetry) {
    change = change + (transpose(operation.rotation) * metric * operation.rotation - metric);
  }
  if (dot(change, change) == 0) return cell;
  const Mat3 square = Mat3::identity() +
                      (1.0 / symmetry.size()) * (inverse(cell) * change * transpose(inverse(cell)));
  Mat3 stretch = Mat3::identity();
  for (int step = 0; step < 5; ++step) stretch = 0.5 * (stretch + square * inverse(stretch));
  return cell * stretch;
}

}  // namespace

Symmetry no_symmetry(const Structure& structure) {
  SymmetryOperation identity{IntMat3::identity(), Mat3::identity(),
                             std::vector<int>(structure.size()),
                             std::vector<IntVec3>(structure.size())};
  std::iota(identity.image_of.begin(), identity.image_of.end(), 0);
  return {identity};
}

// spglib would do this too, but takes seconds over a defect in a large cell, where each wrong
// translation moves all atoms but one onto others.
Symmetry find_symmetry(const Structure& structure, double tolerance) {
  Symmetry symmetry = search_operations(structure, tolerance);
  // Where distortions are about as large as the tolerance, it may let only part of a group through.
  for (int attempt = 0; !is_group(symmetry); ++attempt) {
    tolerance /= 2;
    symmetry = attempt < 20 ? search_operations(structure, tolerance) : no_symmetry(structure);
  }
  const Mat3 columns = transpose(symmetric_cell(structure.cell, symmetry));
  for (std::size_t k = 1; k < symmetry.size(); ++k) {
    symmetry[k].cartesian = columns * symmetry[k].rotation * inverse(columns);
  }
  return symmetry;
}

Structure symmetrised(Structure structure, const Symmetry& symmetry) {
  const Mat3 to_cell = inverse(structure.cell);
  std::vector<Vec3> fractional;
  for (const Vec3& position : structure.positions) fractional.push_back(position * to_cell);

  // Each operation's translation is the one that fits best, which keeps the centre in place.
  std::vector<Vec3> correction(structure.size());
  for (const SymmetryOperation& operation : symmetry) {
    const auto misfit = [&](std::size_t atom) {
      return operation.rotation * fractional[atom] - operation.shift[atom] -
             fractional[operation.image_of[atom]];
    };
    Vec3 mean;
    for (std::size_t atom = 0; atom < structure.size(); ++atom) mean += misfit(atom);
    for (std::size_t atom = 0; atom < structure.size(); ++atom) {
      correction[operation.image_of[atom]] += misfit(atom) - mean / structure.size();
    }
  }
  structure.cell = symmetric_cell(structure.cell, symmetry);
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    structure.positions[atom] =
        (fractional[atom] + correction[atom] / symmetry.size()) * structure.cell;
  }
  return structure;
}

SpaceGroup find_space_group(const Structure& structure, double tolerance) {
  Structure boxed = structure;
  double reach = 1;
  for (const Vec3& position : structure.positions)
    reach = std::max(reach, norm(position - structure.positions[0]));
  const Mat3 normals = with_normal_directions(structure.cell, structure.periodic);
  for (int axis = 0; axis < 3; ++axis) {
    if (!structure.periodic[axis]) boxed.cell[axis] = (5 * reach + 10) * normals[axis];
  }
  return analyse_cell(boxed, tolerance).group;
}

}  // namespace bornfit
