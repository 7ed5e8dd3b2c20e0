// Shell models in whole jobs: Schottky and Frenkel energies, fits to forces, and dynamics.
#include "lib/engine/statics/calculator.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

namespace bornfit::testing {
namespace {

std::string shell_magnesia(const char* repulsion = "1280", const char* spring = "55") {
  return fmt::format(R"({{"elements": ["Mg", "O"], "terms": [
    {{"type": "pair", "Mg-O": {{"form": "buckingham", "A": {}, "rho": 0.3, "C": 0, "cutoff": 6}}}},
    {{"type": "fixed_charges", "cutoff": 6, "charges": {{"Mg": 2}}, "neutral": "MgO",
     "shells": {{"O": {{"charge": -2.8, "spring": {}}}}}}}]}})",
                     repulsion, spring);
}

JsonNode json_from(const std::string& arguments, const ScratchFolder& folder) {
  const Run run = run_bornfit(arguments + " --json --threads 1", folder.path());
  INFO(run.errors);
  REQUIRE(run.exit_code == 0);
  return JsonNode::parse(run.output, "the result");
}

Potential fitted_in(const ScratchFolder& folder) {
  const Run run = run_bornfit("fit fit.json --out out --threads 1", folder.path());
  INFO(run.errors);
  // A model as rough as these need not pass the check.
  const JsonNode result = JsonNode::read(folder.path() / "out/result.json");
  REQUIRE(result.at("problems").items().empty());
  REQUIRE(run.exit_code == (result.at("check").at("passed").boolean() ? 0 : 1));
  return parse_potential(read_text(folder.path() / "out/potential.json"));
}

TEST_CASE("Schottky and Frenkel energies of charged defects have exact gradients") {
  const WarningCapture quiet;
  for (const bool relaxed : {true, false}) {
    check_property_gradients(
        parse_potential(shell_magnesia()), {{"x", load_crystal("B1:Mg,O:4.2")}},
        R"([{"structure": "x", "property": "schottky_energy", "primitive_cells": 2},
      {"structure": "x", "property": "frenkel_energy", "element": "Mg", "primitive_cells": 2}])",
        relaxed);
  }
}

TEST_CASE("Schottky and Frenkel energies are the same in predict and as targets") {
  const ScratchFolder folder;
  folder.write("mgo.json", shell_magnesia());
  const JsonNode found =
      json_from("predict mgo.json B1:Mg,O:4.2 --vacancy --interstitials --cells 2", folder);
  CHECK(found.at("schottky").at("defects").number() == 2);
  folder.write(
      "fit.json",
      fmt::format(
          R"({{"potential": {}, "structures": {{"x": "B1:Mg,O:4.2"}}, "repair": false, "priors": false,
      "targets": [{{"structure": "x", "property": "schottky_energy", "cells": 2, "target": {}}},
        {{"structure": "x", "property": "frenkel_energy", "element": "Mg", "nudge": true, "cells": 2, "target": {}}}],
      "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
          shell_magnesia("1280", R"({"min": 40, "max": 90, "start": 62})"),
          found.at("schottky").at("energy").number(),
          found.at("frenkel").at("Mg").at("energy").number()));
  const Potential fitted = fitted_in(folder);
  CHECK(fitted.values()[fitted.find_parameter("fixed_charges.shells.O.spring").value()] ==
        Near{55, 0.05});
}

TEST_CASE("a shell model is found again from the forces on its ions") {
  const Potential truth = parse_potential(shell_magnesia());
  std::string frames;
  for (const unsigned seed : {1U, 2U, 3U}) {
    const Structure cell = rattled(load_structure("B1:Mg,O:4.2"), 0.15, 0.02, seed);
    Calculator calculator(truth, cell);
    const Evaluation& exact = calculator.evaluate();
    frames += fmt::format("{}\nLattice=\"", cell.size());
    for (const Vec3& row : cell.cell.rows) frames += fmt::format(" {} {} {}", row.x, row.y, row.z);
    frames += "\" Properties=species:S:1:pos:R:3:forces:R:3\n";
    for (std::size_t atom = 0; atom < cell.size(); ++atom) {
      const Vec3 &r = cell.positions[atom], &f = exact.forces[atom];
      frames +=
          fmt::format("{} {} {} {} {} {} {}\n", cell.elements[atom], r.x, r.y, r.z, f.x, f.y, f.z);
    }
  }
  const ScratchFolder folder;
  folder.write("forces.xyz", frames);
  folder.write(
      "fit.json",
      fmt::format(
          R"({{"potential": {}, "configurations": {{"train": "forces.xyz"}}, "repair": false,
      "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
          shell_magnesia(R"({"min": 500, "max": 3000, "start": 1700})",
                         R"({"min": 30, "max": 200, "start": 120})")));
  const Potential fitted = fitted_in(folder);
  for (std::size_t k = 0; k < truth.values().size(); ++k)
    CHECK(fitted.values()[k] == Near{truth.values()[k], 1e-4 * std::abs(truth.values()[k]) + 1e-9});
}

TEST_CASE("a shell model is annealed with its shells cold, and is not melted") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  folder.write("mgo.json", shell_magnesia());
  const JsonNode warm = json_from(
      "simulate anneal mgo.json B1:Mg,O:4.2 --atoms 64 --equilibrate 0.05 --time 0.1 --out out",
      folder);
  CHECK(warm.at("crystalline").boolean());
  CHECK(warm.at("pairs").at("Mg-O").at("first_peak").number() == Near{2.115, 0.03});
  const Run melting = run_bornfit("simulate melting mgo.json B1:Mg,O:4.2", folder.path());
  CHECK(melting.exit_code == 2);
}

}  // namespace
}  // namespace bornfit::testing
