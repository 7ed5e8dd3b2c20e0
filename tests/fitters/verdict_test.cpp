// The check is about the user's materials: the crystals of their data and targets, and no others.
#include <nlohmann/json.hpp>

#include "fitters/recipe/linear_recipe.hpp"
#include "fitters/search/additions.hpp"
#include "fitters/search/fit_check.hpp"
#include "lib/analysis/check_finding.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/properties/models/phases.hpp"
#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

using Level = Finding::Level;

/// A Gupta potential for two elements of one size. At a cross repulsion of 0.171 they mix ideally,
/// and below that they form compounds.
Json gupta(const std::string& first, const std::string& second, double cross_repulsion) {
  const auto exponential = [](double size, double beta) {
    return Json{{"form", "exponential"}, {"A", size},          {"beta", beta}, {"r0", 2.556},
                {"cutoff", 5},           {"taper", "quintic"}, {"width", 0.5}};
  };
  const Json root = {{"form", "square_root"}, {"A", 1.224}};
  return {{"elements", {first, second}},
          {"terms",
           {{{"type", "pair"},
             {first + "-" + first, exponential(0.171, 4.29)},
             {second + "-" + second, exponential(0.171, 4.29)},
             {first + "-" + second, exponential(cross_repulsion, 4.29)}},
            {{"type", "eam"},
             {"embedding", {{first, root}, {second, root}}},
             {"density", {{first, exponential(1, 1.78)}, {second, exponential(1, 1.78)}}}}}}};
}

Potential copper_nickel(double cross_repulsion) {
  return parse_potential(gupta("Cu", "Ni", cross_repulsion).dump());
}

Configuration labelled(const Potential& potential, const Structure& structure) {
  const Evaluation found = Calculator(potential, structure).evaluate();
  return {structure, found.energy, found.forces};
}

/// Five rattled supercells of each crystal, as the potential relaxes it.
std::vector<Configuration> frames_of(const Potential& potential,
                                     const std::vector<std::string>& crystals,
                                     double rattle = 0.03) {
  std::vector<Configuration> frames;
  for (const std::string& name : crystals) {
    const Structure cell = predict_bulk(potential, load_crystal(name)).crystal.conventional();
    for (unsigned seed = 1; seed <= 5; ++seed)
      frames.push_back(
          labelled(potential, rattled(repeated(cell, {2, 2, 2}), rattle, 0.003, seed)));
  }
  return frames;
}

Verdict check_against(const Potential& potential, const std::vector<Configuration>& frames) {
  return check_potential(potential, {}, {1, evidence_of(frames)});
}

std::string names_of(const Verdict& verdict) {
  std::vector<std::string> names;
  for (const Verdict::Examined& examined : verdict.crystals) names.push_back(examined.name);
  return join(names);
}

/// "subject: reason" for each finding at this level, a line each.
std::string lines_of(const Verdict& verdict, Level level) {
  std::string lines;
  for (const Finding& finding : verdict.findings) {
    if (finding.level == level) lines += finding.subject + ": " + reason_of(finding) + "\n";
  }
  return lines;
}

/// The cross repulsion is free, and starts at this value.
Recipe alloy_recipe(double cross_repulsion, const char* structures, const char* targets) {
  return read_recipe(JsonNode::wrap(
      {{"potential", gupta("Cu", "Ni", cross_repulsion)},
       {"parameters", {{"pair.Cu-Ni.A", {{"min", 0.01}, {"max", 1}, {"start", cross_repulsion}}}}},
       {"structures", Json::parse(structures)},
       {"targets", Json::parse(targets)}},
      "recipe.json"));
}

}  // namespace

TEST_CASE("with one compound in the data, that alone is checked, and the rest is not covered") {
  const Potential potential = copper_nickel(0.15);
  // Hot frames, in which no atom is on its site.
  const Verdict verdict = check_against(potential, frames_of(potential, {"B2:Cu,Ni:2.85"}, 0.1));
  CHECK(names_of(verdict) == "CuNi of the data");
  CHECK_MESSAGE(verdict.passed(), lines_of(verdict, Level::fail));
  CHECK(verdict.allows(Use::crystals));
  CHECK(!verdict.allows(Use::other_compositions));
  CHECK(contains(lines_of(verdict, Level::warning), "over 50% Cu, over 50% Ni"));
  for (const Finding& finding : verdict.findings) {
    for (const Remedy& remedy : finding.remedies)
      CHECK(composition(remedy.crystal.value().crystal.primitive).size() == 2);
  }
}

TEST_CASE("lone atoms, molecules and single frames give no crystals to check") {
  const Potential potential = copper_nickel(0.15);
  std::vector<Configuration> frames = frames_of(potential, {"B2:Cu,Ni:2.85"});
  frames.push_back(labelled(potential, load_structure("fcc:Cu:3.6")));
  Structure molecule = make_dimer("Ni", "Ni");
  molecule.cell = 12.0 * Mat3::identity();
  molecule.periodic = {true, true, true};
  frames.insert(frames.end(), 6, labelled(potential, molecule));
  const Verdict verdict = check_against(potential, frames);
  CHECK(names_of(verdict) == "CuNi of the data");
  CHECK(contains(lines_of(verdict, Level::warning), "pure Cu, over 50% Ni"));
}

TEST_CASE(
    "a crystal far below the hull of the data is a fault, and is neither adopted nor lifted") {
  const Potential ideal = copper_nickel(0.171);
  const std::vector<Configuration> frames = frames_of(ideal, {"fcc:Cu", "fcc:Ni", "L12:Cu,Ni:3.6"});
  const Verdict sound = check_against(ideal, frames);
  CHECK_MESSAGE(sound.allows(Use::other_compositions), lines_of(sound, Level::warning));

  const Verdict verdict = check_against(copper_nickel(0.11), frames);
  CHECK(names_of(verdict) == names_of(sound));
  CHECK(matches("*Cu-Ni: *below the convex hull of the data*", lines_of(verdict, Level::fail)));
  CHECK(std::ranges::find(verdict.findings, "Cu-Ni", &Finding::subject)->remedies.empty());
  CHECK(!rival_structures(verdict).empty());
}

