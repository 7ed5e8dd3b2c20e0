#include "structures/builders/defects.hpp"

#include <algorithm>

#include "structures/builders/samples.hpp"
#include "structures/builders/slab.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "support/error.hpp"
#include "support/random.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

/// Distances within this factor of the shortest count as nearest.
constexpr double same_shell = 1.1;

std::vector<Vec3> bonds_from(const Structure& structure, int atom, double radius) {
  std::vector<Vec3> bonds;
  for (const AtomPair& pair : find_pairs(structure, radius)) {
    if (pair.first == atom) bonds.push_back(pair_vector(structure, pair));
    if (pair.second == atom) bonds.push_back(-pair_vector(structure, pair));
  }
  std::ranges::stable_sort(bonds, {}, [](const Vec3& bond) { return std::rint(1e6 * norm(bond)); });
  return bonds;
}

/// The number of atoms within `radius` of a point: the one at the origin, and those at `bonds`.
int atoms_within(const std::vector<Vec3>& bonds, const Vec3& point, double radius) {
  int count = norm(point) < radius ? 1 : 0;
  for (const Vec3& bond : bonds) count += dot(bond - point, bond - point) < radius * radius ? 1 : 0;
  return count;
}

/// The centres of the empty spheres that touch the atom at the origin and three others.
std::vector<Vec3> empty_spheres(const std::vector<Vec3>& bonds, double largest_radius) {
  std::vector<Vec3> centres;
  const std::size_t count = std::min<std::size_t>(bonds.size(), 28);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      for (std::size_t k = 0; k < j; ++k) {
        const Mat3 edges = Mat3::from_rows(bonds[i], bonds[j], bonds[k]);
        if (std::abs(determinant(edges)) < 1e-2) continue;
        const Vec3 squares{dot(edges[0], edges[0]), dot(edges[1], edges[1]),
                           dot(edges[2], edges[2])};
        const Vec3 centre = 0.5 * (inverse(edges) * squares);
        if (norm(centre) < largest_radius && atoms_within(bonds, centre, norm(centre) - 1e-6) == 0)
          centres.push_back(centre);
      }
    }
  }
  return centres;
}

}  // namespace

std::vector<Vec3> first_neighbours(const Structure& structure, int atom) {
  std::vector<Vec3> bonds;
  for (double radius = 1.5 * mean_spacing(structure); bonds.empty(); radius *= 2) {
    bonds = bonds_from(structure, atom, radius);
  }
  const double shortest = norm(bonds.front());
  std::erase_if(bonds, [&](const Vec3& bond) { return norm(bond) > same_shell * shortest; });
  return bonds;
}

PointDefect make_vacancy(const Crystal& crystal, int atom) {
  return {crystal.primitive.elements[atom] + " vacancy", atom, {}};
}

PointDefect make_substitution(const Crystal& crystal, int atom, const std::string& element) {
  return {element + " on " + crystal.primitive.elements[atom],
          atom,
          {{element, crystal.primitive.positions[atom]}}};
}

PointDefect make_dumbbell(const Crystal& crystal, int atom, const std::string& element,
                          const IntVec3& direction) {
  const Structure& host = crystal.primitive;
  const Vec3 axis = direction * crystal.conventional_cell();
  const Vec3 half = (0.37 * norm(first_neighbours(host, atom).front()) / norm(axis)) * axis;
  return {
      fmt::format("{} dumbbell [{}]", element, format_indices(direction)),
      atom,
      {{host.elements[atom], host.positions[atom] - half}, {element, host.positions[atom] + half}}};
}

std::optional<PointDefect> make_interstitial(const Crystal& crystal, const std::string& element,
                                             std::string_view kind) {
  const Structure& host = crystal.primitive;
  const double reach = 2.4 * mean_spacing(host);
  const int wanted = kind == "tetrahedral" ? 4 : (kind == "octahedral" ? 6 : 0);
  std::optional<Vec3> best;
  double widest = 0;
  for (const Crystal::Site& site : crystal.sites) {
    const std::vector<Vec3> bonds = bonds_from(host, site.atom, reach);
    const auto offer = [&](const Vec3& centre) {
      if (norm(centre) < widest + 1e-6) return;
      widest = norm(centre);
      best = host.positions[site.atom] + centre;
    };
    for (const Vec3& centre : empty_spheres(bonds, reach / 2)) {
      if (wanted == 0 || atoms_within(bonds, centre, same_shell * norm(centre)) == wanted)
        offer(centre);
    }
    // A flattened octahedron, as in bcc, has its centre half way along its shortest diagonal.
    for (const Vec3& bond : bonds) {
      if (wanted != 6 || best) break;
      const Vec3 centre = 0.5 * bond;
      if (atoms_within(bonds, centre, norm(centre) - 1e-6) == 0 &&
          atoms_within(bonds, centre, 1.45 * norm(centre)) == 6) {
        offer(centre);
      }
    }
  }
  if (!best) return std::nullopt;
  return PointDefect{fmt::format("{} in the {} hole", element, kind), -1, {{element, *best}}};
}

