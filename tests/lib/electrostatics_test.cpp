// The Coulomb sums against closed forms, one another and finite differences.
#include "lib/engine/coulomb/slater.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "support/log.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

constexpr const char* unit_charges = R"("type": "fixed_charges", "charges": {"Mg": 1, "O": -1})";
constexpr const char* shells = R"("type": "fixed_charges", "charges": {"Mg": 1.5}, "neutral": "MgO",
  "shells": {"O": {"charge": -2.3, "spring": 60, "quartic": 300}})";
constexpr const char* repulsion = R"({"type": "pair", "Mg-O": {"form": "buckingham", "A": 900,
  "rho": 0.3, "C": 0, "cutoff": 5.8, "taper": "quintic", "width": 1}}, )";

std::string variable(double oxygen_xi = 2.1, const std::string& bounds = "[-3, 3]") {
  return fmt::format(R"("type": "streitz_mintmire",
    "Mg": {{"chi": 0, "J": 12, "xi": 1.2, "Z": 0.6, "bounds": {}}},
    "O": {{"chi": 7, "J": 15, "xi": {}, "Z": 0.2}})",
                     bounds, oxygen_xi);
}

Potential oxide(const std::string& term, const std::string& settings, const char* others = "") {
  return parse_potential(fmt::format(R"({{"elements": ["Mg", "O"], "terms": [{}{{{}, {}}}]}})",
                                     others, term, settings));
}

Evaluation evaluate(const Potential& potential, const Structure& structure) {
  return Calculator(potential, structure).evaluate();
}

/// By Model, whatever the size.
Evaluation dense(const Potential& potential, const Structure& structure) {
  Model model(potential, structure);
  State<double> state = model.initial_state();
  REQUIRE(model.settle_charges(potential.values(), state).stable);
  const auto& sums =
      model.evaluate(potential.values(), state, model.all_coordinates({}), Order::gradient);
  Evaluation result{.energy = sums.energy, .charges = model.charges(potential.values(), state)};
  for (const Vec3& gradient : sums.position_gradient) result.forces.push_back(-gradient);
  for (std::size_t v = 0; v < 6 && structure.fully_periodic(); ++v) {
    result.stress[v] =
        sums.virial[voigt_axes[v][0]][voigt_axes[v][1]] * units::gigapascal / structure.volume();
  }
  return result;
}

Structure distorted(const IntVec3& copies, int periodic_directions = 3) {
  Structure structure =
      rattled(repeated(load_crystal("B1:Mg,O:4.2").primitive, copies), 0.12, 0.03, 7);
  for (int axis = periodic_directions; axis < 3; ++axis) structure.periodic[axis] = false;
  return structure;
}

}  // namespace

TEST_CASE("Madelung constants are right to 1e-9, whatever the splitting") {
  // Per ion pair, for the nearest-neighbour distance: OEIS A085469, A181152 and A182566.
  for (const auto& [name, nearest, madelung] :
       {std::tuple{"B1:Mg,O:4", 2.0, 1.747564594633182},
        std::tuple{"B2:Mg,O:4", 2 * std::sqrt(3.0), 1.762674773070988},
        std::tuple{"B3:Mg,O:4", std::sqrt(3.0), 1.638055053388789}}) {
    for (const double alpha : {0.2, 0.35, 0.6, 1.0, 1.7}) {
      const Potential potential =
          oxide(unit_charges, fmt::format(R"("accuracy": 1e-13, "alpha": {})", alpha));
      const double energy = evaluate(potential, load_crystal(name).primitive).energy;
      CHECK(-energy * nearest / units::coulomb == Near{madelung, 1e-10});
    }
    for (const double accuracy : {1e-4, 1e-6, 1e-8, 1e-10}) {
      const Potential potential = oxide(unit_charges, fmt::format(R"("accuracy": {})", accuracy));
      const double energy = evaluate(potential, load_crystal(name).primitive).energy;
      CHECK(-energy * nearest / units::coulomb == Near{madelung, madelung * accuracy});
    }
  }
}

