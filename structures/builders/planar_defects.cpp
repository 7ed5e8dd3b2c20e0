#include "structures/builders/planar_defects.hpp"

#include <algorithm>
#include <numeric>

#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/crystal/packing.hpp"
#include "support/error.hpp"

namespace bornfit {
namespace {

std::vector<double> heights_in(const Structure& structure) {
  const Vec3 normal = cross(structure.cell[0], structure.cell[1]);
  std::vector<double> heights;
  for (const Vec3& position : structure.positions) {
    heights.push_back(dot(position, normal) / norm(normal));
  }
  return heights;
}

/// The partial slip in the sense that does not set atoms on top of one another.
Slip easy_sense(const Crystal& crystal, Slip slip) {
  const Termination cut = terminations(crystal, slip.plane).front();
  const Structure faulted =
      make_fault_cell(cut, 6, slip.burgers * crystal.conventional_cell()).structure;
  const double nearest = norm(first_neighbours(crystal.primitive, 0).front());
  if (find_first_pair(faulted, 0.95 * nearest)) slip.burgers = -slip.burgers;
  return slip;
}

}  // namespace

std::optional<Slip> usual_slip(const Crystal& crystal) {
  const int group = crystal.space_group.number;
  const std::size_t atoms = crystal.primitive.size();
  const std::optional<Packing> packing = packing_of(crystal);
  if (packing == Packing::fcc) {
    return easy_sense(crystal, {{1, 1, 1}, {1.0 / 6, 1.0 / 6, -1.0 / 3}});
  }
  if (packing == Packing::hcp) return easy_sense(crystal, {{0, 0, 1}, {1.0 / 3, -1.0 / 3, 0}});
  if (packing == Packing::bcc || (group == 221 && atoms == 2)) {
    return Slip{{1, 1, 0}, {0.5, -0.5, 0.5}};
  }
  if (group == 227 && atoms == 2) return Slip{{1, 1, 1}, {0.5, -0.5, 0}};
  return std::nullopt;
}

Slip make_slip(const IntVec3& plane, Vec3 burgers, std::string_view place) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double fraction = std::rint(24 * burgers[axis]) / 24;
    if (std::abs(burgers[axis] - fraction) < 5e-4) burgers[axis] = fraction;
  }
  const Slip slip{plane, burgers};
  if (norm(slip.burgers) < 1e-6 || norm(slip.burgers) > 4) {
    throw InputError("{}: the Burgers vector must be between 0 and 4 cell lengths long", place);
  }
  if (std::abs(dot(slip.plane, slip.burgers)) > 1e-9) {
    throw InputError(
        "{}: [{:.4g} {:.4g} {:.4g}] does not lie in the plane ({}): h u + k v + l w must be 0",
        place, slip.burgers.x, slip.burgers.y, slip.burgers.z, format_indices(slip.plane));
  }
  return slip;
}

bool is_perfect(const Crystal& crystal, const Slip& slip) {
  const Vec3 steps = slip.burgers * crystal.conventional_rows;
  return norm(steps - rounded(steps)) < 1e-6;
}

DerivedCell make_fault_cell(const Termination& cut, double thickness, const Vec3& shift) {
  const double copies = std::max(2.0, std::ceil(thickness / cell_widths(cut.unit.cell).z - 1e-9));
  DerivedCell cell{repeated(cut.unit, {1, 1, static_cast<int>(copies)}), {}};
  Structure& structure = cell.structure;
  // Whole steps within the plane stand the cell upright.
  const Mat3 flat = with_normal_directions(structure.cell, {true, true, false});
  const auto upright = [&](Vec3& vector) {
    const IntVec3 lean = rounded(vector * inverse(flat));
    vector -= lean.x * flat[0] + lean.y * flat[1];
  };
  const Vec3 middle = 0.5 * (structure.positions.front() + structure.positions.back());
  for (std::size_t i = 0; i < structure.size(); ++i) {
    structure.positions[i] -= middle;
    upright(structure.positions[i]);
    cell.primitive_atom.push_back(cut.primitive_atom[i % cut.unit.size()]);
  }
  structure.cell[2] += shift;
  upright(structure.cell[2]);
  return cell;
}

std::vector<std::vector<int>> atomic_layers(const Structure& structure) {
  const std::vector<double> heights = heights_in(structure);
  std::vector<int> order(structure.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](int atom) { return heights[atom]; });
  std::vector<std::vector<int>> layers;
  for (const int atom : order) {
    if (layers.empty() || heights[layers.back().back()] - heights[atom] > 1e-4)
      layers.emplace_back();
    layers.back().push_back(atom);
  }
  return layers;
}

std::optional<Termination> without_dipole(const Termination& cut) {
  for (const IntVec3& counts : {IntVec3{1, 1, 1}, {2, 1, 1}, {3, 1, 1}, {2, 2, 1}}) {
    Termination wider{repeated(cut.unit, counts), {}, "", false};
    for (std::size_t i = 0; i < wider.unit.size(); ++i) {
      wider.primitive_atom.push_back(cut.primitive_atom[i % cut.unit.size()]);
    }
    std::vector<int> top = atomic_layers(wider.unit).front();
    std::sort(top.begin(), top.end());
    for (std::size_t moved = 1; moved < top.size(); ++moved) {
      wider.unit.positions[top[moved - 1]] -= wider.unit.cell[2];
      if (has_dipole(wider.unit, heights_in(wider.unit), 1e-3)) continue;
      wider.label = fmt::format("{}, {}x{} with {}/{} of the top layer", cut.label, counts.x,
                                counts.y, top.size() - moved, top.size());
      return wider;
    }
  }
  return std::nullopt;
}

}  // namespace bornfit
