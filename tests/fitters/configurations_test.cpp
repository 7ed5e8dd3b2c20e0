// Fits to energies, forces and stresses, on data that known potentials made.
#include <nlohmann/json.hpp>

#include "fitters/data/training.hpp"
#include "fitters/search/problem.hpp"
#include "fitters/uncertainty/covariance.hpp"
#include "fitters/uncertainty/uncertainty.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/lammps.hpp"
#include "tests/harness/stages.hpp"
#include "workflows/fit/result.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

struct Noise {
  double energy = 0, force = 0, stress = 0;
  unsigned seed = 1;
};

/// Extended XYZ as ASE writes it. Each Al atom has an offset of −1 eV, and any other of −2 eV.
std::string to_frames(const Potential& truth, const std::vector<Structure>& structures,
                      const Noise& noise = {}) {
  Random random(noise.seed);
  std::string text;
  for (const Structure& structure : structures) {
    const Evaluation result = Calculator(truth, structure).evaluate();
    double energy =
        result.energy + noise.energy * random.normal() * static_cast<double>(structure.size());
    for (const std::string& element : structure.elements) energy -= element == "Al" ? 1 : 2;
    text += fmt::format("{}\nLattice=\"", structure.size());
    for (std::size_t k = 0; k < 9; ++k) text += fmt::format("{} ", structure.cell[k / 3][k % 3]);
    text += "\" stress=\"";
    for (const double stress : result.stress) {
      text += fmt::format("{} ", (stress + noise.stress * random.normal()) / units::gigapascal);
    }
    text += fmt::format("\" Properties=species:S:1:pos:R:3:forces:R:3 energy={} config_type={}\n",
                        energy, &structure == &structures.front() ? "first" : "bulk");
    for (std::size_t i = 0; i < structure.size(); ++i) {
      const Vec3& at = structure.positions[i];
      text += fmt::format("{} {} {} {}", structure.elements[i], at.x, at.y, at.z);
      for (std::size_t axis = 0; axis < 3; ++axis) {
        text += fmt::format(" {}", result.forces[i][axis] + noise.force * random.normal());
      }
      text += "\n";
    }
  }
  return text;
}

std::vector<Structure> shaken(const Structure& block, unsigned count, bool alloy = false,
                              unsigned seed = 0) {
  std::vector<Structure> structures;
  for (unsigned k = seed; k < seed + count; ++k) {
    structures.push_back(rattled(alloy ? alloyed(block, {"Al", "Fe"}, k) : block, 0.2, 0.04, k));
  }
  return structures;
}

Structure block_of(const char* prototype) { return repeated(load_structure(prototype), {2, 1, 1}); }

Potential eam_example() { return parse_potential(Registry<TermEntry>::find("eam")->example); }

Recipe recipe_in(const ScratchFolder& folder, const std::string& text) {
  return load_recipe(folder.write("recipe.json", text));
}

Checkpoint fitted(const Recipe& recipe, int threads = 1) { return run_stages(recipe, 1, threads); }

/// The gradient of F always, and each row unless the Jacobian is only Gauss and Newton's there.
void check_jacobian(const Recipe& recipe, bool every_row = true) {
  const auto start = recipe.potential.values();
  const Variables variables{recipe.free, recipe.ties, {start.begin(), start.end()}};
  RecipeObjective objective(recipe, {}, variables, nullptr);
  std::vector<double> x = variables.point_of(start);
  for (double& entry : x) entry += 0.004;
  const double residual = objective.evaluate(x, true);
  const Matrix<double> jacobian = objective.jacobian();
  std::vector<double> gradient(x.size());
  objective.project(objective.residuals(), gradient);
  for (std::size_t k = 0; k < x.size(); ++k) {
    INFO(recipe.potential.parameters()[recipe.free[k].index].name);
    constexpr double step = 1e-6;
    x[k] += step;
    const double above = objective.evaluate(x, false);
    const std::vector<double> rows = objective.residuals();
    x[k] -= 2 * step;
    const double below = objective.evaluate(x, false);
    x[k] += step;
    double size = 0;
    double error = 0;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      size += power<2>(jacobian(row, k));
      error += power<2>((rows[row] - objective.residuals()[row]) / (2 * step) - jacobian(row, k));
    }
    if (every_row) CHECK(std::sqrt(error) <= 2e-4 * std::sqrt(size) + 1e-5);
    CHECK((above - below) / (4 * step) ==
          Near{gradient[k], 2e-4 * std::sqrt(size * residual) + 1e-5});
  }
}