TEST_CASE("ordering below a random solution is no fault, but is not covered either") {
  const Potential potential = copper_nickel(0.12);
  std::vector<Configuration> frames = frames_of(potential, {"fcc:Cu", "fcc:Ni"});
  const Structure lattice = repeated(load_structure("fcc:Cu:3.5"), {2, 2, 2});
  for (unsigned seed = 1; seed <= 5; ++seed)
    frames.push_back(labelled(potential, alloyed(lattice, {"Cu", "Ni"}, seed)));
  const Verdict verdict = check_against(potential, frames);
  CHECK_MESSAGE(verdict.passed(), lines_of(verdict, Level::fail));
  CHECK(contains(lines_of(verdict, Level::warning), "below the convex hull"));
  CHECK(!verdict.allows(Use::other_compositions));
}

TEST_CASE("a crystal beyond the data's compositions must not make theirs fall apart") {
  const Verdict verdict = check_against(
      copper_nickel(0.02), frames_of(copper_nickel(0.12), {"fcc:Cu", "L12:Cu,Ni:3.5"}));
  CHECK_MESSAGE(
      matches("*of the data: it gains*by splitting into*", lines_of(verdict, Level::fail)),
      lines_of(verdict, Level::fail));
}

TEST_CASE("without data, a potential's lowest structure is never taken for a crystal") {
  const Verdict shallow = check_potential(copper_nickel(0.14));
  CHECK(names_of(shallow) == "fcc Cu, fcc Ni");
  CHECK(shallow.passed());
  CHECK(!shallow.allows(Use::other_compositions));
  CHECK(contains(lines_of(shallow, Level::warning), "Cu with Ni"));
  CHECK(contains(lines_of(check_potential(copper_nickel(0.02)), Level::fail), "below any mixture"));

  const Verdict unknown = check_potential(parse_potential(gupta("Ga", "Mn", 0.15).dump()));
  CHECK(unknown.crystals.empty());
  CHECK(contains(lines_of(unknown, Level::fail), "no crystal is known"));
}

TEST_CASE("an alloy whose targets say that it splits is not cleared for other compositions") {
  const char* structures = R"({"Cu": "fcc:Cu", "Ni": "fcc:Ni", "mixed": "L12:Cu,Ni:3.6"})";
  const Recipe recipe =
      alloy_recipe(0.15, structures,
                   R"([{"structure": "mixed", "property": "heat_of_formation", "target": 0.09}])");
  const FitCheck check(recipe);
  const Verdict ordering = check.run(recipe.potential, 1, nullptr);
  CHECK(ordering.passed());
  CHECK(!ordering.allows(Use::other_compositions));
  for (const Finding& finding : ordering.findings) CHECK(finding.remedies.empty());
  CHECK(check.run(copper_nickel(0.19), 1, nullptr).allows(Use::other_compositions));
}

TEST_CASE("a crystal that relaxes into another fails, and its guard keeps the two apart") {
  Recipe recipe =
      alloy_recipe(0.08, R"({"x": "L10:Cu,Ni:2.45,3.25"})",
                   R"([{"structure": "x", "property": "volume_per_atom", "target": 11}])");
  const Verdict verdict = FitCheck(recipe).run(recipe.potential, 1, nullptr);
  REQUIRE(contains(lines_of(verdict, Level::fail), "another crystal, of space group Pm-3m"));
  add_guards(recipe, verdict.findings.front());
  REQUIRE(recipe.targets.size() == 2);
  TargetBlock block(recipe.potential, recipe.crystals, recipe.targets);
  CHECK(!recipe.targets[1].met(block.compute(recipe.potential.values(), true)[1]));
}

TEST_CASE("fit alloy keeps L10 FePd tetragonal") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  folder.write("heat.csv", "structure,property,target\n\"L10:Fe,Pd\",heat_of_formation,-0.1\n");
  const Run run =
      run_bornfit(fmt::format("fit alloy --from {} --from {} --targets heat.csv --out out",
                              lammps_potential("Fe_mm.eam.fs"), lammps_potential("Pd_u3.eam")),
                  folder.path());
  const Json check = JsonNode::read(folder.path() / "out/result.json").json()["check"];
  CHECK_MESSAGE(check["passed"] == true, run.output);
  CHECK(check["crystals"][0]["space_group"] == 123);
}

TEST_CASE("an element of unknown cohesive energy needs the energy of its lone atom") {
  const ScratchFolder folder;
  const Potential teacher = parse_potential(gupta("Cu", "Pa", 0.15).dump());
  DataFile data;
  for (unsigned seed = 1; seed <= 10; ++seed)
    data.add(labelled(teacher, rattled(load_structure("fcc:Pa:3.6"), 0.15, 0.02, seed)));
  Json document = JsonNode::parse(*bundled_text("recipes", "ace-forces"), "ace-forces").json();
  document["model"]["functions"] = 10;
  document["configurations"]["train"] = folder.write("train.xyz", to_xyz(std::vector{data}));
  const auto condensed = [&] {
    return condense(read_recipe(JsonNode::wrap(document, "ace.json")), 1,
                    [](const std::string&) {});
  };
  CHECK_REFUSED(condensed(), "no cohesive energy of Pa*lone atom*offsets");
  document["configurations"]["offsets"] = 0;
  CHECK(!condensed().free.empty());
}