TEST_CASE("a sheet, a cluster, a charged cell and Wolf's sum have their known energies") {
  const Potential potential = oxide(unit_charges, R"("accuracy": 1e-12)");
  Structure sheet{Mat3::from_rows({2, 2, 0}, {-2, 2, 0}, {0.3, 0, 1}),
                  {true, true, false},
                  {"Mg", "O"},
                  {{0, 0, 0}, {2, 0, 0}}};
  CHECK(evaluate(potential, sheet).energy == Near{-1.615542626712824 * units::coulomb / 2, 1e-9});

  // Far apart, two charged sheets are a capacitor.
  sheet.positions[1].z = 15;
  CHECK(evaluate(potential, sheet).forces[0].z ==
        Near{2 * std::numbers::pi * units::coulomb / 8, 1e-9});

  const Structure pair{Mat3::identity(), {}, {"Mg", "O"}, {{0, 0, 0}, {30, 0, 40}}};
  CHECK(evaluate(potential, pair).energy == Near{-units::coulomb / 50, 1e-12});

  const WarningCapture warnings;
  const Structure lone{Mat3::diagonal(5, 5, 5), {true, true, true}, {"Mg"}, {{}}};
  CHECK(evaluate(potential, lone).energy == Near{-2.837297479 * units::coulomb / 10, 1e-8});
  CHECK(contains(warnings.messages().at(0), "net charge of 1 e"));
  CHECK(evaluate(oxide(unit_charges, R"("skip_pure_elements": true)"), lone).energy == 0);

  const Potential wolf = oxide(unit_charges, R"("summation": "wolf", "alpha": 0.25, "cutoff": 14)");
  CHECK(evaluate(wolf, load_crystal("B1:Mg,O:4").primitive).energy ==
        Near{-1.7475646 * units::coulomb / 2, 1e-3});
}

TEST_CASE("a polar slab gives the same whatever the splitting, and in a doubled cell") {
  for (const std::string& term : {std::string(unit_charges), variable(), std::string(shells)}) {
    const Structure slab = distorted({1, 1, 3}, 2);
    const char* others = term == shells ? repulsion : "";
    const Evaluation first =
        evaluate(oxide(term, R"("accuracy": 1e-11, "cutoff": 14)", others), slab);
    const Evaluation second = evaluate(oxide(term, R"("accuracy": 1e-11, "cutoff": 17)", others),
                                       repeated(slab, {2, 1, 1}));
    CHECK(second.energy == Near{2 * first.energy, 1e-7});
    CHECK(norm(second.forces[0] - first.forces[0]) < 1e-7);
  }
}

TEST_CASE("the Slater integrals equal their Fourier transforms, also as the exponents meet") {
  constexpr double first = 1.1;
  for (const double gap : {1.0, 0.1, 0.046, 0.044, 1e-2, 1e-4, 1e-7, 0.0}) {
    for (const double r : {0.5, 2.0, 5.0}) {
      const double second = first + gap;
      // r [fa|fb] = (2/π) ∫ fa(k) fb(k) sin(kr)/k dk, with f = (1 + k²/4ξ²)⁻².
      constexpr double step = 0.05;
      double sum = r / 2;
      for (int n = 1; n < 8000; ++n) {
        const double k = n * step;
        sum += std::sin(k * r) / k /
               power<2>((1 + power<2>(k / (2 * first))) * (1 + power<2>(k / (2 * second))));
      }
      CHECK(1 - SlaterPair<double>(first, second, false).at(r).both.value ==
            Near{2 / std::numbers::pi * step * sum, 1e-11});
    }
  }
}

TEST_CASE("derivatives are exact as two exponents meet") {
  for (const double xi : {1.25, 1.248, 1.201, 1.2 + 1e-7, 1.2}) {
    INFO("xi ", xi);
    check_derivatives(oxide(variable(xi), R"("cutoff": 6, "accuracy": 1e-5)"),
                      distorted({1, 1, 2}));
  }
}

