// Thermal properties as targets, the random search, and the constants of strained frames.
#include <nlohmann/json.hpp>

#include "fitters/objective/target.hpp"
#include "lib/analysis/check.hpp"
#include "lib/analysis/predict.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/properties/models/trial_cells.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

double value_of(const Potential& potential, const char* structure, const std::string& keys) {
  const JsonNode row = JsonNode::parse(R"({"structure": "x", "target": 1, )" + keys + "}", "test");
  TargetBlock block(potential, {{"x", load_crystal(structure)}},
                    {read_target(row, Target::Kind::fitted)});
  const double value = block.compute(potential.values(), true)[0];
  CHECK(block.failures().penalty == 0);
  return value;
}

Potential morse(double cutoff) {
  return parse_potential(fmt::format(
      R"({{"elements": ["Cu"], "terms": [{{"type": "pair", "Cu-Cu": {{"form": "morse", "depth": 0.5,
        "gamma": 1.6, "r0": 2.55, "cutoff": {}, "taper": "quintic", "width": 0.3}}}}]}})",
      cutoff));
}

}  // namespace

TEST_CASE("nearest neighbours bound by a Morse function have the closed forms") {
  // B′ = 1 − r φ‴ / 3 φ″ = 1 + γ r₀. The heat capacity runs from nothing to 3 k.
  const Potential potential = morse(3.3);
  CHECK(value_of(potential, "fcc:Cu:3.6", R"("property": "bulk_modulus_derivative")") ==
        Near{1 + 1.6 * 2.55, 0.05});
  CHECK(value_of(potential, "fcc:Cu:3.6", R"("property": "heat_capacity", "temperature": 1000)") ==
        Near{3, 0.03});
  CHECK(value_of(potential, "fcc:Cu:3.6", R"("property": "heat_capacity", "temperature": 5)") <
        0.01);
}

TEST_CASE("a thermal target equals what predict finds on a finer mesh") {
  if (!have_lammps()) return;
  for (const auto& [file, structure] : {std::pair{"Cu_mishin1.eam.alloy", "fcc:Cu"},
                                        {"W_zhou.eam.alloy", "bcc:W"},
                                        {"Zr_mm.eam.fs", "hcp:Zr"}}) {
    const std::string name = file;
    CAPTURE(name);
    const Potential potential = load_potential(lammps_potential(file));
    const Prediction found = predict(potential, load_crystal(structure),
                                     {.equation_of_state = true, .thermal_expansion = true});
    const ThermalExpansion& thermal = *found.thermal_expansion;
    REQUIRE(thermal.temperatures.at(12) == 300);
    const double expansion = 1e6 * thermal.linear_expansions[12];
    CHECK(value_of(potential, structure, R"("property": "thermal_expansion")") ==
          Near{expansion, 0.02 * std::abs(expansion)});
    CHECK(value_of(potential, structure, R"("property": "entropy")") ==
          Near{thermal.entropies[12], 0.03});
    CHECK(value_of(potential, structure, R"("property": "heat_capacity")") ==
          Near{thermal.heat_capacities[12], 0.02});
  }
}

TEST_CASE("on one mesh, the target and predict are one calculation") {
  // For two atoms, the mesh of predict has 12 divisions.
  const Potential potential = morse(3.3);
  const ThermalExpansion thermal =
      *predict(potential, load_crystal("hcp:Cu"), {.thermal_expansion = true}).thermal_expansion;
  const auto at_600 = [&](const char* name) {
    return value_of(potential, "hcp:Cu",
                    fmt::format(R"("property": "{}", "temperature": 600, "mesh": 12)", name));
  };
  CHECK(at_600("thermal_expansion") == Near{1e6 * thermal.linear_expansions.at(24), 1e-3});
  CHECK(at_600("volume_per_atom") == Near{thermal.volumes.at(24), 1e-5});
}

TEST_CASE("a cell or a modulus at a temperature is that of the expanded crystal") {
  const Potential potential = morse(3.3);
  const auto at = [&](const char* name, double kelvin) {
    return value_of(potential, "hcp:Cu",
                    fmt::format(R"("property": "{}", "temperature": {}, "mesh": 3)", name, kelvin));
  };
  const double volume = at("volume_per_atom", 500);
  CHECK(1e6 * (at("volume_per_atom", 501) - at("volume_per_atom", 499)) / (6 * volume) ==
        Near{at("thermal_expansion", 500), 1e-3});

  // The tension that gives the cold crystal that volume gives it that shape and those constants.
  BulkPrediction stretched = predict_bulk(potential, load_crystal("hcp:Cu"));
  double pressure = 0;
  for (int step = 0; step < 6; ++step) {
    pressure -=
        stretched.bulk_modulus * std::log(2 * volume / stretched.crystal.primitive.volume());
    stretched = predict_bulk(potential, load_crystal("hcp:Cu"), pressure);
  }
  CHECK(pressure < -1);
  CHECK(at("a", 500) == Near{stretched.cell.a, 1e-8});
  CHECK(at("c", 500) == Near{stretched.cell.c, 1e-8});
  CHECK(at("C13", 500) == Near{stretched.elastic[0][2], 1e-5});
  CHECK(at("C44", 500) == Near{stretched.elastic[3][3], 1e-5});
}