constexpr const char* flexible_alloy = R"json(
  "potential": {"elements": ["Al", "Fe"], "terms": [
    {"type": "pair",
     "Al-Al": {"form": "morse", "depth": {"min": 0, "max": 1}, "gamma": 1.2, "r0": {"min": 2, "max": 4},
               "cutoff": {"min": 4.5, "max": 6.1}, "taper": "voter"},
     "Al-Fe": {"form": "formula", "expression": "A * exp(-r)", "parameters": {"A": {"min": 0, "max": 5}},
               "cutoff": 3.803}},
    {"type": "pair", "name": "fine",
     "Al-Al": {"form": "spline", "knots": [2, {"min": 2.5, "max": 3.5}, 4], "values": [0.2, -0.1, 0], "last_slope": 0, "cutoff": 4},
     "Al-Fe": {"form": "spline", "knots": [2, 3, 4], "values": [0.1, -0.1, 0], "last_slope": 0, "cutoff": 4}},
    {"type": "eam",
     "embedding": {
       "Al": {"form": "spline", "in_square_root": true, "knots": [0, 2, 4], "values": [0, -2, {"min": -4, "max": -2}]},
       "Fe": {"form": "universal", "F0": {"min": -2, "max": 0}, "gamma": 0.6}},
     "density": {
       "Al": {"form": "spline", "knots": [2, 3.5, 5], "values": [{"min": 0, "max": 2}, 0.3, 0], "last_slope": 0, "cutoff": 5},
       "Fe": {"form": "exponential", "A": 9, "beta": {"min": 0.5, "max": 1.5}, "cutoff": 5, "taper": "quartic",
              "width": {"min": 0.5, "max": 1.5}},
       "Al-Fe": {"form": "spline", "knots": [2, 4.5], "values": [{"min": 0, "max": 1}, 0], "last_slope": 0, "cutoff": 4.5}}}]},
  "parameters": {"fine.*.values.1": {"min": -1, "max": 1}},
  "ties": {"eam.embedding.Fe.gamma": {"to": "pair.Al-Al.depth", "offset": 0.1}},
  "smoothness": {"fine.*": 2, "eam.embedding.Al": 0.5})json";

constexpr const char* morse_truth = R"({"elements": ["Al"], "terms": [{"type": "pair", "Al-Al":
  {"form": "morse", "depth": 0.27, "gamma": 1.2, "r0": 3.1, "cutoff": 5, "taper": "voter"}}]})";

std::string morse_recipe(const std::string& section, const std::string& more = "") {
  return fmt::format(R"({{
    "potential": {{"elements": ["Al"], "terms": [{{"type": "pair", "Al-Al": {{"form": "morse",
      "depth": {{"min": 0.05, "max": 1}}, "gamma": {{"min": 0.5, "max": 2.5}}, "r0": {{"min": 2.5, "max": 3.5}},
      "cutoff": 5, "taper": "voter"}}}}]}},
    "configurations": {{"train": "train.xyz"{}}}, "stages": [{{"steps": ["levenberg_marquardt"]}}]{}}})",
                     section, more);
}

std::vector<Configuration> parse_configurations(std::string_view text, const std::string& source,
                                                const DataOptions& options = {}) {
  return parse_data(text, source, options).configurations;
}

std::string pair_frame(const std::string& keys, const char* forces = "forces") {
  return fmt::format(
      "2\nLattice=\"4 0 0 0 5 0 0 0 8\" Properties=species:S:1:pos:R:3:{}:R:3 {}\n"
      "Al 0 0 0 1 2 3\nAl 2 0 0 -1 -2 -3\n",
      forces, keys);
}

}  // namespace