std::string format_indices(const IntVec3& indices) {
  const bool wide = std::max({std::abs(indices.x), std::abs(indices.y), std::abs(indices.z)}) > 9;
  return fmt::format("{0}{3}{1}{3}{2}", indices.x, indices.y, indices.z, wide ? "," : "");
}

IntVec3 parse_direction(std::string_view text, std::string_view place) {
  const IntVec3 indices = parse_miller(text, place);
  const bool parted = trim(text).find_first_of(", ") != std::string_view::npos;
  int count = 0;
  bool in_number = false;
  for (const char c : text) {
    const bool digit = c >= '0' && c <= '9';
    if (digit && !(parted && in_number)) ++count;
    in_number = digit;
  }
  if (count != 4) return indices;
  return {2 * indices.x + indices.y, indices.x + 2 * indices.y, indices.z};
}

std::vector<IntMat3> defect_supercells(const Crystal& crystal, std::size_t most_atoms) {
  const auto atoms_in = [&](const IntMat3& rows) {
    return static_cast<double>(crystal.primitive.size()) * std::abs(determinant(rows));
  };
  const auto spanning = [&](const IntMat3& unit, double length) {
    IntMat3 rows = unit;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double step = norm(unit[axis] * crystal.primitive.cell);
      rows[axis] = static_cast<int>(std::ceil(length / step)) * unit[axis];
    }
    return rows;
  };
  double length = 10;
  IntMat3 unit = crystal.conventional_rows;
  if (atoms_in(spanning(unit, length)) > 260) unit = reducing_rows(crystal.primitive.cell);
  while (atoms_in(spanning(unit, length)) < 72) length += 0.25;
  std::vector<IntMat3> series{spanning(unit, length)};
  for (;; length += 0.25) {
    const IntMat3 rows = spanning(unit, length);
    if (atoms_in(rows) > static_cast<double>(most_atoms)) return series;
    if (atoms_in(rows) >= 1.55 * atoms_in(series.back())) series.push_back(rows);
  }
}

DerivedCell make_supercell(const Crystal& crystal, const IntMat3& rows) {
  DerivedCell cell{supercell(crystal.primitive, rows), {}};
  for (std::size_t i = 0; i < cell.structure.size(); ++i) {
    cell.primitive_atom.push_back(static_cast<int>(i % crystal.primitive.size()));
  }
  return cell;
}

DerivedCell make_defect_cell(const Crystal& crystal, const IntMat3& rows, const PointDefect& defect,
                             double inward) {
  DerivedCell cell = make_supercell(crystal, rows);
  Structure& structure = cell.structure;
  structure.charges.clear();
  Vec3 translation;
  if (const int atom = defect.removed; atom >= 0) {
    const Vec3 centre = structure.positions[atom];
    translation = centre - crystal.primitive.positions[atom];
    if (inward != 0) {
      AtomFinder finder(structure.cell, structure.periodic, 1e-3);
      for (const Vec3& position : structure.positions) finder.add(position);
      for (const Vec3& bond : first_neighbours(crystal.primitive, atom)) {
        if (const auto match = finder.find(centre + bond))
          structure.positions[match->atom] -= inward * bond;
      }
    }
    structure.positions.erase(structure.positions.begin() + atom);
    structure.elements.erase(structure.elements.begin() + atom);
    cell.primitive_atom.erase(cell.primitive_atom.begin() + atom);
  }
  for (const PointDefect::Added& added : defect.added) {
    structure.positions.push_back(added.position + translation);
    structure.elements.push_back(added.element);
    cell.primitive_atom.push_back(defect.removed);
  }
  validate(structure, defect.name);
  return cell;
}

Structure nudged(Structure structure, double distance) {
  Random random(1);
  for (Vec3& position : structure.positions) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      position[axis] += random.uniform(-distance, distance);
    }
  }
  return structure;
}

}  // namespace bornfit
