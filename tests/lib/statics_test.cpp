// Relaxation and elastic constants against closed forms, and what bad potentials are told.
#include "lib/analysis/results.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "support/units.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Potential eam_example() { return parse_potential(Registry<TermEntry>::find("eam")->example); }

std::string pair_potential(const std::string& function, const std::string& pair = "Al-Al") {
  return fmt::format(R"({{"elements": ["Al"], "terms": [{{"type": "pair", "{}": {{{}}}}}]}})", pair,
                     function);
}

std::string refusal(const std::string& text) {
  return input_error([&] { parse_potential(text); });
}

}  // namespace

TEST_CASE("fcc with nearest-neighbour springs has the closed-form a, E and C") {
  const BulkPrediction bulk =
      predict_bulk(parse_potential(pair_potential(
                       R"("form": "morse", "depth": 0.5, "gamma": 1.4, "r0": 2.8, "cutoff": 3.4)")),
                   load_crystal("fcc:Al:4.1"));
  const double a = 2.8 * std::sqrt(2);
  const double shear = 2 * 0.5 * 1.4 * 1.4 / a * units::gigapascal;
  CHECK(bulk.cell.a == Near{a, 1e-12});
  CHECK(bulk.energy_per_atom == Near{-3, 1e-12});
  CHECK(bulk.elastic[0][0] == Near{2 * shear, 1e-9});
  CHECK(bulk.elastic[0][1] == Near{shear, 1e-9});
  CHECK(bulk.elastic[3][3] == Near{shear, 1e-9});
  CHECK(bulk.bulk_modulus == Near{4 * shear / 3, 1e-9});
}

TEST_CASE("a primitive cell and its supercell have the same energy per atom") {
  const Structure primitive = load_crystal("fcc:Al:4").primitive;
  const double one = Calculator(eam_example(), primitive).evaluate().energy;
  CHECK(Calculator(eam_example(), repeated(primitive, {5, 4, 3})).evaluate().energy ==
        Near{60 * one, 1e-10});
}

TEST_CASE(
    "under pressure the stress is that pressure, and C is the slope of stress against strain") {
  const BulkPrediction bulk = predict_bulk(eam_example(), load_crystal("B2:Al,Fe:2.9"), 20);
  // Not through Calculator, whose tables are too coarse to be differenced over so small a strain.
  const auto stress = [&](std::size_t strain, double amount) {
    Model model(eam_example(),
                deformed(bulk.crystal.primitive, Mat3::identity() + amount * voigt_strain(strain)));
    const Mat3 virial = model
                            .evaluate(model.potential().values(), model.initial_state(),
                                      model.all_coordinates({}), Order::gradient)
                            .virial;
    std::array<double, 6> result{};
    for (std::size_t v = 0; v < 6; ++v) {
      result[v] = virial[voigt_axes[v][0]][voigt_axes[v][1]] * units::gigapascal /
                  model.structure().volume();
    }
    return result;
  };
  CHECK(stress(0, 0)[0] == Near{-20, 1e-8});
  for (std::size_t b = 0; b < 6; ++b) {
    for (std::size_t a = 0; a < 6; ++a) {
      CHECK(bulk.elastic[a][b] == Near{(stress(b, 1e-6)[a] - stress(b, -1e-6)[a]) / 2e-6, 1e-4});
    }
  }
}

TEST_CASE("L-BFGS and Newton's method reach the same minimum") {
  const Structure alloy =
      alloyed(repeated(load_structure("fcc:Al:3.9"), {2, 2, 2}), {"Al", "Fe"}, 3);
  Model model(eam_example(), rattled(alloy, 0.05, 0.01, 4));
  const Coordinates coordinates = model.symmetric_coordinates({.cell = true, .atoms = true});
  const auto relax = [&](std::size_t most_newton_coordinates) {
    State<double> state = model.initial_state();
    RelaxOptions options{.pressure = 3};
    options.most_newton_coordinates = most_newton_coordinates;
    const RelaxSummary summary =
        Relaxer().relax(model, model.potential().values(), state, coordinates, options);
    REQUIRE(summary.converged());
    return std::pair(summary.energy, state.volume());
  };
  const auto newton = relax(1000);
  const auto lbfgs = relax(0);
  CHECK(lbfgs.first == Near{newton.first, 1e-6});
  CHECK(lbfgs.second == Near{newton.second, 1e-4});
}

TEST_CASE("a crystal that collapses or flies apart is an error that says so") {
  const auto relax = [](const char* amplitude) {
    const std::string function = fmt::format(
        R"("form": "exponential", "A": {}, "beta": 1, "cutoff": 4, "taper": "voter")", amplitude);
    predict_bulk(parse_potential(pair_potential(function)), load_crystal("fcc:Al:4"));
  };
  CHECK_THROWS_WITH_AS(relax("-5"), doctest::Contains("collapsed"), CalculationError);
  CHECK_THROWS_AS(relax("5"), CalculationError);
}

TEST_CASE("a mistake in a potential is named with its place and its mend") {
  CHECK(refusal(pair_potential(R"("form": "mrose", "cutoff": 5)")) ==
        R"(test.json: terms[0].Al-Al.form: unknown form "mrose"; did you mean "morse"?)");
  CHECK(contains(
      refusal(pair_potential(R"("form": "morse", "depth": 1, "gama": 1, "r0": 3, "cutoff": 5)")),
      R"(did you mean "gamma"?)"));
  CHECK(contains(refusal(pair_potential(R"("form": "morse", "depth": 1, "gamma": 1, "r0": 3)")),
                 "cutoff"));
  CHECK(contains(refusal(pair_potential(
                     R"("form": "morse", "depth": "NaN", "gamma": 1, "r0": 3, "cutoff": 5)")),
                 "terms[0].Al-Al.depth"));
  CHECK(contains(
      refusal(pair_potential(R"("form": "morse", "depth": 1, "gamma": 1, "r0": 3, "cutoff": -5)")),
      "must lie between"));
  CHECK(contains(refusal(pair_potential("", "Al-Cu")),
                 "should name 2 of the potential's elements (Al)"));
  CHECK(contains(refusal(R"({"elements": ["Xx"], "terms": []})"), "elements[0]"));
  CHECK(contains(input_error([] { Calculator(eam_example(), load_structure("fcc:Cu")); }),
                 "covers only Al, Fe"));
}