TEST_CASE("derivatives are exact for every model, sum and kind of boundary") {
  for (const std::string& term : {std::string(unit_charges), variable(), std::string(shells),
                                  variable(2.1, "[0, 0.4]") + R"(, "bound_stiffness": 80)"}) {
    for (const char* settings :
         {R"("cutoff": 6, "accuracy": 1e-10)", R"("summation": "wolf", "cutoff": 6.1)"}) {
      const Potential potential = oxide(term, settings, repulsion);
      for (const int directions : {3, 2, 0}) {
        INFO(term, settings, " periodic in ", directions);
        check_derivatives(potential, distorted({1, 1, 2}, directions));
      }
      check_symmetry_reduction(potential, load_crystal("B4:Mg,O").primitive);
    }
  }
}

TEST_CASE("the ionic properties have exact gradients through relaxation") {
  const std::string targets = R"([
    {"structure": "x", "property": "c"}, {"structure": "x", "property": "C33"},
    {"structure": "x", "property": "charge", "site": 1},
    {"structure": "x", "property": "charge_stability"},
    {"structure": "x", "property": "born_charge", "site": 2, "axes": "zz"},
    {"structure": "x", "property": "dielectric_constant", "axes": "zz"},
    {"structure": "x", "property": "high_frequency_dielectric_constant"},
    {"structure": "x", "property": "reaction_energy", "reactants": {"x": 2}, "products": {"y": 2}}])";
  for (const std::string& term : {std::string(shells), variable(), variable(2.1, "[0, 0.8]")}) {
    INFO(term);
    check_property_gradients(oxide(term, R"("cutoff": 6, "accuracy": 1e-6)", repulsion),
                             {{"x", load_crystal("B4:Mg,O")}, {"y", load_crystal("B1:Mg,O:4.3")}},
                             targets);
  }
}

TEST_CASE("charges at a bound stay there, and the others share one chemical potential") {
  const Structure structure = distorted({2, 2, 2});
  const std::vector<double> free = evaluate(oxide(variable(), R"("cutoff": 8)"), structure).charges;
  const double bound = free[0];
  const Potential potential =
      oxide(variable(2.1, fmt::format("[0, {}]", bound - 0.02)), R"("cutoff": 8)");
  Model model(potential, structure);
  State<double> state = model.initial_state();
  REQUIRE(model.settle_charges(potential.values(), state).stable);
  const auto& sums =
      model.evaluate(potential.values(), state, model.all_coordinates({}), Order::gradient);
  int held = 0;
  double total = 0;
  for (std::size_t i = 0; i < structure.size(); ++i) {
    CHECK(state.charges[i] < bound - 0.02 + 1e-6);
    CHECK(sums.charge_gradient[i] == Near{sums.charge_gradient[1], 1e-7});
    held += state.charges[i] > bound - 0.02 ? 1 : 0;
    total += state.charges[i];
  }
  CHECK(held > 0);
  CHECK(total == Near{0, 1e-12});
}

TEST_CASE("a charge matrix with no minimum is graded, whichever mode is unstable") {
  const WarningCapture warnings;
  const Potential printed = load_potential("tomar-zhou-2006-printed");
  for (const auto& [name, lowest] : {std::pair{"corundum", -4.5}, std::pair{"hematite", -2.6}}) {
    PropertyContext context(printed, {{name, load_crystal(name)}});
    RelaxedStructure& oxide = context.material(name).bulk;
    const State<double>& state = oxide.state(context.trial(printed.values()));
    CHECK(*oxide.model().lowest_charge_eigenvalue(printed.values(), state) == Near{lowest, 0.05});
    CHECK(context.failures().penalty == Near{2 - lowest, 0.06});
    CHECK(contains(context.failures().description, "no stable charges"));
  }

  // Only a transfer between the cations lowers the energy here, and the symmetry forbids it.
  std::string soft = variable();
  soft.replace(soft.find("\"J\": 12"), 7, "\"J\": 3");
  soft.replace(soft.find("\"J\": 15"), 7, "\"J\": 40");
  const Potential potential = oxide(soft, R"("cutoff": 8)", repulsion);
  const Structure cube = load_structure("B1:Mg,O:4.2");
  Model model(potential, cube, find_symmetry(cube));
  State<double> state = model.initial_state();
  CHECK(model.settle_charges(potential.values(), state).stable);
  CHECK(
      Relaxer().relax(model, potential.values(), state, model.symmetric_coordinates({})).outcome ==
      RelaxSummary::Outcome::unstable_charges);
  CHECK_THROWS_AS(evaluate(potential, repeated(cube, {3, 3, 3})), CalculationError);
}

