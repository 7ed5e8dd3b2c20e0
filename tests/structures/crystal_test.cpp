#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "structures/builders/prototypes.hpp"
#include "structures/builders/slab.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/inputs.hpp"

namespace bornfit {
namespace {

using doctest::Approx;

Crystal crystal_of(const std::string& json) {
  return load_crystal(JsonNode::parse(json, "c.json"));
}

double distance(const Mat3& a, const Mat3& b) { return std::sqrt(dot(a - b, a - b)); }

Mat3 turn(double angle) {
  const double c = std::cos(angle);
  const double s = std::sin(angle);
  return Mat3::from_rows({c, -s, 0}, {s, c, 0}, {0, 0, 1}) *
         Mat3::from_rows({1, 0, 0}, {0, c, -s}, {0, s, c});
}

/// The largest violation of what a SymmetryOperation promises.
double symmetry_error(const Structure& structure, const Symmetry& symmetry) {
  double worst = 0;
  for (const SymmetryOperation& operation : symmetry) {
    const auto translation = [&](std::size_t atom) {
      return structure.positions[operation.image_of[atom]] +
             operation.shift[atom] * structure.cell -
             operation.cartesian * structure.positions[atom];
    };
    for (std::size_t atom = 0; atom < structure.size(); ++atom) {
      worst = std::max(worst, norm(translation(atom) - translation(0)));
    }
    worst = std::max(
        worst, distance(operation.cartesian * transpose(operation.cartesian), Mat3::identity()));
  }
  return worst;
}

std::string labels(const std::string& crystal, const char* plane) {
  std::string text;
  for (const Termination& one : terminations(load_crystal(crystal), parse_miller(plane, "test"))) {
    text += one.label + (one.polar ? " polar;" : ";");
  }
  return text;
}

TEST_CASE("each of the 230 space groups is built and then detected") {
  for (int number = 1; number <= 230; ++number) {
    CAPTURE(number);
    CrystalDescription description{std::to_string(number), 1 + number % 2, {21}};
    if (number < 75) description.cell.b = 23;
    if (number < 195) description.cell.c = 26;
    description.cell.alpha = number <= 2 ? 80 : 0;
    description.cell.beta = number <= 15 ? 103 : 0;
    description.cell.gamma = number <= 2 ? 97 : 0;
    description.sites = {{"Al", {{0.113, 0.271, 0.059}}}, {"O", {{0.347, 0.083, 0.191}}}};
    if (number < 195) description.sites.push_back({"Fe", {{0.219, 0.413, 0.377}}});
    const Structure structure = expand_crystal(description, "test").structure;
    const Crystal crystal = make_crystal(structure);
    CHECK(crystal.space_group.number == number);
    CHECK(find_symmetry(crystal.primitive).size() ==
          crystal.primitive.size() / description.sites.size());
    CHECK(distance(crystal.conventional_cell(), structure.cell) < 1e-9);
    CHECK(crystal.conventional().size() == structure.size());
    REQUIRE(crystal.sites.size() == description.sites.size());
    CHECK(norm(crystal.sites[1].position.value - description.sites[1].position.value) < 1e-10);
  }
}

TEST_CASE("the symbol of a setting gives that setting") {
  for (int hall_number = 1; hall_number <= setting_count; ++hall_number) {
    const GroupSetting setting = group_setting(hall_number);
    const std::string symbol = setting_spellings(hall_number).back();
    // A symbol with the double glide plane e stands for several settings.
    if (symbol.find('e') != std::string::npos || setting.choice == "R") continue;
    CAPTURE(symbol);
    const bool hexagonal = setting.group.number >= 143 && setting.group.number <= 194;
    const CrystalDescription description{symbol,
                                         setting.choice.starts_with('2') ? 2 : 1,
                                         {20, 20, 20, 90, 90, hexagonal ? 120.0 : 90.0},
                                         {{"Al", {{0.113, 0.271, 0.059}}}}};
    CHECK((expand_crystal(description, "test").structure.positions ==
           expand_sites(make_cell(description.cell), setting_operations(hall_number),
                        description.sites, "test")
               .structure.positions));
  }
}

TEST_CASE("groups 224 and 229 give what they give, and the detected group is reported") {
  const auto cubic = [](const char* group, double x) {
    return fmt::format(
        R"({{"space_group": {}, "cell": {{"a": 4}}, "sites": [{{"element": "Fe", "position": [{}, {}, {}]}}]}})",
        group, x, x, x);
  };
  CHECK(crystal_of(cubic("224, \"origin_choice\": 1", 0)).space_group.number == 229);
  CHECK(crystal_of(cubic("224, \"origin_choice\": 1", 0.25)).space_group.number == 225);
  CHECK(crystal_of(cubic("224, \"origin_choice\": 2", 0)).space_group.number == 225);
  CHECK(crystal_of(cubic("\"Pn-3m:2\"", 0)).space_group.number == 225);
  CHECK(crystal_of(cubic("229", 0)).conventional().size() == 2);
  CHECK(crystal_of(cubic("\"Fm3m\"", 0)).space_group.symbol == "Fm-3m");
  CHECK_REFUSED(crystal_of(cubic("224", 0)),
                "c.json: space group 224 has two origin choices*1 gives 2 atoms*2 gives 4 "
                "atoms*origin_choice");
  CHECK_REFUSED(crystal_of(cubic("231", 0)), "c.json: space_group: must be from 1 to 230");
  CHECK_REFUSED(crystal_of(cubic("\"Qm3\"", 0)), "unknown space group \"Qm3\"");
  CHECK_REFUSED(crystal_of(cubic("194", 0)), "needs a positive c");
}

TEST_CASE("group 167 gives one corundum from hexagonal and from rhombohedral axes") {
  const Crystal hexagonal = load_crystal("corundum");
  CHECK(hexagonal.primitive.size() == 10);
  CHECK(formula(hexagonal.primitive) == "Al2O3");
  CHECK(hexagonal.space_group.number == 167);
  CHECK(distance(hexagonal.conventional_cell(), make_cell({4.7602, 4.7602, 12.9912, 90, 90, 120})) <
        1e-12);
  CHECK(hexagonal.sites[0].position.value.z == Approx(0.35212).epsilon(1e-12));
  CHECK(hexagonal.sites[1].position.value.x == Approx(0.30624).epsilon(1e-12));

  const double a = std::hypot(4.7602 / std::sqrt(3.0), 12.9912 / 3);
  const Crystal rhombohedral = crystal_of(fmt::format(
      R"({{"space_group": 167, "cell": {{"a": {}, "alpha": {}}}, "sites": [
        {{"element": "Al", "position": [0.35212, 0.35212, 0.35212]}},
        {{"element": "O", "position": [0.55624, -0.05624, "1/4"]}}]}})",
      a, 2 * std::asin(4.7602 / 2 / a) * 45 / std::atan(1.0)));
  CHECK(distance(rhombohedral.conventional_cell(), hexagonal.conventional_cell()) < 1e-10);
  AtomFinder finder(hexagonal.primitive.cell, hexagonal.primitive.periodic, 1e-9);
  for (const Vec3& position : hexagonal.primitive.positions) finder.add(position);
  for (const Vec3& position : rhombohedral.primitive.positions)
    CHECK(finder.find(position).has_value());

  CHECK_REFUSED(
      crystal_of(R"({"space_group": 167, "cell": {"a": 4, "b": 5, "c": 9}, "sites": []})"),
      "needs a cell with a = b");
}