TEST_CASE("each way to write a stress gives tension-positive GPa in Voigt order") {
  const auto check = [](const std::string& keys, double factor, const DataOptions& given = {}) {
    INFO(keys);
    const auto stress = parse_configurations(pair_frame("energy=1 " + keys), "f", given)[0].stress;
    REQUIRE(stress);
    for (int v = 0; v < 6; ++v) CHECK((*stress)[v] == Near{factor * (v + 1), 1e-9});
  };
  check(R"(stress="1 2 3 4 5 6")", units::gigapascal);
  check(R"(stress="9 9 9 9 9 9" REF_stress="1 6 5 6 2 4 5 4 3")", units::gigapascal);
  check(R"(Virial="1 6 5 6 2 4 5 4 3")", -units::gigapascal / 160);
  check(R"(s="1 2 3 4 5 6")", 1, {.stress = "s", .stress_unit = DataOptions::Unit::gigapascal});
  check(R"(stress="1 2 3 6 4 5")", -0.1, {.stress_unit = DataOptions::Unit::kilobar});
}

TEST_CASE("the usual key names are found, and wrong ones are refused by place") {
  const Configuration read = parse_configurations(
      pair_frame("energy=7 dft_energy=-3 config_type=a weight=2", "force"), "f")[0];
  CHECK(*read.energy == -3);
  CHECK(read.forces[1].z == -3);
  CHECK(read.group == "a");
  CHECK(read.weight == 2);
  const auto error = [](const std::string& text, const DataOptions& keys = {}) {
    return input_error([&] { parse_configurations(text, "f.xyz", keys); });
  };
  CHECK(contains(error(pair_frame("", "velocities")), "f.xyz:2: this frame has no energy"));
  CHECK(contains(error(pair_frame(R"(stress="1 2 3")")), "has 3 numbers, but should have 6 or 9"));
  CHECK(contains(error(pair_frame("e_pbe=1"), {.energy = "e_pbf"}), "e_pbe"));
}

TEST_CASE("an OUTCAR gives each finished ionic step") {
  const std::string text = read_text(source_folder() / "tests/fixtures/configurations/OUTCAR");
  const std::vector<Configuration> steps = parse_configurations(text, "OUTCAR");
  REQUIRE(steps.size() == 2);
  CHECK(steps[0].structure.elements == std::vector<std::string>{"Fe", "Al", "Al"});
  CHECK(*steps[0].energy == -15.25);
  CHECK(*steps[1].energy == -15.5);
  CHECK(steps[1].structure.cell[1].y == -10.5);
  CHECK(steps[1].forces[2].y == -0.25);
  const std::array<double, 6> stress{-1, 1234.5, -3, -5, -6, -4};
  for (int v = 0; v < 6; ++v) CHECK((*steps[0].stress)[v] == Near{stress[v], 1e-9});

  const WarningCapture warnings;
  CHECK(parse_configurations(text.substr(0, text.rfind("-5.00000")), "OUTCAR").size() == 1);
  CHECK(contains(warnings.messages().at(0), "cut short"));
  CHECK(contains(
      input_error([&] { parse_configurations(text.substr(0, text.find("POSITION")), "O"); }),
      "no finished ionic step"));
}

TEST_CASE("tables give what the general path gives, and the Jacobian is exact") {
  const ScratchFolder folder;
  const auto path =
      folder.write("train.xyz", to_frames(eam_example(), shaken(block_of("fcc:Al:3.9"), 6, true)));
  const auto with = [&](const char* keys) {
    return recipe_in(folder, fmt::format(R"({{{}, "configurations": {{"train": "train.xyz"{}}}}})",
                                         flexible_alloy, keys));
  };
  const Recipe recipe = with(R"(, "groups": {"first": {"energy": 3, "stress": 0}})");
  check_jacobian(recipe);
  check_jacobian(with(R"(, "loss": "cauchy", "offsets": 0)"));
  check_jacobian(with(R"(, "loss": "huber", "offsets": {"Al": -1})"), false);
  check_jacobian(with(R"(, "loss": "soft_l1")"), false);

  const auto snapshots =
      std::make_shared<Snapshots>(recipe.potential, read_data(path)[0].configurations);
  const Rows rows{2, 0, 24, true};
  std::vector<double> tabulated(rows.size()), general(rows.size());
  const auto predict = [&](const auto& factory, std::vector<double>& values) {
    const SnapshotRequest request{recipe.potential.values(), values};
    const auto kernel = factory();
    kernel->prepare(request, 1);
    kernel->add(rows, request, 0);
  };
  predict(snapshot_kernels(snapshots), tabulated);
  predict(general_snapshot_kernels(snapshots, recipe.potential), general);
  for (std::size_t row = 0; row < rows.size(); ++row)
    CHECK(tabulated[row] == Near{general[row], 2e-5});
}