TEST_CASE("the mesh and conjugate gradients give what the dense sums give") {
  for (const std::string& term : {std::string(unit_charges), variable(), variable(2.1, "[0, 1]")}) {
    for (const int directions : {3, 2, 0, -1}) {
      INFO(term, " periodic in ", directions);
      const Potential potential =
          oxide(term, directions < 0 ? R"("summation": "wolf", "cutoff": 8)" : R"("cutoff": 8)");
      Structure structure = distorted({5, 5, 4}, std::abs(directions));
      Calculator calculator(potential, structure, 2);
      CHECK(calculator.evaluate().energy == evaluate(potential, structure).energy);
      structure = rattled(structure, directions == 3 ? 0.03 : 0.2, 0.002, 8);
      calculator.move_to(structure.cell, structure.positions);
      const Evaluation& fast = calculator.evaluate();
      const Evaluation exact = dense(potential, structure);
      check_same(fast, exact, {2e-7, 5e-6, 2e-5});
      for (std::size_t i = 0; i < structure.size(); i += 7) {
        CHECK(fast.charges[i] == Near{exact.charges[i], 1e-6});
      }
    }
  }
}

TEST_CASE("a .streitz file is read, and written back the same") {
  const Potential potential = load_potential(source_folder() / "tests/fixtures/v1/oxide.streitz");
  CHECK(std::ranges::equal(potential.values(),
                           std::array{0.25, 11.5, 1.125, 0.5, 6.5, 14.25, 2.125, 0.0625}));
  const ScratchFolder folder;
  const WarningCapture warnings;
  export_potential(potential, "lammps", folder.path());
  CHECK(std::ranges::equal(load_potential(folder.path() / "MgO.streitz").values(),
                           potential.values()));

  for (const auto& [text, message] :
       {std::pair{"Mg 0 1 0 1\nO 1 1 0 1 0", "Z of Mg"},
        std::pair{"Mg 0 1 0 1 0 7", "a.streitz:1: expected an element"},
        std::pair{"Mg 0 1 0 1 0\nmg 0 1 0 1 0", "a.streitz:2: Mg is listed twice"},
        std::pair{"Mg 0 1 0 0 0", "zeta of Mg must be positive"},
        std::pair{"# nothing", "no entries"}}) {
    const std::string path = folder.write("a.streitz", text);
    CHECK(contains(input_error([&] { load_potential(path); }), message));
  }
}

TEST_CASE("mistakes in a charged model are named") {
  const auto error = [](const std::string& term, const std::string& settings,
                        const Structure& structure = distorted({1, 1, 1})) {
    return input_error([&] { evaluate(oxide(term, settings), structure); });
  };
  const std::string type = R"("type": "fixed_charges")";
  CHECK(contains(error(type, R"("charges": {"Mg": 2})"), "O has no charge"));
  CHECK(contains(error(unit_charges, R"("neutral": "MgO")"), "leave exactly one"));
  CHECK(contains(error(unit_charges, R"("summation": "ewalt")"), "ewald"));
  CHECK(contains(error(unit_charges, R"("alpha": 0.3, "cutoff": 9)"), "leave one out"));
  CHECK(contains(error(variable(2, "[1, 3]"), R"("cutoff": 8)"), "with zero allowed"));
  CHECK(contains(error(unit_charges, R"("cutoff": 8)", distorted({1, 1, 1}, 1)), "not 1"));
  CHECK(contains(error(type, R"("charges": {"Mg": 2, "O": -1})", distorted({1, 1, 1}, 2)),
                 "net charge of 1 e"));
}
