// The MEAM of Jelinek et al. from the command line: its tables, its properties and its recipe.
#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "lib/properties/property.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/units.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Json output_of(const std::string& arguments, const ScratchFolder& folder) {
  const Run run = run_bornfit(arguments, folder.path());
  REQUIRE_MESSAGE(run.exit_code == 0, run.errors);
  return Json::parse(run.output);
}

/// The residual of a recipe, fitted in `folder`/out.
double residual_of(const Json& recipe, const ScratchFolder& folder) {
  folder.write("recipe.json", recipe.dump());
  run_bornfit("fit recipe.json --out out --threads 1", folder.path());
  return JsonNode::read(folder.path() / "out/result.json").at("residual").number();
}

}  // namespace

TEST_CASE("Table VI holds to its printed digits, and any other entry within 2% or with a note") {
  const std::map<std::string, double> last_digit{
      {"ΔH", 0.01}, {"V0", 0.1}, {"B0", 0.1}, {"C44", 1}, {"(C11-C12)/2", 1}};
  const Json paper = output_of("reproduce jelinek-2012 --json", ScratchFolder());
  int compared = 0;
  int explained = 0;
  for (const Json& table : paper["tables"]) {
    const std::string title = table["title"];
    if (title.starts_with("Table XI")) continue;
    for (const Json& row : table["rows"]) {
      INFO(title, ": ", row.dump());
      const Json& ours = row["values"].front()["value"];
      REQUIRE(ours.is_number());
      if (!row.contains("paper")) continue;
      const double printed = row["paper"];
      if (row["structure"] == "B1 SiFe" && row["label"] == "B0") {
        // The printed 157.9 does not follow from Table V. This is Eq. B4.
        const double energy = (4.63 + 4.28) / 2 + 0.07;
        CHECK(ours.get<double>() ==
              Near{5.17 * 5.17 * energy / (9 * std::pow(2.39, 3)) * units::gigapascal, 1e-6});
      } else if (title.starts_with("Table VI:")) {
        CHECK(ours.get<double>() == Near{printed, last_digit.at(row["label"])});
      } else if (row.contains("note") &&
                 !(ours.get<double>() == Near{printed, 0.02 * std::abs(printed)})) {
        ++explained;
        continue;
      } else {
        CHECK(ours.get<double>() == Near{printed, 0.02 * std::abs(printed)});
      }
      ++compared;
    }
  }
  CHECK(compared >= 297);
  CHECK(explained <= 32);
}

// From LAMMPS with KIM's model of this potential: C by finite strain, the vacancy in 3 × 3 × 3
// fixed cells, and relaxed slabs of 24 layers.
TEST_CASE("the elements have the properties that LAMMPS finds") {
  const std::array<std::pair<const char*, double>, 9> properties{
      {{R"("a")", 1e-5},
       {R"("energy_per_atom")", 1e-5},
       {R"("C11")", 0.02},
       {R"("C12")", 0.02},
       {R"("C44")", 0.02},
       {R"("vacancy_energy", "cells": 3)", 1e-4},
       {R"("surface_energy", "miller": "111", "layers": 24)", 0.1},
       {R"("surface_energy", "miller": "110", "layers": 24)", 0.1},
       {R"("surface_energy", "miller": "100", "layers": 24)", 0.1}}};
  const std::map<std::string, std::vector<double>> expected{
      {"fcc:Al", {4.05, -3.353, 110.53, 60.90, 28.39, 0.6740, 751.8, 1135.4, 1088.2}},
      {"diamond:Si", {5.431, -4.63, 163.78, 64.55, 76.46, 3.2881}},
      {"fcc:Cu", {3.62, -3.54, 172.49, 121.89, 76.07, 1.1041, 1410.8, 1612.5, 1652.8}},
      {"bcc:Fe", {2.851, -4.28, 224.46, 137.20, 125.34, 1.7615, 1282.5, 1372.1, 1221.3}}};
  // In Al and Fe, φ‴ jumps at the nearest neighbours' distance. LAMMPS's table of φ rounds that
  // off, which raises its constants by up to 0.11 GPa, so their bulk moduli are held to Eq. B4 as
  // well.
  const std::map<std::string, double> rose_moduli{
      {"fcc:Al", 4.64 * 4.64 * 3.353 / (9 * std::pow(4.05, 3) / 4)},
      {"bcc:Fe", 5.027 * 5.027 * 4.28 / (9 * std::pow(2.851, 3) / 2)}};
  const Potential potential = load_potential("jelinek-2012");
  for (const auto& element : expected) {
    const std::string& prototype = element.first;
    const std::vector<double>& values = element.second;
    PropertyContext context(potential, {{"x", load_crystal(prototype)}});
    const Trial<double> trial = context.trial(potential.values());
    std::vector<double> found;
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::string text =
          fmt::format(R"({{"structure": "x", "property": {}}})", properties[k].first);
      INFO(fmt::format("{} {}", prototype, text));
      const JsonNode target = JsonNode::parse(text, "target");
      const auto property = Registry<PropertyEntry>::find(target.at("property").string())
                                ->make(target, context.material(target.at("structure")), context);
      found.push_back(property->evaluate(trial));
      const bool smoothed = k >= 2 && k <= 4 && rose_moduli.contains(prototype);
      CHECK(found[k] == Near{values[k], smoothed ? 0.12 : properties[k].second});
    }
    if (rose_moduli.contains(prototype)) {
      CHECK((found[2] + 2 * found[3]) / 3 ==
            Near{rose_moduli.at(prototype) * units::gigapascal, 1e-3});
    }
  }
}

TEST_CASE("meam-al-fe improves on the published parameters, and its export reads back") {
  const ScratchFolder folder;
  Json recipe = JsonNode::parse(*bundled_text("recipes", "meam-al-fe"), "meam-al-fe").json();
  const Json stages = recipe["stages"];
  // The recipe starts from the published parameters. Here one of them is free to move by next to
  // nothing.
  recipe["parameters"] = {
      {"meam.Al-Fe.re", {{"min", 2.45}, {"max", 2.450000001}, {"start", 2.45}}}};
  recipe["stages"] = Json::parse(
      R"([{"free": ["meam.Al-Fe.re"], "steps": [{"method": "rfo", "iterations": 1}]}])");
  const double published = residual_of(recipe, folder);
  const Structure alloy = rattled(
      alloyed(repeated(load_structure("bcc:Fe:2.9"), {3, 3, 3}), {"Al", "Fe"}, 1), 0.25, 0.03, 2);
  const auto evaluate = [&](const std::filesystem::path& potential) {
    return Calculator(load_potential(potential.string()), alloy).evaluate();
  };
  check_same(evaluate(folder.path() / "out/potential.json"), evaluate("jelinek-2012"),
             {1e-7, 1e-6, 1e-5});

  recipe.erase("parameters");
  recipe["stages"] = stages;
  CHECK(residual_of(recipe, folder) < published / 3);
  check_same(evaluate(folder.path() / "out/lammps/AlFe.meam"),
             evaluate(folder.path() / "out/potential.json"), {1e-12, 1e-10, 1e-10});
}