TEST_CASE("every prototype has its group, its formula and no atoms too close") {
  for (const Prototype& prototype : prototypes()) {
    CAPTURE(prototype.name);
    std::vector<std::string> elements;
    for (const char c : prototype.example) {
      if (c >= 'A' && c <= 'Z') elements.emplace_back();
      if (c >= 'A') elements.back() += c;
    }
    const double a = prototype.description.cell.a;
    const Structure structure = build_prototype(prototype.name, elements, {a}, "test");
    CHECK(formula(structure) == prototype.example);
    CHECK(std::to_string(make_crystal(structure).space_group.number) ==
          prototype.description.space_group);
    for (const auto& [i, j, image] : find_pairs(structure, 3.2)) {
      const double contact =
          covalent_radius(structure.elements[i]) + covalent_radius(structure.elements[j]);
      CHECK(norm(structure.positions[j] + image * structure.cell - structure.positions[i]) >
            0.8 * contact);
    }
    CHECK(build_prototype(prototype.name, elements, {}, "test").cell[0].x ==
          Approx(a).epsilon(0.1));
  }
}

TEST_CASE("a STRUCTURE argument") {
  CHECK(load_structure("bcc:Fe:2.87").cell == Mat3::diagonal(2.87, 2.87, 2.87));
  CHECK(load_structure("HCP:mg:3.2,5.2").cell[2].z == 5.2);
  CHECK(formula(load_structure("l1_2:Ni,Al")) == "Ni3Al");
  CHECK(load_structure("fcc:Al").cell[0].x == Approx(4.05).epsilon(0.01));
  CHECK(formula(load_structure("hematite")) == "Fe2O3");
  CHECK_REFUSED(load_structure("fcc:Xx"), "fcc:Xx: unknown element \"Xx\"");
  CHECK_REFUSED(load_structure("dimond:Si"), "did you mean \"diamond\"");
  CHECK_REFUSED(load_structure("B2:Fe"), "takes 2 elements");
  CHECK_REFUSED(load_structure("fcc:Al:4,05"), "takes one lattice constant");
  CHECK_REFUSED(load_structure("fcc:Al:-4"), "not a positive length");
  CHECK_REFUSED(load_structure("fcc"), "name the elements");
  CHECK_REFUSED(load_structure("corundun"), "did you mean \"corundum\"");
}

