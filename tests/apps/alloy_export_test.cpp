// The potential that `fit alloy` writes goes into one LAMMPS table, whatever its elements' cutoffs.
// BORNFIT_ELEMENTS names a list of one-element EAM files; BORNFIT_DRAWS pairs of them are then
// tried.
#include <nlohmann/json.hpp>

#include "fitters/recipe/recipe.hpp"
#include "lib/analysis/results.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/random.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// With its cross terms anywhere within their bounds.
Potential alloy_of(const std::string& first, const std::string& second, unsigned seed) {
  const ScratchFolder folder;
  const std::string heat =
      fmt::format("structure,property,target\n\"B2:{},{}\",heat_of_formation,-0.1\n",
                  load_potential(first).elements()[0], load_potential(second).elements()[0]);
  const Recipe recipe =
      load_recipe("alloy", {.targets = {folder.write("heat.csv", heat)}, .from = {first, second}});
  std::vector<double> values(recipe.potential.values().begin(), recipe.potential.values().end());
  Random random(seed);
  for (const FreeParameter& free : recipe.free)
    values[free.index] = random.uniform(free.min, free.max);
  return recipe.potential.with_values(values);
}

void check_export(const Potential& alloy) {
  const Lammps lammps(alloy);
  CHECK(read_text(lammps.folder().path() / "potential.in").find("overlay") == std::string::npos);
  const std::string host = "B2:" + join(alloy.elements(), ",");
  const Structure mixed = alloyed(rattled(repeated(load_structure(host), {4, 4, 4}), 0.2, 0.02, 3),
                                  alloy.elements(), 4);
  check_same(Calculator(alloy, mixed).evaluate(), lammps.evaluate(mixed), {1e-5, 1e-3, 1e-2});
}

}  // namespace

TEST_CASE("elements whose densities end with a slope, at different cutoffs") {
  if (!have_lammps()) return;
  check_export(alloy_of(lammps_potential("Cu_u3.eam"), lammps_potential("Au_u3.eam"), 1));
}

TEST_CASE("an element whose functions end with a step keeps its crystal") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  // The third neighbours lie at about 4.43 Å: just within the first cutoff, and just past the
  // second.
  for (const double cutoff : {4.5, 4.38}) {
    INFO(cutoff);
    const std::string copper =
        folder.write("cu.json", fmt::format(R"({{"elements": ["Cu"], "terms": [
      {{"type": "pair", "Cu-Cu": {{"form": "exponential", "A": 0.171, "beta": 4.288, "r0": 2.556, "cutoff": {0}}}}},
      {{"type": "eam", "embedding": {{"Cu": {{"form": "root_cubic", "A": 4.3}}}}, "density": {{
       "Cu": {{"form": "exponential", "A": 0.081, "beta": 2.6, "r0": 2.556, "cutoff": {0}}}}}}}]}})",
                                            cutoff));
    const Potential alloy = alloy_of(copper, lammps_potential("Ag_u3.eam"), 2);
    check_export(alloy);
    const BulkPrediction alone = predict_bulk(load_potential(copper), load_crystal("fcc:Cu")),
                         joined = predict_bulk(alloy, alone.crystal);
    CHECK(joined.energy_per_atom == Near{alone.energy_per_atom, 1e-7});
    CHECK(joined.cell.a == Near{alone.cell.a, 1e-6});
    CHECK(joined.elastic[0][0] == Near{alone.elastic[0][0], 0.01});
  }
}

TEST_CASE("pairs of published elements, drawn at random") {
  if (!have_lammps()) return;
  const char *list = std::getenv("BORNFIT_ELEMENTS"), *draws = std::getenv("BORNFIT_DRAWS");
  std::vector<std::string> files;
  if (list == nullptr) {
    for (const char* name : {"Al_jnp.eam", "Ni_smf7.eam", "Fe_mm.eam.fs", "W_zhou.eam.alloy"})
      files.push_back(lammps_potential(name));
  } else {
    const std::string text = read_text(list);
    for (const std::string_view line : split(trim(text), '\n')) files.emplace_back(line);
  }
  const WarningCapture quiet;
  for (unsigned seed = 0; seed < (draws == nullptr ? 2 : std::stoul(draws)); ++seed) {
    Random random(seed);
    const std::string first(files[random.index(files.size())]),
        second(files[random.index(files.size())]);
    if (load_potential(first).elements() == load_potential(second).elements()) continue;
    INFO(first, " with ", second);
    CHECK_NOTHROW(check_export(alloy_of(first, second, seed)));
  }
}