TEST_CASE("every term can be fitted to forces, with an exact Jacobian") {
  for (const auto& entry : Registry<TermEntry>::all()) {
    const TermEntry& term = entry.second;
    INFO("term ", term.name);
    const Potential truth = parse_potential(term.example);
    const Structure primitive = load_crystal(term.example_structure).primitive;
    const Structure block = repeated(primitive, {primitive.size() < 4 ? 2 : 1, 1, 1});
    const ScratchFolder folder;
    folder.write("train.xyz",
                 to_frames(truth, {rattled(block, 0.1, 0.02, 1), rattled(block, 0.1, 0.02, 2)}));
    Json document = {{"potential", truth.to_json()}, {"configurations", {{"train", "train.xyz"}}}};
    for (std::size_t k = 0; k < truth.values().size(); k += 1 + truth.values().size() / 10) {
      const double value = truth.values()[k];
      if (value == 0 || truth.parameters()[k].name.ends_with("cutoff")) continue;
      document["parameters"][truth.parameters()[k].name] = {{"min", value - 0.1 * std::abs(value)},
                                                            {"max", value + 0.1 * std::abs(value)}};
    }
    check_jacobian(recipe_in(folder, document.dump()));
  }
}

TEST_CASE(
    "a fit finds the true parameters and offsets, beside a target, on any number of threads") {
  const ScratchFolder folder;
  folder.write("train.xyz", to_frames(eam_example(), shaken(block_of("fcc:Al:3.9"), 8, true)));
  folder.write("test.xyz", to_frames(eam_example(), shaken(block_of("fcc:Al:3.9"), 2, true, 50)));
  const Recipe recipe = recipe_in(folder, fmt::format(R"({{"potential": {},
    "parameters": {{"pair.*.beta": {{"min": 2, "max": 5, "start": 2.5}},
                   "eam.embedding.*.A": {{"min": 0.5, "max": 3, "start": 1}}}},
    "configurations": {{"train": "train.xyz", "test": "test.xyz"}},
    "structures": {{"Al": "fcc:Al"}}, "guards": [{{"structure": "Al", "property": "C44", "min": 1}}],
    "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
                                                      Registry<TermEntry>::find("eam")->example));
  const Checkpoint state = fitted(recipe);
  CHECK(fitted(recipe, 3).settled.values == state.settled.values);
  for (const FreeParameter& free : recipe.free) {
    CHECK(state.settled.values[free.index] == Near{eam_example().values()[free.index], 1e-4});
  }
  const Json report = to_json(assess_fit(recipe, state, 1))["configurations"];
  CHECK(report["offsets"]["Al"].get<double>() == Near{-1, 1e-3});
  CHECK(report["offsets"]["Fe"].get<double>() == Near{-2, 1e-3});
  CHECK(report["test"]["force"]["rmse"].get<double>() < 1e-5);
  CHECK(report["train"]["groups"]["bulk"]["configurations"].get<int>() == 7);
}

TEST_CASE("a robust loss or a group's weight sets a bad frame aside; a wrong sign is pointed out") {
  const ScratchFolder folder;
  const Potential truth = parse_potential(morse_truth);
  const std::vector<Structure> structures = shaken(block_of("fcc:Al:4.05"), 12);
  const std::string good = to_frames(truth, structures);
  const std::string bad = to_frames(truth, {structures[0]}, {2, 5, 0});
  folder.write("train.xyz", bad + good);
  const auto miss = [&](const std::string& keys) {
    return std::abs(fitted(recipe_in(folder, morse_recipe(keys))).settled.values[1] - 1.2);
  };
  CHECK(miss(R"(, "inspect": false)") > 0.05);
  CHECK(miss(R"(, "inspect": false, "loss": "cauchy")") < 0.01);
  CHECK(miss(R"(, "groups": {"first": 0})") < 1e-4);
  CHECK(contains(input_error([&] { miss(R"(, "groups": {"frist": 0})"); }), "first"));
  CHECK(contains(input_error([&] { miss(R"(, "weights": 0)"); }), "nothing to fit to"));

  folder.write("train.xyz", good);
  const Recipe flipped =
      recipe_in(folder, morse_recipe(R"(, "stress_unit": "kbar", "weights": {"stress": 0})"));
  const WarningCapture warnings;
  assess_fit(flipped, fitted(flipped), 1);
  CHECK(contains(warnings.messages().at(0), "run against the given ones"));
}

