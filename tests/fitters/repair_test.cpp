// What follows the search: priors, the check, and guards against what that finds.
#include "fitters/search/repair.hpp"

#include <nlohmann/json.hpp>

#include "fitters/objective/priors.hpp"
#include "fitters/search/fit_check.hpp"
#include "lib/analysis/predict.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// Iron in a form that is free to prefer fcc, with no guard against that.
Json iron(const char* patch = "{}") {
  Json document = Json::parse(R"({
    "potential": {"elements": ["Fe"], "terms": [
      {"type": "pair", "Fe-Fe": {"form": "morse", "taper": "quintic", "width": 1, "depth": {"min": 0.01, "max": 2},
        "gamma": {"min": 0.8, "max": 3}, "r0": {"min": 2, "max": 3.5}, "cutoff": {"min": 3, "max": 5.7}}},
      {"type": "eam",
       "density": {"Fe": {"form": "exponential", "taper": "quintic", "width": 1, "A": 0.0833, "r0": 2.48,
                          "beta": {"min": 0.2, "max": 5}, "cutoff": {"min": 3, "max": 5.7}}},
       "embedding": {"Fe": {"form": "root_polynomial", "A": {"min": 0.1, "max": 10}, "B": {"min": 0, "max": 2}}}}]},
    "structures": {"Fe": "bcc:Fe:2.8665"},
    "targets": [{"structure": "Fe", "property": "a", "target": 2.8665, "tolerance": 0.002},
                {"structure": "Fe", "property": "energy_per_atom", "target": -4.28, "tolerance": 0.005},
                {"structure": "Fe", "property": "bulk_modulus", "target": 169, "tolerance": 2}]})");
  document.merge_patch(Json::parse(patch));
  return document;
}

Recipe read(const Json& document) { return read_recipe(JsonNode::wrap(document, "recipe.json")); }

Repaired fit(const Json& document, std::uint64_t seed = 1, int threads = 2) {
  const Recipe recipe = read(document);
  return fit_and_repair(recipe, start_fit(recipe, seed), {.threads = threads});
}

Potential potential_of(const Repaired& fitted) {
  return fitted.recipe.potential.with_values(fitted.state.settled.values);
}

std::size_t count_added(const Repaired& fitted) {
  return std::ranges::count(fitted.recipe.targets, true, &Target::added);
}

double vacancy_energy(const Repaired& fitted) {
  return predict(potential_of(fitted), load_crystal("bcc:Fe:2.8665"),
                 {.vacancy = true, .rough = true})
      .vacancies.at(0)
      .formation_energy;
}

}  // namespace

TEST_CASE("each fault becomes a guard, until the check passes") {
  const Repaired plain = fit(iron(R"({"repair": false, "priors": false})"));
  CHECK(count_added(plain) == 0);
  CHECK(!plain.verdict);
  REQUIRE(!FitCheck(plain.recipe).run(potential_of(plain), 0, {}).passed());

  const Repaired mended = fit(iron(R"({"priors": false})"));
  CHECK(count_added(mended) > 0);
  CHECK(mended.standing.flawless());
  CHECK(check_potential(potential_of(mended)).passed());

  // The guards can be written into a recipe, which then holds by itself.
  Json written = to_json(mended.recipe);
  written["repair"] = written["priors"] = false;
  const Recipe again = read(written);
  CHECK(again.targets.size() == mended.recipe.targets.size());
  TargetBlock block(again.potential, again.crystals, again.targets);
  const std::vector<double> computed = block.compute(mended.state.settled.values, true);
  for (std::size_t k = 0; k < computed.size(); ++k) CHECK(again.targets[k].met(computed[k]));
}

TEST_CASE("a repair gives one result on any number of threads") {
  CHECK(fit(iron(), 2, 1).state.settled.values == fit(iron(), 2, 3).state.settled.values);
}

TEST_CASE("priors settle what is free, and cost the targets nothing") {
  double with = 0;
  double without = 0;
  for (const std::uint64_t seed : {1, 2, 3}) {
    const Repaired settled = fit(iron(), seed);
    CHECK(settled.standing.residual < 1e-6);
    with += std::abs(vacancy_energy(settled) - 0.3 * 4.28);
    without += std::abs(vacancy_energy(fit(iron(R"({"priors": false})"), seed)) - 0.3 * 4.28);
  }
  CHECK(with < without / 2);
}

