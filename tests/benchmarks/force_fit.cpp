// A ten-parameter EAM for Mo, fitted to the file given as --data: the Mo training set of Zuo et
// al., J. Phys. Chem. A 124, 731 (2020), for which the goals of F here are meant.
#include <ctime>

#include "fitters/search/problem.hpp"
#include "support/io/files.hpp"
#include "tests/benchmarks/forces.hpp"

namespace bornfit::benchmark {
namespace {

constexpr const char* mo_recipe = R"({
  "potential": {"elements": ["Mo"], "terms": [
    {"type": "pair", "Mo-Mo": {"form": "morse", "cutoff": 5.5, "taper": "quartic",
      "depth": {"min": 0, "max": 3, "start": 0.3}, "gamma": {"min": 0.5, "max": 4, "start": 1.5},
      "r0": {"min": 2, "max": 4.5, "start": 2.9}, "width": {"min": 0.3, "max": 3, "start": 1}}},
    {"type": "eam",
     "density": {"Mo": {"form": "exponential", "cutoff": 5.5, "taper": "quartic",
       "A": {"min": 0.01, "max": 500, "start": 5}, "beta": {"min": 0.2, "max": 5, "start": 1.5},
       "width": {"min": 0.3, "max": 3, "start": 1}}},
     "embedding": {"Mo": {"form": "universal", "F0": {"min": -15, "max": 0, "start": -3},
       "gamma": {"min": 0.1, "max": 2, "start": 0.5}, "F1": {"min": -5, "max": 5, "start": 0}}}}]},
  "configurations": {"weights": {"energy": 500, "force": 1, "stress": 0}, "offsets": {"Mo": -4.03}}})";

Recipe recipe_for(const std::string& data) {
  return read_recipe(JsonNode::parse(mo_recipe, "Mo"), {.train = {data}});
}

Variables variables_of(const Recipe& recipe) {
  const std::span<const double> start = recipe.potential.values();
  return {recipe.free, recipe.ties, {start.begin(), start.end()}};
}

/// Seconds for a residual, and for one with its Jacobian; and the bytes that the data then take.
std::array<double, 3> measure(const std::string& data) {
  const double before = memory_in_use();
  const Recipe recipe = recipe_for(data);
  const Variables variables = variables_of(recipe);
  const std::vector<double> x = variables.point_of(variables.base);
  RecipeObjective objective(recipe, {}, variables, nullptr);
  objective.evaluate(x, true);
  return {time_of([&] { objective.evaluate(x, false); }),
          time_of([&] { objective.evaluate(x, true); }), memory_in_use() - before};
}

/// From the stated start, with the file read and the pairs yet to be listed.
void time_fit(const std::string& data) {
  const Recipe recipe = recipe_for(data);
  const Variables variables = variables_of(recipe);
  ThreadPool pool(1);
  RecipeSearch search(recipe, {}, variables, pool);
  const std::clock_t start = std::clock();
  const auto elapsed = [&] { return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC; };
  std::map<double, double> times;
  search.observer = [&](std::span<const double>, double residual) {
    for (const double goal : {8106.0, 4140.0}) {
      if (residual < goal) times.try_emplace(-goal, elapsed());
    }
  };
  const MethodEntry& method = *Registry<MethodEntry>::find("levenberg_marquardt");
  std::vector<Candidate> candidates{{variables.point_of(variables.base)}};
  Random random(1);
  method.run(candidates, search, method.defaults, random);
  const double total = elapsed();
  for (const auto& [goal, time] : times)
    report(fmt::format("Mo fit: to F below {}", -goal), time, "", 0);
  report(fmt::format("Mo fit: to its end at F = {:.1f}", candidates[0].residual), total, "", 0);
}

void run(const std::string& data) {
  if (data.empty()) {
    fmt::print(stderr, "force-fit is skipped: it needs --data with configurations of Mo\n");
    return;
  }
  const std::array<double, 3> once = measure(data);
  report("Mo fit: one residual", once[0], "", 0);
  report("Mo fit: residual and Jacobian in 10 parameters", once[1], "", 0);
  time_fit(data);

  const LammpsLibrary scratch_folder;
  const std::string frames = read_text(data);
  std::string text;
  for (int copy = 0; copy < 10; ++copy) text += frames;
  write_text("tenfold.xyz", text);
  const std::array<double, 3> tenfold = measure("tenfold.xyz");
  report_growth("Mo fit: residual and Jacobian, by configurations", {once[1], tenfold[1]},
                {once[2], tenfold[2]});
  report("Mo fit: residual alone, by configurations", once[0], "ten times as many", tenfold[0]);
}

const Register<BenchmarkEntry> force_fit{{"force-fit", run}};

}  // namespace
}  // namespace bornfit::benchmark