TEST_CASE("eam-forces learns an alloy from its data alone, and LAMMPS confirms the export") {
  // Without the density that depends on the host, which the recipe's form does not have.
  Json document = eam_example().to_json();
  document["terms"][1]["density"].erase("Al-Fe");
  const Potential truth = parse_potential(document.dump());
  const ScratchFolder folder;
  const Structure block = repeated(load_structure("fcc:Al:3.9"), {2, 2, 1});
  const std::vector<Structure> unseen = shaken(block, 2, true, 50);
  const Recipe recipe =
      load_recipe("eam-forces",
                  {.train = {folder.write("train.xyz", to_frames(truth, shaken(block, 16, true)))},
                   .test = {folder.write("test.xyz", to_frames(truth, unseen))}});
  const Checkpoint state = fitted(recipe);
  const Json result = to_json(assess_fit(recipe, state, 1));
  CHECK(result["configurations"]["test"]["force"]["rmse"].get<double>() < 0.03);
  if (!have_lammps()) return;
  const Potential potential = recipe.potential.with_values(state.settled.values);
  check_same(Calculator(potential, unseen[0]).evaluate(), Lammps(potential).evaluate(unseen[0]),
             {1e-6, 1e-4, 1e-3});
}

TEST_CASE("tersoff-forces and meam-forces learn silicon from its data alone") {
  const Potential truth = load_potential("jelinek-2012");
  const ScratchFolder folder;
  const Structure block = load_structure("diamond:Si:5.431");
  std::vector<Structure> structures;
  for (unsigned k = 0; k < 8; ++k) structures.push_back(rattled(block, 0.08, 0.015, k));
  const std::string path = folder.write("train.xyz", to_frames(truth, structures));
  for (const char* name : {"tersoff-forces", "meam-forces"}) {
    INFO(std::string(name));
    const Recipe recipe = load_recipe(name, {.train = {path}});
    const Json force =
        to_json(assess_fit(recipe, fitted(recipe), 1))["configurations"]["train"]["force"];
    const std::vector<double> given = force["parity"]["given"];
    const double size = std::sqrt(dot(given, given) / static_cast<double>(given.size()));
    CHECK(force["rmse"].get<double>() < 0.1 * size);
  }
}

TEST_CASE("every model writes a potential for an alloy") {
  const ScratchFolder folder;
  const std::string path =
      folder.write("train.xyz", to_frames(eam_example(), shaken(block_of("fcc:Al:3.9"), 2, true)));
  for (const char* name :
       {"eam-forces", "adp-forces", "spline-meam-forces", "tersoff-forces", "meam-forces"}) {
    INFO(std::string(name));
    const Recipe recipe = load_recipe(name, {.train = {path}});
    CHECK(recipe.potential.elements() == std::vector<std::string>{"Al", "Fe"});
    CHECK(to_json(assess_fit(recipe, start_fit(recipe, 1), 1))["residual"].get<double>() < 1e7);
  }
  CHECK(contains(input_error([] { load_recipe("eam-forces"); }), "give --train FILE"));
}