TEST_CASE("a prior gives way to a target on the same quantity") {
  Json document = iron();
  document["targets"].push_back(
      {{"structure", "Fe"}, {"property", "vacancy_energy"}, {"target", 2}});
  document["targets"].push_back(
      {{"structure", "Fe"}, {"property", "surface_energy"}, {"miller", "100"}, {"target", 2400}});
  const Recipe recipe = read(document);
  const MetalScales scales{11.78, 169, 4.28};
  const std::string all = metal_priors(recipe.crystals[0], scales, {}).dump();
  const std::string fewer = metal_priors(recipe.crystals[0], scales, recipe.targets).dump();
  for (const char* property : {"vacancy_energy", "surface_energy"}) {
    CHECK(contains(all, property));
    CHECK(!contains(fewer, property));
  }
  CHECK(contains(fewer, "thermal_expansion"));
  CHECK(scales.anharmonicity() == Near{5.11, 0.01});
}

TEST_CASE("a recipe's own prior is weakened until the targets are met") {
  const Repaired fitted = fit(iron(R"({"repair": false,
    "priors": [{"structure": "Fe", "property": "bulk_modulus", "target": 160, "tolerance": 2}]})"));
  CHECK(fitted.standing.misses == 0);
  CHECK(fitted.recipe.targets.back().weight < 0.25);
  CHECK(fitted.standing.residual > 0.01);
}

TEST_CASE("a stage can be repaired before the next begins") {
  const Repaired fitted = fit(iron(R"({"priors": false, "repair": {"rounds": 0, "restarts": 0},
    "stages": [{"name": "first", "repair": true}, {"name": "second", "steps": ["rfo"]}]})"));
  CHECK(fitted.verdict->passed());
  const std::vector<Checkpoint::StepRecord>& history = fitted.state.history;
  CHECK(std::ranges::count(history, "repair", &Checkpoint::StepRecord::stage) > 0);
  CHECK(history.back().stage == "second");
}

TEST_CASE("a fault that no guard can mend leaves the fit as it was") {
  Json document = iron(R"({"priors": false})");
  document["potential"]["terms"].push_back(Json::parse(
      R"({"type": "pair", "name": "step", "Fe-Fe": {"form": "inverse_power", "A": 1, "n": 1, "cutoff": 1.2}})"));
  const Repaired fitted = fit(document);
  CHECK(fitted.standing.faults == 1);
  CHECK(fitted.standing.misses == 0);
  CHECK(fitted.restarts == 0);
}

TEST_CASE("a repair that would spoil the targets is given up") {
  const Repaired fitted = fit(iron(R"({"priors": false, "targets": [
    {"structure": "Fe", "property": "a", "target": 2.8665, "tolerance": 0.002},
    {"structure": "Fe", "property": "energy_per_atom", "target": -4.28, "tolerance": 0.005},
    {"structure": "Fe", "property": "phase_energy", "phase": "fcc", "target": -0.03, "tolerance": 0.001}]})"));
  CHECK(fitted.standing.faults > 0);
  CHECK(fitted.standing.misses == 0);
  CHECK(fitted.given_up_residual > 25);
}

TEST_CASE("a checkpoint suits its recipe with the repair and the priors turned off") {
  const ScratchFolder folder;
  const Recipe old = read(iron());
  write_checkpoint(folder.path() / "checkpoint.json", old, 7);
  const Recipe now = read(iron(R"({"repair": false, "priors": false})"));
  CHECK(read_checkpoint(folder.path() / "checkpoint.json", now).seed == 7);
}

TEST_CASE("mistakes in a repair's settings are named") {
  CHECK(contains(input_error([] { read(iron(R"({"repair": {"uses": ["dynamic"]}})")); }),
                 R"(repair.uses: unknown use "dynamic"; did you mean "dynamics"?)"));
  CHECK(contains(input_error([] { read(iron(R"({"repair": {"round": 2}})")); }), "rounds"));
  CHECK(contains(input_error([] { read(iron(R"({"otherwise": {"stage": []}})")); }), "stages"));
}