TEST_CASE("a turned, skewed and slightly rattled supercell gives its crystal, exactly symmetric") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> noise(-2e-5, 2e-5);
  for (const char* name : {"fcc:Al", "bcc:Fe", "hcp:Mg", "corundum", "C16:Al,Cu", "Cb:Mg,Cu"}) {
    CAPTURE(std::string(name));
    const Crystal upright = load_crystal(name);
    Structure structure =
        supercell(upright.primitive, IntMat3::from_rows({2, 1, 0}, {-1, 1, 3}, {1, 0, 1}));
    structure = deformed(structure, turn(0.2));
    for (Vec3& position : structure.positions) position += Vec3{noise(random), noise(random), 7.3};
    structure.cell[0].y += 1e-5;
    const Crystal crystal = make_crystal(structure);
    CHECK(crystal.space_group.number == upright.space_group.number);
    CHECK(crystal.primitive.size() == upright.primitive.size());
    CHECK(crystal.sites.size() == upright.sites.size());
    CHECK(distance(crystal.conventional_cell(),
                   upright.conventional_cell() * transpose(turn(0.2))) < 1e-3);
    const Symmetry symmetry = find_symmetry(crystal.primitive, 1e-9);
    CHECK(symmetry.size() == find_symmetry(upright.primitive).size());
    CHECK(symmetry_error(crystal.primitive, symmetry) < 1e-12);
  }
}

TEST_CASE("a supercell has its translations, and a vacancy leaves the point group") {
  Structure structure = repeated(load_structure("fcc:Al:4"), {2, 2, 2});
  CHECK(find_symmetry(structure).size() == 48 * 32);
  structure = repeated(structure, {3, 3, 3});
  structure.positions.pop_back();
  structure.elements.pop_back();
  const Symmetry symmetry = find_symmetry(structure);
  CHECK(symmetry.size() == 48);
  CHECK(symmetry_error(structure, symmetry) < 1e-10);
}