TEST_CASE("95% intervals cover the truth in 90 to 99% of seeded trials") {
  const ScratchFolder folder;
  const Potential truth = parse_potential(morse_truth);
  const std::vector<Structure> structures = shaken(load_structure("fcc:Al:4.05"), 16);
  const std::string text =
      morse_recipe(R"(, "weights": {"energy": 100, "force": 1, "stress": 0.04})",
                   R"(, "structures": {"Al": "fcc:Al"},
      "targets": [{"structure": "Al", "property": "C44", "target": 0, "weight": 0}])");
  constexpr unsigned trials = 200;
  ThreadPool pool(1);
  std::map<std::string, double> covered;
  for (unsigned trial = 0; trial < trials; ++trial) {
    folder.write("train.xyz", to_frames(truth, structures, {0.005, 0.05, 0.25, trial}));
    const Recipe recipe = recipe_in(folder, text);
    const std::vector<double> values = fitted(recipe).settled.values;
    const Uncertainty uncertainty = estimate_uncertainty(recipe, values, {10}, trial, pool);
    const auto count = [&](const std::string& name, const ErrorBar& bar, double true_value) {
      covered[name] += std::abs(bar.value - true_value) <= bar.linear.value() ? 1.0 / trials : 0;
      covered[name + ", bootstrap"] +=
          std::abs(bar.value - true_value) <= bar.bootstrap.value() ? 1.0 / trials : 0;
    };
    for (std::size_t k = 0; k < 3; ++k) {
      count(truth.parameters()[k].name, parameter_error_bar(uncertainty, values, k),
            truth.values()[k]);
    }
    const auto c44 = [&](const Uncertainty& spread, const Potential& potential) {
      return property_error_bars(spread, potential, recipe.crystals, recipe.targets)[0];
    };
    count("C44", c44(uncertainty, truth.with_values(values)), c44({}, truth).value);
  }
  for (const auto& entry : covered) {
    MESSAGE(entry.first, ": ", entry.second);
    CHECK(entry.second == Near{0.945, 0.04501});
  }
}

TEST_CASE("the covariance is exact for a line, and safe when the rank is deficient") {
  // y = a + b x at x = 0, 1, 2, where JᵀJ = [[3, 3], [3, 5]].
  Matrix<double> line(3, 2);
  for (int k = 0; k < 3; ++k) {
    line(k, 0) = 1;
    line(k, 1) = k;
  }
  const auto modes = covariance_modes(line).determined;
  CHECK(power<2>(modes[0][0]) + power<2>(modes[1][0]) == Near{5.0 / 6, 1e-12});
  CHECK(modes[0][0] * modes[0][1] + modes[1][0] * modes[1][1] == Near{-0.5, 1e-12});
  CHECK(covariance_modes(Matrix<double>(1, 3)).undetermined.size() == 3);
  CHECK(interval_factor(10) == Near{2.228, 1e-3});

  // Only A exp(beta r0) has any effect.
  const ScratchFolder folder;
  folder.write("train.xyz",
               to_frames(eam_example(), shaken(block_of("fcc:Al:3.9"), 6), {0.005, 0.05, 0.2}));
  const Recipe recipe =
      recipe_in(folder, fmt::format(R"({{"potential": {}, "uncertainty": {{"bootstrap": 3}},
    "parameters": {{"pair.Al-Al.A": {{"min": 0.1, "max": 1}}, "pair.Al-Al.r0": {{"min": 2, "max": 4}},
                   "pair.Al-Al.beta": {{"min": 2, "max": 4}}}},
    "configurations": {{"train": "train.xyz"}}, "structures": {{"Al": "fcc:Al"}},
    "targets": [{{"structure": "Al", "property": "a", "target": 4, "weight": 0}}],
    "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
                                    Registry<TermEntry>::find("eam")->example));
  const Checkpoint state = fitted(recipe);
  const Json report = to_json(assess_fit(recipe, state, 2))["uncertainty"];
  CHECK((report == to_json(assess_fit(recipe, state, 1))["uncertainty"]));
  CHECK(report["parameters"][0]["interval"].is_null());
  CHECK(report["parameters"][1]["interval"].get<double>() < 0.3);
  CHECK(report["parameters"][2]["interval"].is_null());
  CHECK(report["targets"][0]["interval"].get<double>() < 0.05);

  const Potential potential = recipe.potential.with_values(state.settled.values);
  const Uncertainty read =
      read_uncertainty(JsonNode::parse(to_text(report), "result.json"), potential);
  CHECK((to_json(recipe.targets, property_error_bars(read, potential, recipe.crystals,
                                                     recipe.targets)) == report["targets"]));
}
