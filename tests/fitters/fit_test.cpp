#include <nlohmann/json.hpp>

#include "fitters/search/problem.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/relaxed_crystal.hpp"
#include "tests/harness/stages.hpp"
#include "workflows/fit/result.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

const std::map<std::string, double> truth{{"pair.Al-Al.depth", 0.15},
                                          {"pair.Al-Al.gamma", 1.3},
                                          {"pair.Al-Al.r0", 3.0},
                                          {"eam.embedding.Al.A", 0.6},
                                          {"eam.density.Al.beta", 1.4}};

Recipe read(const Json& document) { return read_recipe(JsonNode::wrap(document, "recipe.json")); }

/// A recipe whose targets are what the parameters of `truth` give.
Json synthetic_recipe() {
  Json document = Json::parse(R"({
    "potential": {"elements": ["Al"], "terms": [
      {"type": "pair", "Al-Al": {"form": "morse", "cutoff": 6.2, "taper": "quintic", "width": 1.5,
        "depth": {"min": 0.01, "max": 1}, "gamma": {"min": 0.7, "max": 2.5}, "r0": {"min": 2, "max": 4.5}}},
      {"type": "eam", "embedding": {"Al": {"form": "square_root", "A": {"min": 0.1, "max": 2}}},
       "density": {"Al": {"form": "exponential", "A": 1, "r0": 2.86, "beta": {"min": 0.5, "max": 3},
                          "cutoff": 6, "taper": "quintic", "width": 1.5}}}]},
    "structures": {"fcc": "fcc:Al:3.9", "hcp": "hcp:Al:2.76,4.5", "pressed": {"crystal": "fcc:Al:3.8", "pressure": 10}}})");
  for (const char* structure : {"fcc", "hcp", "pressed"}) {
    for (const char* property : {"a", "energy_per_atom", "C11", "C12", "C44"}) {
      document["targets"].push_back({{"structure", structure},
                                     {"property", property},
                                     {"target", 0},
                                     {"unusual", true},
                                     {"weight", property[0] == 'C' ? 1 : 1e4}});
    }
  }
  const Recipe blank = read(document);
  std::vector<double> values(blank.potential.values().begin(), blank.potential.values().end());
  for (const auto& [name, value] : truth) values[*blank.potential.find_parameter(name)] = value;
  TargetBlock block(blank.potential, blank.crystals, blank.targets);
  const std::vector<double> computed = block.compute(values, true);
  REQUIRE(block.failures().penalty == 0);
  for (std::size_t k = 0; k < computed.size(); ++k)
    document["targets"][k].update({{"target", computed[k]}, {"unusual", false}});
  return document;
}

Json with(Json document, const char* patch) {
  document.merge_patch(Json::parse(patch));
  return document;
}

Checkpoint fit(const Recipe& recipe, std::uint64_t seed = 1, int threads = 2) {
  return run_stages(recipe, seed, threads);
}

double value(const Recipe& recipe, const Checkpoint& state, const std::string& name) {
  return state.settled.values[*recipe.potential.find_parameter(name)];
}

void check_truth(const Recipe& recipe, const Checkpoint& state, double tolerance) {
  for (const auto& [name, expected] : truth)
    CHECK(value(recipe, state, name) == Near{expected, tolerance});
}

}  // namespace

TEST_CASE("the default chain leads from the bounds back to the parameters that made the targets") {
  const Recipe recipe = read(synthetic_recipe());
  const Checkpoint state = fit(recipe);
  check_truth(recipe, state, 1e-9);
  const Json result = to_json(assess_fit(recipe, state, 1));
  CHECK(result["undetermined"].empty());
  CHECK(result["converged"] == true);
}

TEST_CASE("every method lowers the residual, and the local ones reach the truth") {
  for (const auto& entry : Registry<MethodEntry>::all()) {
    INFO("method ", entry.first);
    const bool local = std::ranges::count(entry.second.keys, "tolerance") > 0;
    Json document = synthetic_recipe();
    if (local) {
      for (const auto& [name, number] : truth)
        document["parameters"][name] = {
            {"min", number / 2}, {"max", number * 2}, {"start", number * 1.04}};
    }
    document["stages"] = {
        {{"steps", {{{"method", entry.first}, {"iterations", entry.first == "ga" ? 5 : 1500}}}}}};
    const Recipe recipe = read(document);
    const Variables variables{recipe.free, recipe.ties, start_fit(recipe, 1).settled.values};
    const double before = RecipeObjective(recipe, {}, variables, nullptr)
                              .evaluate(variables.point_of(variables.base), false);
    const Checkpoint state = fit(recipe);
    CHECK(state.settled.residual < 0.5 * before);
    if (local) check_truth(recipe, state, 1e-6);
  }
}

TEST_CASE("the Jacobian is right through ties, logarithmic bounds and pressing guards") {
  const Recipe recipe = read(with(synthetic_recipe(), R"({
    "parameters": {"pair.Al-Al.r0": {"min": 2, "max": 4, "start": 3}, "pair.Al-Al.cutoff": {"min": 5, "max": 7}},
    "ties": {"eam.density.Al.cutoff": {"to": "pair.Al-Al.cutoff", "factor": 0.9, "offset": 0.3}},
    "guards": [{"structure": "fcc", "property": "phase_energy", "phase": "bcc", "min": 1}]})"));
  const Variables variables{recipe.free, recipe.ties, start_fit(recipe, 1).settled.values};
  RecipeObjective objective(recipe, {}, variables, nullptr);
  std::vector<double> x = variables.point_of(variables.base);
  objective.evaluate(x, true);
  REQUIRE(objective.residuals().back() == 0);
  const Matrix<double> jacobian = objective.jacobian();
  for (std::size_t k = 0; k < x.size(); ++k) {
    const auto residuals_at = [&](double step) {
      std::vector<double> moved = x;
      moved[k] += step;
      objective.evaluate(moved, false);
      return objective.residuals();
    };
    const std::vector<double> above = residuals_at(1e-6);
    const std::vector<double> below = residuals_at(-1e-6);
    for (std::size_t row = 0; row < above.size(); ++row) {
      CHECK(jacobian(row, k) == doctest::Approx((above[row] - below[row]) / 2e-6).epsilon(1e-5));
    }
  }
}