TEST_CASE("distortions as large as the tolerance still give an exact group") {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> noise(-3e-4, 3e-4);
  for (int trial = 0; trial < 20; ++trial) {
    Structure structure = load_crystal("corundum").primitive;
    for (Vec3& position : structure.positions)
      position += Vec3{noise(random), noise(random), noise(random)};
    const Crystal crystal = make_crystal(structure);
    CHECK(find_space_group(crystal.primitive, 1e-8).number == crystal.space_group.number);
    const Symmetry symmetry = find_symmetry(structure, 1e-3);
    CHECK(symmetry_error(symmetrised(structure, symmetry), symmetry) < 1e-12);
  }
}

TEST_CASE("slabs and clusters have their symmetry") {
  const Crystal aluminium = load_crystal("fcc:Al:4");
  for (const auto& [plane, order] : {std::pair{"111", 12U}, {"100", 16U}, {"110", 8U}}) {
    const Structure slab = make_slab(terminations(aluminium, parse_miller(plane, "test"))[0], 11);
    const Symmetry symmetry = find_symmetry(slab);
    CHECK(symmetry.size() == order);
    CHECK(symmetry[0].rotation == IntMat3::identity());
    CHECK(symmetry_error(slab, symmetry) < 1e-10);
  }
  Structure tetrahedron = aluminium.conventional();
  tetrahedron.periodic.fill(false);
  CHECK(find_symmetry(tetrahedron).size() == 24);
  CHECK(symmetry_error(tetrahedron, find_symmetry(tetrahedron)) < 1e-10);
}

TEST_CASE("Miller indices") {
  CHECK(parse_miller("1-10", "s") == IntVec3{1, -1, 0});
  CHECK(parse_miller("(1 1 10)", "s") == IntVec3{1, 1, 10});
  CHECK(parse_miller("10−10", "s") == IntVec3{1, 0, 0});
  CHECK(parse_miller("1,1,-2,3", "s") == IntVec3{1, 1, 3});
  CHECK_REFUSED(parse_miller("1110", "s"), "s: *i must be -(h + k)");
  CHECK_REFUSED(parse_miller("000", "s"), "all zero");
  CHECK_REFUSED(parse_miller("11", "s"), "three or four");
}

TEST_CASE("a plane's indices refer to the conventional cell") {
  for (const char* name : {"fcc:Al", "hcp:Mg", "corundum"}) {
    const Crystal crystal = load_crystal(name);
    for (const IntVec3& miller : {IntVec3{1, 0, 0}, {0, 0, -1}, {1, -1, 2}, {3, 2, 1}, {0, 2, 2}}) {
      const Vec3 normal = inverse(crystal.conventional_cell()) * miller;
      for (const Termination& termination : terminations(crystal, miller)) {
        CHECK(termination.unit.volume() == Approx(crystal.primitive.volume()));
        const Structure slab = make_slab(termination, 12);
        validate(slab, "slab");
        CHECK(dot(slab.cell[2], normal) == Approx(norm(slab.cell[2]) * norm(normal)));
        CHECK(std::abs(dot(slab.cell[0], normal)) + std::abs(dot(slab.cell[1], normal)) < 1e-10);
        CHECK(norm(slab.cell[2]) >= 12);
      }
    }
  }
}

TEST_CASE("terminations") {
  CHECK(labels("fcc:Al", "111") == "Al;");
  CHECK(labels("diamond:Si", "111") == "Si;Si (2);");
  CHECK(labels("B1:Mg,O", "100") == "MgO;");
  CHECK(matches("*-* polar;", labels("B1:Mg,O", "111")));
  CHECK(matches("Al-O3-Al;* polar;", labels("corundum", "0001")));
  CHECK(terminations(load_crystal("corundum"), {0, 0, 1}).size() == 2);
}

}  // namespace
}  // namespace bornfit
