#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "structures/crystal/crystal.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/inputs.hpp"

namespace bornfit {
namespace {

/// Tries every image that could be near, in the promised order.
std::vector<AtomPair> brute_force(const Structure& structure, double radius) {
  const Vec3 widths = cell_widths(structure.cell);
  std::vector<AtomPair> pairs;
  for (int i = 0; i < std::ssize(structure.positions); ++i) {
    for (int j = i; j < std::ssize(structure.positions); ++j) {
      const Vec3 bond = structure.positions[j] - structure.positions[i];
      const Vec3 apart = to_fractional(structure.cell, bond).value;
      IntVec3 low, high;
      for (int axis = 0; axis < 3; ++axis) {
        if (!structure.periodic[axis]) continue;
        low[axis] = static_cast<int>(std::ceil(-apart[axis] - radius / widths[axis]));
        high[axis] = static_cast<int>(std::floor(-apart[axis] + radius / widths[axis]));
      }
      for (int x = low.x; x <= high.x; ++x) {
        for (int y = low.y; y <= high.y; ++y) {
          for (int z = low.z; z <= high.z; ++z) {
            if (i == j && std::array{x, y, z} <= std::array{0, 0, 0}) continue;
            const IntVec3 image{x, y, z};
            if (norm(bond + image * structure.cell) < radius) pairs.push_back({i, j, image});
          }
        }
      }
    }
  }
  return pairs;
}

bool agrees(const Structure& structure, double radius) {
  const auto found = find_pairs(structure, radius);
  const auto expected = brute_force(structure, radius);
  return std::equal(found.begin(), found.end(), expected.begin(), expected.end(),
                    [](const AtomPair& a, const AtomPair& b) {
                      return a.first == b.first && a.second == b.second && a.image == b.image;
                    });
}

TEST_CASE("pairs match a brute-force search in skewed cells of any periodicity") {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> any(-1, 1);
  for (int trial = 0; trial < 96; ++trial) {
    CAPTURE(trial);
    const int atoms = std::array{1, 5, 90}[trial % 3];
    const double edge = 2.5 * std::cbrt(atoms);
    Structure structure{.periodic = {(trial & 1) != 0, (trial & 2) != 0, (trial & 4) != 0}};
    structure.cell =
        edge * Mat3::from_rows({1, 0, 0.3 * any(random)}, {2 * any(random), 0.8, 0}, {0, 0, 1.3});
    structure.cell[2] += 2 * any(random) * structure.cell[0] + any(random) * structure.cell[1];
    for (int atom = 0; atom < atoms; ++atom) {
      structure.positions.push_back(edge * Vec3{any(random), any(random), any(random)});
    }
    if (trial % 5 == 0) structure.positions[0] += Vec3{900, -4000, 70};
    CHECK(agrees(structure, 5 + 4.5 * any(random)));
  }
}

TEST_CASE("atoms on the faces of the cell") {
  CHECK(agrees(repeated(load_structure("fcc:Al:4"), {3, 3, 2}), 6.1));
  CHECK(agrees(repeated(load_structure("hcp:Mg"), {12, 3, 1}), 7));
  CHECK(find_pairs(load_crystal("fcc:Al:4.05").primitive, 7).size() == (12 + 6 + 24 + 12 + 24) / 2);
}

TEST_CASE("a large crystal has the neighbours of its unit cell") {
  const Structure large = repeated(load_structure("fcc:Al:4.05"), {20, 20, 20});
  CHECK(find_pairs(large, 5.2).size() == large.size() * 21);
}

TEST_CASE("too many neighbours are refused") {
  Structure structure = load_structure("fcc:Al:4");
  CHECK_REFUSED(find_pairs(structure, 1e4), "limit of 50000 neighbours");
  structure.periodic[2] = false;
  CHECK_REFUSED(find_pairs(structure, 1e4), "limit of 50000 neighbours");
  structure.periodic.fill(false);
  CHECK(find_pairs(structure, 1e9).size() == 6);
}

TEST_CASE("a supercell holds each atom once") {
  const Structure unit = load_structure("B2:Fe,Al");
  std::mt19937 random(3);
  std::uniform_int_distribution<int> any(-3, 3);
  for (int trial = 0; trial < 50; ++trial) {
    IntMat3 rows;
    for (IntVec3& row : rows.rows) row = {any(random), any(random), any(random)};
    if (determinant(rows) == 0) continue;
    const Structure larger = supercell(unit, rows);
    CHECK(formula_units(larger) == std::abs(determinant(rows)));
    CHECK_NOTHROW(validate(larger, "supercell"));
  }
}

TEST_CASE("validation names what is wrong") {
  Structure structure = load_structure("B2:Fe,Al:3");
  structure.positions[1] = {2.99, 0, 0};
  CHECK_REFUSED(validate(structure, "x"),
                "x: atoms 1 (Fe) and 2 (Al) overlap*across the cell's boundary");
  structure.positions[1].y = std::nan("");
  CHECK_REFUSED(validate(structure, "x"), "atom 2 must be finite");
  structure.cell[2] = structure.cell[0];
  CHECK_REFUSED(validate(structure, "x"), "no volume");
  CHECK_REFUSED(validate({}, "x"), "no atoms");
  CHECK_REFUSED(repeated(structure, {1000, 1000, 1000}), "over the limit");
}

}  // namespace
}  // namespace bornfit