TEST_CASE("the result names parameters on a bound and combinations that are undetermined") {
  // Only A sqrt(density A) matters, and the true gamma is out of reach.
  const Recipe recipe = read(with(synthetic_recipe(), R"({"parameters": {
    "eam.density.Al.A": {"min": 0.5, "max": 2}, "pair.Al-Al.gamma": {"min": 0.7, "max": 1.25}}})"));
  const Checkpoint state = fit(recipe);
  const Json result = to_json(assess_fit(recipe, state, 1));
  CHECK(result["parameters"][1]["on_bound"] == "max");
  REQUIRE(result["undetermined"].size() == 1);
  const Json& move = result["undetermined"][0];
  REQUIRE(move.size() == 2);
  const auto relative = [&](const char* name) {
    return move[name].get<double>() / value(recipe, state, name);
  };
  CHECK(relative("eam.density.Al.A") / relative("eam.embedding.Al.A") == Near{-2, 1e-5});
}

TEST_CASE("a scan keeps its best value, and a held-out target has no say") {
  Json document = with(synthetic_recipe(),
                       R"({"stages": [{"scan": {"eam.density.Al.beta": [1.0, 1.4, 2.0]}}]})");
  document["targets"].push_back(
      {{"structure", "fcc"}, {"property", "bulk_modulus"}, {"target", 9999}, {"held_out", true}});
  const Recipe recipe = read(document);
  const Checkpoint state = fit(recipe);
  check_truth(recipe, state, 1e-8);
  const Json result = to_json(assess_fit(recipe, state, 1));
  CHECK(result["scan"].size() == 3);
  CHECK(result["targets"].back()["value"] < 500);
  CHECK(result["residual"] < 1e-12);
}

TEST_CASE("a guard that cannot be met is reported as a problem") {
  const Recipe recipe = read(with(synthetic_recipe(), R"({
    "guards": [{"structure": "fcc", "property": "phase_energy", "phase": "hcp", "min": 5, "weight": 1e-9}]})"));
  const Json result = to_json(assess_fit(recipe, fit(recipe), 1));
  REQUIRE(result["problems"].size() == 1);
  CHECK(contains(result["problems"][0].get<std::string>(),
                 "the guard on phase_energy hcp is broken"));
}

TEST_CASE("al-fe reaches the floors on any number of threads, and LAMMPS agrees with its export") {
  const Recipe recipe = load_recipe("al-fe");
  const Checkpoint state = fit(recipe, 3, 2);
  CHECK(fit(recipe, 3, 1).settled.values == state.settled.values);
  const Json result = to_json(assess_fit(recipe, state, 1));
  CHECK(result["unit_weight_residual"]["Al"] <= 0.1);
  CHECK(result["unit_weight_residual"]["Fe"] <= 5.8);
  CHECK(result["unit_weight_residual"]["FeAl"] <= 0.005 * 0.005);
  CHECK(result["problems"].empty());

  if (!have_lammps()) return;
  const Potential potential = fitted_potential(recipe, state.settled.values, 3);
  const Lammps lammps(potential);
  for (const char* name : {"fcc:Al:4.048", "bcc:Fe:2.872", "B2:Fe,Al:2.898"}) {
    INFO(std::string(name));
    check_relaxed_crystal(potential, lammps, load_crystal(name));
  }
}

TEST_CASE("a mistake in a recipe is named with its place and its mend") {
  const Json good = synthetic_recipe();
  const auto refused = [&](const char* patch, const char* part) {
    return contains(input_error([&] { read(with(good, patch)); }), part);
  };
  CHECK(refused(R"({"target": []})", R"(did you mean "targets"?)"));
  CHECK(refused(R"({"parameters": {"pair.Al-Al.r0": {"min": 3, "max": 2}}})",
                R"("min" (3) must be below "max" (2))"));
  CHECK(refused(R"({"parameters": {"pair.Al-Al.r0": {"min": 2, "max": 3, "start": 4}}})",
                "outside the bounds"));
  CHECK(
      refused(R"({"parameters": {"pair.Al-Al.deph": 1}})", R"(did you mean "pair.Al-Al.depth"?)"));
  CHECK(refused(R"({"targets": [{"structure": "fcc", "property": "C1l", "target": 1}]})",
                "targets[0].property"));
  CHECK(refused(R"({"targets": [{"structure": "fc", "property": "a", "target": 1}]})",
                R"(did you mean "fcc"?)"));
  CHECK(
      refused(R"({"targets": [{"structure": "fcc", "property": "a", "target": 1, "weight": -1}]})",
              "must not be negative"));
  CHECK(refused(R"({"targets": []})", "nothing to fit"));
  CHECK(refused(R"({"stages": [{"steps": ["bgfs"]}]})", R"(did you mean "bfgs"?)"));
  CHECK(refused(R"({"stages": [{"free": ["*.width"]}]})", "no parameter with bounds"));
  CHECK(refused(R"({"ties": {"*.gamma": "eam.density.Al.beta", "*.beta": "pair.Al-Al.r0"}})",
                "itself tied"));
  CHECK(refused(R"({"format_version": 2})", "format_version"));
}
