// The bundled potential `thermite`, and `simulate reaction`.
#include <nlohmann/json.hpp>

#include "fitters/recipe/recipe.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/builders/bilayer.hpp"
#include "structures/crystal/neighbours.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

TEST_CASE("thermite is as near to its recipe's reference values as the manual says") {
  const Recipe recipe = load_recipe("thermite");
  const Potential potential = load_potential("thermite");
  // The largest relative errors in the manual's table, rounded up.
  const std::map<std::string, double> shares{{"a", 0.007},
                                             {"c", 0.002},
                                             {"energy_per_atom", 0.001},
                                             {"bulk_modulus", 0.035},
                                             {"C11", 0.01},
                                             {"C12", 0.01},
                                             {"C44", 0.01},
                                             {"dimer_length", 0.001},
                                             {"dimer_energy", 0.001},
                                             {"thermal_expansion", 0.03},
                                             {"interstitial_energy", 0.03}};
  std::vector<Target> targets = recipe.targets;
  std::erase_if(targets, [](const Target& target) {
    return target.kind == Target::Kind::prior || target.property == "melting_point";
  });
  TargetBlock block(potential, recipe.crystals, targets);
  const std::vector<double>& values = block.compute(potential.values(), true);
  CHECK(block.failures().description == "");
  for (std::size_t k = 0; k < targets.size(); ++k) {
    const Target& target = targets[k];
    INFO(target.structure, " ", target.label);
    if (target.kind == Target::Kind::guard) {
      CHECK(target.met(values[k]));
    } else if (target.property == "heat_of_formation") {
      CHECK(values[k] == Near{target.value, 0.012});
    } else {
      CHECK(values[k] == Near{target.value, shares.at(target.property) * std::abs(target.value)});
    }
  }
}

TEST_CASE("the term that stands in for charges leaves every metal alone") {
  const Potential whole = load_potential("thermite");
  Json document = whole.to_json();
  REQUIRE(document["terms"].back()["name"] == "ionic");
  document["terms"].erase(document["terms"].size() - 1);
  const Potential without = parse_potential(document.dump());
  const Structure alloy = rattled(
      alloyed(repeated(load_structure("fcc:Al:3.9"), {2, 2, 2}), {"Al", "Fe"}, 1), 0.3, 0.05, 2);
  CHECK(Calculator(whole, alloy).evaluate().energy ==
        Near{Calculator(without, alloy).evaluate().energy, 1e-9});
}

TEST_CASE("LAMMPS runs thermite as bornfit does: the nine crystals, O2 and an interface") {
  if (!have_lammps()) return;
  const Potential potential = load_potential("thermite");
  std::vector<Structure> samples;
  for (const NamedCrystal& named : load_recipe("thermite").crystals)
    samples.push_back(rattled(named.crystal.conventional(), 0.1, 0.02, 1));
  Structure& molecule = samples.emplace_back(make_dimer("O", "O", 1.2));
  molecule.cell = 15.0 * Mat3::identity();
  molecule.periodic = {true, true, true};
  samples.push_back(rattled(make_bilayer(load_crystal("fcc:Al:4.05"), load_crystal("hematite"),
                                         {.atoms = 100, .width = 9})
                                .structure,
                            0.2, 0, 1));
  const std::vector<Evaluation> theirs = Lammps(potential).evaluate(samples);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    INFO(formula(samples[k]));
    check_same(Calculator(potential, samples[k]).evaluate(), theirs[k], {1e-5, 1e-3, 1e-2});
  }
}

TEST_CASE("a bilayer keeps each crystal's formula, volume and bonds") {
  const Crystal metal = load_crystal("fcc:Al:4.05"), oxide = load_crystal("hematite");
  const Bilayer layers = make_bilayer(metal, oxide, {.atoms = 630, .fraction = 2.0 / 7});
  const Structure& sample = layers.structure;
  CHECK(formula(sample) == "Al2Fe2O3");
  CHECK(sample.size() == 630);
  CHECK(layers.strain < 0.01);
  CHECK(!find_first_pair(sample, 1.9));
  const double bulk =
      180 * volume_per_atom(metal.primitive) + 450 * volume_per_atom(oxide.primitive);
  CHECK(sample.volume() / bulk == Near{1.05, 0.07});
}

TEST_CASE("simulate reaction moves oxygen from Fe to Al, and heats the sample") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const Run run = run_bornfit(
      "simulate reaction thermite fcc:Al hematite --atoms 110 --width 9 --temperature 2000 --time "
      "2 --cooling 0.3 --json",
      folder.path());
  INFO(run.errors);
  REQUIRE(run.exit_code == 0);
  const JsonNode result = JsonNode::parse(run.output, "output");
  const std::vector<double> held = result.at("history").at("bond_share").at("Al").numbers();
  CHECK(held.back() > held.front() + 0.2);
  CHECK(result.at("highest_temperature").number() > 2400);
}

TEST_CASE("the highest temperature of a reaction is not that of its first velocities") {
  if (!have_lammps()) return;
  const Json result = run_json(
      "simulate reaction thermite fcc:Al hematite --atoms 110 --width 9 --temperature 2000 "
      "--ensemble npt --time 0.2");
  CHECK(result["highest_temperature"].get<double>() == Near{2100, 300});
}

TEST_CASE("a reaction's cell is widened until its layers fit") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const auto strain_at = [](double width) {
    return make_bilayer(load_crystal("bcc:Fe:2.8665"), load_crystal("corundum"),
                        {.atoms = 50, .width = width})
        .strain;
  };
  REQUIRE(strain_at(5) > 0.05);
  run_json("simulate reaction thermite bcc:Fe corundum --atoms 50 --width 5 --time 0.02", folder);
  const double width = norm(
      load_structure((folder.path() / "simulate-reaction/reaction.data:Al,Fe,O").string()).cell[0]);
  CHECK(strain_at(width - 1) < 0.05);
}

TEST_CASE("simulate reaction says which crystal does not suit it") {
  const ScratchFolder folder;
  for (const auto& [arguments, complaint] :
       {std::pair{"hematite fcc:Al", "must be a metal"},
        {"fcc:Al bcc:Fe", "one non-metal"},
        {"fcc:Al hematite --ensemble nvt", "use nph or npt"}}) {
    const Run run =
        run_bornfit(fmt::format("simulate reaction thermite {}", arguments), folder.path());
    CHECK(run.exit_code == 2);
    CHECK(contains(run.errors, complaint));
  }
}
