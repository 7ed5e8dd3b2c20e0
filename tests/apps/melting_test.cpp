// Melting points and phase diagrams in LAMMPS, in cells far smaller than the defaults.
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

JsonNode result_of(const std::string& arguments, const ScratchFolder& folder) {
  return JsonNode::wrap(run_json(arguments, folder), "the result");
}

/// A short-ranged bond. Those of all lengths obey one law of corresponding states.
std::string bond(double length, const std::string& depth = "0.25") {
  return fmt::format(
      R"({{"form": "morse", "gamma": {}, "r0": {}, "cutoff": {}, "taper": "voter", "depth": {}}})",
      5 / length, length, 1.6 * length, depth);
}

}  // namespace

TEST_CASE("copper melts near its published point, and a run can be analysed again") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const std::string arguments = "simulate melting " + lammps_potential("Cu_mishin1.eam.alloy") +
                                " fcc:Cu --atoms 1000 --time 24 --runs 1 --start ";
  const JsonNode result = result_of(arguments + "1240", folder);
  // It starts 87 K too cold.
  CHECK(result.at("melting_point").number() == Near{1327, 60});
  CHECK(result.at("melting_point").number() ==
        Near{1327, result.at("melting_point_error").number()});
  CHECK(result.at("latent_heat").number() == Near{0.124, 0.012});
  CHECK(result.at("liquid_density").number() < result.at("solid_density").number());
  CHECK(result_of(arguments + "1240 --analyse", folder).at("melting_point").number() ==
        result.at("melting_point").number());

  const Run hot = run_bornfit(arguments + "2200", folder.path());
  CHECK(hot.exit_code == 1);
  CHECK(contains(hot.errors, "the liquid took over"));
}

TEST_CASE("a fit finds the depth of bond that melts where it should") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  folder.write("recipe.json", fmt::format(R"({{
    "potential": {{"elements": ["Ni"], "terms": [{{"type": "pair", "Ni-Ni": {}}}]}},
    "structures": {{"Ni": "fcc:Ni:3.6"}},
    "targets": [{{"structure": "Ni", "property": "melting_point", "target": 1800, "tolerance": 18}},
                {{"structure": "Ni", "property": "latent_heat", "target": 0.18, "held_out": true}}],
    "melting": {{"atoms": 1000, "time": 10, "snapshots": 10}}, "repair": false, "priors": false,
    "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
                                          bond(2.6, R"({"start": 0.25, "min": 0.1, "max": 1})")));
  const Run fit = run_bornfit("fit recipe.json", folder.path());
  INFO(fit.output << fit.errors);
  REQUIRE(fit.exit_code == 0);
  const JsonNode result = JsonNode::read(folder.path() / "fit-recipe/result.json");
  CHECK(result.at("targets").items()[0].at("value").number() == Near{1800, 18});
  // The melting point is proportional to the depth.
  const std::vector<JsonNode> rounds = result.at("melting").at("Ni").at("rounds").items();
  const double first = rounds.front().at("melting_point").number();
  const JsonNode fitted = JsonNode::read(folder.path() / "fit-recipe/potential.json");
  const double depth = fitted.at("terms").items()[0].at("Ni-Ni").at("depth").number();
  CHECK(std::abs(first / 1800 - 1) > 0.2);
  CHECK(depth / 0.25 == Near{1800 / first, 0.1 * 1800 / first});
}

TEST_CASE("atoms that differ only in size melt alike, and have a eutectic") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  folder.write("sizes.json", fmt::format(R"({{"elements": ["Ag", "Ni"], "terms": [
    {{"type": "pair", "Ag-Ag": {}, "Ni-Ni": {}, "Ag-Ni": {}}}]}})",
                                         bond(3.0), bond(2.6), bond(2.8, "0.26")));
  const JsonNode result = result_of(
      "simulate phase-diagram sizes.json --points 5 --atoms 128 --time 4 --cooling 25 "
      "--slow-cooling 15 "
      "--melting-atoms 1000 --melting-time 12",
      folder);
  const std::vector<JsonNode> solids = result.at("solids").items();
  const double melting = solids[0].at("melting_point").number();
  CHECK(solids[1].at("melting_point").number() == Near{melting, 0.1 * melting});
  CHECK(result.at("eutectic_temperature").number() == Near{0.68 * melting, 0.2 * melting});
  CHECK(result.at("eutectic_fraction").number() == Near{0.5, 0.2});
  CHECK(contains(read_text(folder.path() / "simulate-phase-diagram/report.html"), "Liquidus"));
}

TEST_CASE("a fit of the unlike bond moves a eutectic to where it should be") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  // The sizes differ so much that the solids dissolve little.
  folder.write("recipe.json", fmt::format(R"({{
    "potential": {{"elements": ["Ag", "Ni"], "terms": [
      {{"type": "pair", "Ag-Ag": {}, "Ni-Ni": {}, "Ag-Ni": {}}}]}},
    "eutectic": {{"elements": ["Ag", "Ni"], "temperature": 1000, "fraction": 0.5, "fraction_tolerance": 1,
      "sampling": {{"points": 5, "atoms": 128, "time": 4, "cooling": 30, "slow_cooling": 0,
                    "melting_points": "1370,1370", "rounds": 2}}}},
    "repair": false, "priors": false, "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
                                          bond(3.0), bond(2.45),
                                          bond(2.7, R"({"start": 0.265, "min": 0.1, "max": 1})")));
  const Run fit = run_bornfit("fit recipe.json", folder.path());
  INFO(fit.output << fit.errors);
  REQUIRE(fit.exit_code == 0);
  const std::vector<JsonNode> rounds =
      JsonNode::read(folder.path() / "fit-recipe/result.json").at("eutectic").at("rounds").items();
  CHECK(rounds.front().at("temperature").number() < 800);
  CHECK(rounds.back().at("temperature").number() == Near{1000, 150});
}

TEST_CASE("a bad request for a melting point or a phase diagram says what to do") {
  const ScratchFolder folder;
  for (const auto& [arguments, message] :
       {std::pair{"simulate phase-diagram jelinek-2012", "needs two elements"},
        {"simulate phase-diagram al-fe-o Al,O", "without charges"},
        {"simulate phase-diagram au-si --solids diamond:Si fcc:Au", "of Au and then one of Si"},
        {"simulate phase-diagram au-si --melting-points 1337", "give two temperatures"},
        {"simulate melting au-si fcc:Au --paper-size", "no paper gives a size"}}) {
    const Run run = run_bornfit(arguments, folder.path());
    INFO(run.errors);
    CHECK(run.exit_code == 2);
    CHECK(contains(run.errors, message));
  }
}
