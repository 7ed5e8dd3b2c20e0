#include "lib/engine/assembly/coordinates.hpp"

#include <algorithm>

#include "lib/engine/assembly/orthonormal.hpp"

namespace bornfit {
namespace {

std::vector<Vec3> range_of(const Mat3& projector) {
  std::vector<Vec3> basis;
  for (const Vec3& row : projector.rows) extend_basis(basis, row);
  return basis;
}

/// The mean rotation of the operations that `keep` accepts: it projects onto what they all fix.
template <class Predicate>
Mat3 invariant_projector(const Symmetry& symmetry, Predicate keep) {
  Mat3 sum;
  double count = 0;
  for (const SymmetryOperation& operation : symmetry) {
    if (!keep(operation)) continue;
    sum = sum + operation.cartesian;
    ++count;
  }
  return (1 / count) * sum;
}

std::vector<Mat3> allowed_strains(const Structure& structure, const Symmetry& symmetry) {
  std::vector<Mat3> strains;
  if (structure.fully_periodic() && symmetry.size() == 1) {
    for (std::size_t v = 0; v < 6; ++v) strains.push_back(voigt_strain(v));
    return strains;
  }
  std::vector<Vec3> periodic;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (structure.periodic[axis]) extend_basis(periodic, structure.cell[axis]);
  }
  Mat3 plane;
  for (const Vec3& direction : periodic) plane = plane + outer(direction, direction);
  for (std::size_t v = 0; v < 6; ++v) {
    const Mat3 strain = plane * voigt_strain(v) * plane;
    Mat3 sum;
    for (const SymmetryOperation& operation : symmetry) {
      sum = sum + operation.cartesian * strain * transpose(operation.cartesian);
    }
    extend_basis(strains, (1.0 / static_cast<double>(symmetry.size())) * sum);
  }
  // Exact zeros spare the assembly their products.
  for (Mat3& strain : strains) {
    for (Vec3& row : strain.rows) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        if (std::abs(row[axis]) < 1e-14) row[axis] = 0;
      }
    }
  }
  return strains;
}

/// The projector onto the rigid translations that symmetry and every atom allow.
Mat3 free_translations(const Symmetry& symmetry, const Freedom& freedom) {
  const Mat3 identity = Mat3::identity();
  const Mat3 invariant = invariant_projector(symmetry, [](const auto&) { return true; });
  std::vector<Vec3> forbidden = range_of(identity - invariant);
  for (const Mat3& projector : freedom.projectors) {
    for (const Vec3& row : (identity - projector).rows) extend_basis(forbidden, row);
  }
  Mat3 result = identity;
  for (const Vec3& direction : forbidden) result = result - outer(direction, direction);
  return result;
}

void add_displacements(Coordinates& coordinates, const Symmetry& symmetry, const Freedom& freedom) {
  std::vector<bool> done(coordinates.atoms.size());
  for (int atom = 0; atom < std::ssize(coordinates.atoms); ++atom) {
    if (done[atom]) continue;
    Mat3 projector = invariant_projector(symmetry, [&](const SymmetryOperation& operation) {
      return operation.image_of[atom] == atom;
    });
    if (!freedom.projectors.empty()) projector = projector * freedom.projectors[atom];
    if (atom == 0 && freedom.pin_translations) {
      projector = projector - free_translations(symmetry, freedom);
    }
    const std::vector<Vec3> directions = range_of(projector);

    double multiplicity = 0;
    for (const SymmetryOperation& operation : symmetry) {
      const int image = operation.image_of[atom];
      if (done[image]) continue;
      done[image] = true;
      ++multiplicity;
      Coordinates::Atom& moved = coordinates.atoms[image];
      moved.first = static_cast<int>(coordinates.first_charge());
      for (const Vec3& direction : directions) {
        moved.directions[moved.count++] = operation.cartesian * direction;
      }
    }
    coordinates.displacement_count += directions.size();
    coordinates.scales.resize(coordinates.first_charge(), std::sqrt(multiplicity));
  }
}

}  // namespace

Mat3 voigt_strain(std::size_t component) {
  const auto [i, j] = voigt_axes[component];
  Mat3 strain;
  strain[i][j] += 0.5;
  strain[j][i] += 0.5;
  return strain;
}