TEST_CASE("values at a temperature have exact gradients, where shape and atoms relax too") {
  const Potential potential = parse_potential(Registry<TermEntry>::find("eam")->example);
  Json rows = Json::array({{{"structure", "x"}, {"property", "bulk_modulus_derivative"}}});
  for (const char* name : {"a", "c", "volume_per_atom", "C11", "C13", "C44", "bulk_modulus",
                           "shear_modulus", "thermal_expansion", "entropy"}) {
    rows.push_back({{"structure", "x"}, {"property", name}, {"temperature", 400}, {"mesh", 2}});
  }
  for (const auto& [structure, pressure] :
       {std::pair{"fcc:Al", 0.0}, {"hcp:Al", 0.0}, {"hcp:Al", 3.0}, {"B20:Fe,Al", 0.0}}) {
    const std::string name = structure;
    CAPTURE(name);
    check_property_gradients(potential, {{"x", load_crystal(name), pressure}}, rows.dump());
  }
}

TEST_CASE("an expansion in the wrong unit is refused") {
  const JsonNode row = JsonNode::parse(
      R"({"structure": "x", "property": "thermal_expansion", "target": 1.65e-5})", "cu.json");
  CHECK(contains(input_error([&] {
                   TargetBlock(morse(3.3), {{"x", load_crystal("fcc:Cu")}},
                               {read_target(row, Target::Kind::fitted)});
                 }),
                 "write 16.5"));
}

TEST_CASE("a random search finds close packing from the density of another crystal") {
  const Potential potential = morse(5);
  const Structure cubic = predict_bulk(potential, load_crystal("bcc:Cu")).crystal.primitive;
  const auto lowest_on = [&](int threads) {
    const std::vector<Phase> known{{"bcc", cubic}};
    ThreadPool pool(threads);
    return minima_of(potential, trial_cells({known, 8}, 20, 1), 0, pool).at(0).enthalpy;
  };
  const double packed = std::min(predict_bulk(potential, load_crystal("fcc:Cu")).energy_per_atom,
                                 predict_bulk(potential, load_crystal("hcp:Cu")).energy_per_atom);
  CHECK(lowest_on(2) == Near{packed, 1e-4});
  CHECK(lowest_on(1) == lowest_on(2));
}

TEST_CASE("strained frames give the elastic constants that they determine, and no others") {
  const Potential potential = morse(3.3);
  const BulkPrediction bulk = predict_bulk(potential, load_crystal("fcc:Cu"));
  const Structure cell = repeated(bulk.crystal.conventional(), {2, 2, 2});
  std::vector<Configuration> frames;
  const auto add = [&](const Structure& structure) {
    const Evaluation found = Calculator(potential, structure).evaluate();
    frames.push_back({structure, found.energy, found.forces});
  };
  const auto add_strains = [&](const Mat3& direction) {
    for (const double size : {-0.02, -0.01, 0.0, 0.01, 0.02})
      add(deformed(cell, Mat3::identity() + size * direction));
  };
  for (unsigned seed = 1; seed <= 5; ++seed) add(rattled(cell, 0.2, 0.01, seed));
  CHECK(implied_crystals(frames).empty());

  add_strains(voigt_strain(0));
  add_strains(voigt_strain(3));
  std::vector<ImpliedCrystal> implied = implied_crystals(frames);
  REQUIRE(implied.size() == 1);
  CHECK(implied[0].constants.size() == 2);

  add_strains(Mat3::identity());
  implied = implied_crystals(frames);
  REQUIRE(implied.at(0).constants.size() == 3);
  for (const auto& [row, column, value] : implied[0].constants)
    CHECK(value == Near{bulk.elastic[row][column], 0.02 * value});

  CHECK(check_implied(potential, implied[0]).level == Finding::Level::pass);
  implied[0].constants[0].value /= 2;
  const Finding at_odds = check_implied(potential, implied[0]);
  CHECK(at_odds.level == Finding::Level::fail);
  CHECK(at_odds.remedies.at(0).property == "C11");
}

TEST_CASE("exact energies of stretches and shears do not make C12 look known") {
  if (!have_lammps()) return;
  const Potential potential = load_potential(lammps_potential("NiAlH_jea.eam.alloy"));
  const Structure cell = repeated(load_structure("B2:Al,Ni:2.88"), {2, 2, 2});
  std::vector<Configuration> frames;
  for (const auto& [row, column] : voigt_axes) {
    for (int step = -5; step <= 5; ++step) {
      Mat3 deformation = Mat3::identity();
      deformation[row][column] += 0.02 * step;
      const Structure strained = deformed(cell, deformation);
      const Evaluation found = Calculator(potential, strained).evaluate();
      frames.push_back({strained, found.energy, found.forces});
    }
  }
  const std::vector<ImpliedCrystal> implied = implied_crystals(frames);
  REQUIRE(implied.size() == 1);
  for (const auto& [row, column, value] : implied[0].constants) CHECK(row == column);
}
