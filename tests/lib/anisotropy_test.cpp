// Charged defects in a crystal that is not cubic, and a stress that ripples in tension.
#include <nlohmann/json.hpp>

#include "lib/analysis/predict.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/properties/property.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "tests/harness/support.hpp"

namespace bornfit::testing {
namespace {

// Matsui and Akaogi, Mol. Simul. 6, 239 (1991).
Potential titania() {
  return parse_potential(R"({"elements": ["O", "Ti"], "terms": [
    {"type": "fixed_charges", "charges": {"O": -1.098, "Ti": 2.196}},
    {"type": "pair",
     "Ti-Ti": {"form": "buckingham", "A": 31120.2, "rho": 0.154, "C": 5.25, "cutoff": 6, "taper": "quintic", "width": 1},
     "O-Ti": {"form": "buckingham", "A": 16957.53, "rho": 0.194, "C": 12.59, "cutoff": 6, "taper": "quintic", "width": 1},
     "O-O": {"form": "buckingham", "A": 11782.76, "rho": 0.234, "C": 30.22, "cutoff": 6, "taper": "quintic", "width": 1}}]})");
}

TEST_CASE("a charged defect's images are screened by the whole dielectric tensor") {
  const WarningCapture quiet;
  const Prediction found = predict(titania(), load_crystal("C4:Ti,O"),
                                   {.vacancy = true, .dielectric = true, .cells = 2});
  const Mat3 screening = found.dielectric.value().static_constant;
  const double across = std::sqrt(screening[0][0]), along = std::sqrt(screening[2][2]);
  REQUIRE(across > 1.1 * along);
  const Potential unit = parse_potential(
      R"({"elements": ["H"], "terms": [{"type": "fixed_charges", "charges": {"H": 1}}]})");
  const double a = 2 * found.cell.a / across, c = 2 * found.cell.c / along;
  const Structure lattice{.cell = Mat3::diagonal(a, a, c), .elements = {"H"}, .positions = {{}}};
  const double images = Calculator(unit, lattice).evaluate().energy / (across * across * along);
  REQUIRE(found.vacancies.size() == 2);
  for (const DefectResult& vacancy : found.vacancies) {
    CHECK(vacancy.formation_energy ==
          Near{vacancy.sizes.at(0).second - power<2>(vacancy.charge) * images, 1e-5});
  }
}

TEST_CASE("as a target, a charged vacancy has the energy that predict gives it") {
  const WarningCapture quiet;
  const Potential potential = titania();
  const Prediction found = predict(potential, load_crystal("C4:Ti,O"), {.vacancy = true});
  PropertyContext context(potential, {{"x", found.crystal}});
  const JsonNode target = JsonNode::parse(R"({"site": "O", "references": {"O": 0}})", "a target");
  const auto vacancy =
      Registry<PropertyEntry>::find("vacancy_energy")->make(target, context.material("x"), context);
  const DefectResult& oxygen = *std::ranges::find(found.vacancies, "O", &DefectResult::element);
  CHECK(vacancy->evaluate(context.trial(potential.values())) ==
        Near{oxygen.symmetric_energy.value_or(oxygen.formation_energy), 0.01});
}

TEST_CASE("the ideal strength is the highest stress, and not the top of a ripple") {
  // In a simple cubic crystal one bond crosses each r₀². This one's force has a peak at r = 3.15,
  // and at r = 3 + ln 2 / 1.6 that of Morse's function, D γ / 2.
  const Potential rippled = parse_potential(R"json({"elements": ["Po"], "terms": [{"type": "pair",
    "Po-Po": {"form": "formula", "cutoff": 4.2, "parameters": {"D": 0.5},
      "expression": "D * ((1 - exp(-1.6 * (r - 3)))^2 - 1) + 0.003 * exp(-((r - 3.18) / 0.04)^2)"}}]})json");
  const StrengthResult pull =
      predict(rippled, load_crystal("sc:Po:3"), {.ideal_strength = true}).ideal_strengths.at(0);
  CHECK(!std::is_sorted(pull.stresses.begin(), pull.stresses.begin() + 24));
  CHECK(pull.strength == Near{0.4 / 9 * units::gigapascal, 1e-5});
  CHECK(pull.strain == Near{std::log(2) / 4.8, 1e-5});
}

}  // namespace
}  // namespace bornfit::testing
