#include <map>

#include "structures/builders/polycrystal.hpp"
#include "structures/builders/samples.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/inputs.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Structure crystal(const std::string& name) { return load_structure(name); }

int count_of(const Structure& structure, const std::string& element) {
  return static_cast<int>(
      std::count(structure.elements.begin(), structure.elements.end(), element));
}

}  // namespace

TEST_CASE("a polycrystal's grains have the spread of sizes that was asked for") {
  const Structure aluminium = crystal("fcc:Al:4.05");
  const Polycrystal built = make_polycrystal({aluminium}, {.box = 60, .grains = 16, .spread = 0.2});
  std::map<int, double> counts;
  for (const int grain : built.grain_of) ++counts[grain];
  REQUIRE(counts.size() == 16);
  double mean = 0;
  double square = 0;
  for (const auto& [grain, count] : counts) {
    mean += std::log(count) / 3 / 16;
    square += std::pow(std::log(count) / 3, 2) / 16;
  }
  CHECK(std::sqrt(square - mean * mean) == Near{0.2, 0.02});
  CHECK_FALSE(find_first_pair(built.structure, 2.0));
  CHECK(std::pow(mean_spacing(aluminium) / mean_spacing(built.structure), 3) == Near{0.95, 0.03});
}

TEST_CASE("a composite has its volume fraction, and neutral oxide grains") {
  const std::vector<Structure> phases{crystal("fcc:Al:4.05"), crystal("hematite")};
  const Polycrystal built = make_polycrystal(phases, {.box = 40, .grains = 8, .fraction = 0.4});
  CHECK(built.volume_fraction(1) == Near{0.4, 0.005});
  const double oxide = 2.5 * count_of(built.structure, "Fe") * std::pow(mean_spacing(phases[1]), 3);
  const double metal = count_of(built.structure, "Al") * std::pow(mean_spacing(phases[0]), 3);
  CHECK(oxide / (oxide + metal) == Near{0.4, 0.02});
  const std::map<std::string, int> valence{{"Al", 0}, {"Fe", 3}, {"O", -2}};
  std::vector<int> charges(8);
  for (std::size_t atom = 0; atom < built.structure.size(); ++atom) {
    charges[built.grain_of[atom]] += valence.at(built.structure.elements[atom]);
  }
  CHECK(charges == std::vector<int>(8));
  CHECK_FALSE(find_first_pair(built.structure, 1.3));

  CHECK_REFUSED(make_polycrystal(phases, {.grains = 1}), "at least two grains");
  CHECK_REFUSED(make_polycrystal(phases, {.box = 10}), "raise --box (in Å)");
  CHECK_REFUSED(make_polycrystal(phases, {.box = 5000}), "the limit is*lower --box");
}

TEST_CASE("an alloy has its composition by number or by weight") {
  const Structure cell = crystal("fcc:Al:4.05");
  const Structure block = repeated(cell, copies_for(cell, 4000));
  REQUIRE(block.size() == 4000);
  const std::vector<Solute> solutes = parse_solutes("mg:1, Cu:4", "--solutes");
  CHECK(count_of(random_alloy(block, "Al", solutes, false, 1), "Cu") == 160);
  // 100 g hold 3.5209 mol of Al, 0.04114 of Mg and 0.06295 of Cu.
  CHECK_REFUSED(random_alloy(block, "Al", parse_solutes("Cu:0.001", ""), false, 1),
                "less than one atom");
  const Structure by_weight = random_alloy(block, "Al", solutes, true, 1);
  CHECK(count_of(by_weight, "Mg") == 45);
  CHECK(count_of(by_weight, "Cu") == 69);
  CHECK(by_weight.elements == random_alloy(block, "Al", solutes, true, 1).elements);
  CHECK(by_weight.elements != random_alloy(block, "Al", solutes, true, 2).elements);

  CHECK_REFUSED(parse_solutes("Mg", "--solutes"), "as in Mg:1,Si:0.5");
  CHECK_REFUSED(parse_solutes("Mg:60,Si:50", "--solutes"), "over 100");
  CHECK_REFUSED(random_alloy(block, "Fe", solutes, false, 1), "Al has no Fe");
}

TEST_CASE("a nanoparticle lies in molecules of gas that keep their distance") {
  const Structure cell = crystal("fcc:Al:4.05");
  const Structure sample = make_nanoparticle(cell, {.diameter = 40, .density = 0.004});
  const double sphere = 4 * std::numbers::pi / 3;
  CHECK(count_of(sample, "Al") == Near{sphere * 8000 * 4 / cell.volume(), 40});
  CHECK(count_of(sample, "O") == Near{0.004 * (216000 - sphere * std::pow(23, 3)), 2});
  CHECK(2 * std::ssize(find_pairs(sample, 2.59)) == count_of(sample, "O"));
  CHECK_FALSE(find_first_pair(sample, 1.2));

  CHECK_REFUSED(make_nanoparticle(cell, {.density = 0.1}), "denser than a gas");
  CHECK_REFUSED(make_nanoparticle(cell, {.box = 21}), "needs at least 26 Å");
}