Coordinates make_coordinates(const Structure& structure, const Symmetry& symmetry,
                             const Freedom& freedom) {
  constexpr double typical_bond = 2.5;
  Coordinates coordinates;
  coordinates.atoms.resize(structure.size());
  if (freedom.cell) coordinates.strains = allowed_strains(structure, symmetry);
  coordinates.scales.assign(coordinates.strains.size(),
                            typical_bond * std::sqrt(static_cast<double>(structure.size())));
  if (freedom.atoms) add_displacements(coordinates, symmetry, freedom);
  return coordinates;
}

void Coordinates::set_charges(std::span<const int> group, const std::vector<bool>& free) {
  std::vector<int> coordinate_of(atoms.size(), -1);
  std::vector<double> counts;
  for (std::size_t atom = 0; atom < atoms.size(); ++atom) {
    int& own = coordinate_of[group[atom]];
    if (free[atom] && own < 0) {
      own = static_cast<int>(counts.size());
      counts.push_back(0);
    }
    atoms[atom].charge = free[atom] ? static_cast<int>(first_charge()) + own : -1;
    if (free[atom]) ++counts[own];
  }
  charge_balance.clear();
  scales.resize(first_charge());
  for (std::size_t k = 0; k + 1 < counts.size(); ++k) {
    charge_balance.push_back(-counts[k] / counts.back());
    scales.push_back(std::sqrt(counts[k]));
  }
}

void Coordinates::set_ion_shells(const Symmetry& symmetry, const std::vector<bool>& shelled) {
  Freedom freedom{.atoms = true, .pin_translations = false};
  for (const bool moves : shelled) freedom.projectors.push_back(moves ? Mat3::identity() : Mat3{});
  Coordinates own;
  own.atoms.resize(atoms.size());
  add_displacements(own, symmetry, freedom);
  ion_shells = std::move(own.atoms);
  for (Atom& shell : ion_shells) shell.first += static_cast<int>(first_charge());
  ion_shell_count = own.displacement_count;
  scales.insert(scales.end(), own.scales.begin(), own.scales.end());
}

void Coordinates::set_radii(const Symmetry& symmetry, const std::vector<bool>& breathing) {
  radii.assign(atoms.size(), -1);
  for (std::size_t atom = 0; atom < atoms.size(); ++atom) {
    if (!breathing[atom] || radii[atom] >= 0) continue;
    const auto own = static_cast<int>(ion_shell_count++);
    for (const SymmetryOperation& operation : symmetry) radii[operation.image_of[atom]] = own;
    scales.push_back(std::sqrt(static_cast<double>(std::ranges::count(radii, own))));
  }
}

template <class T>
void Coordinates::move(State<T>& state, std::span<const T> step) const {
  if (!strains.empty()) {
    Matrix3<T> strain;
    for (std::size_t k = 0; k < strains.size(); ++k) strain = strain + step[k] * strains[k];
    state.cell = state.cell + state.cell * strain;
    for (Vector3<T>& position : state.positions) position += strain * position;
    for (Vector3<T>& offset : state.shell_offsets) offset += strain * offset;
  }
  T balance{};
  for (std::size_t k = 0; k < charge_balance.size(); ++k) {
    balance += charge_balance[k] * step[first_charge() + k];
  }
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const Atom& atom = atoms[i];
    for (int k = 0; k < atom.count; ++k) {
      state.positions[i] += step[atom.first + k] * atom.directions[k];
    }
    if (!ion_shells.empty() && ion_shells[i].count > 0) {
      const Atom& shell = ion_shells[i];
      for (int k = 0; k < shell.count; ++k) {
        state.shell_offsets[i] += step[shell.first + k] * shell.directions[k];
      }
      for (int k = 0; k < atom.count; ++k) {
        state.shell_offsets[i] -= step[atom.first + k] * atom.directions[k];
      }
    }
    if (!radii.empty() && radii[i] >= 0) state.radius_changes[i] += step[first_charge() + radii[i]];
    if (atom.charge >= 0) {
      state.charges[i] += atom.charge == static_cast<int>(size()) ? balance : step[atom.charge];
    }
  }
}

template void Coordinates::move(State<double>&, std::span<const double>) const;
template void Coordinates::move(State<Dual>&, std::span<const Dual>) const;

}  // namespace bornfit
