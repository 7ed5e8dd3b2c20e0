// The many-atom kernels against Model, and the forms that users shape themselves.
#include <cstdlib>

#include "lib/autodiff/lanes.hpp"
#include "lib/engine/kernels/site_evaluator.hpp"
#include "lib/engine/statics/model.hpp"
#include "lib/forms/function.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/io/load.hpp"
#include "support/units.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

thread_local long allocations = 0;

Evaluation by_model(const Potential& potential, const Structure& structure) {
  Model model(potential, structure);
  State<double> state = model.initial_state();
  model.settle_charges(potential.values(), state);
  const auto& sums =
      model.evaluate(potential.values(), state, model.all_coordinates({}), Order::gradient);
  Evaluation result{sums.energy};
  for (const Vec3& gradient : sums.position_gradient) result.forces.push_back(-gradient);
  for (std::size_t v = 0; structure.fully_periodic() && v < 6; ++v) {
    result.stress[v] =
        sums.virial[voigt_axes[v][0]][voigt_axes[v][1]] * units::gigapascal / structure.volume();
  }
  return result;
}

void check_kernels(const Potential& potential, const Structure& structure) {
  check_same(Calculator(potential, structure).evaluate(), by_model(potential, structure),
             {1e-9, 1e-7, 1e-6});
}

Potential eam_example() { return parse_potential(Registry<TermEntry>::find("eam")->example); }

Structure alloy(int cells) {
  const Structure block = repeated(load_structure("fcc:Al:3.9"), {cells, cells, cells});
  return rattled(alloyed(block, {"Al", "Fe"}, 1), 0.25, 0.03, 2);
}

/// A function read on its own.
struct Lone {
  explicit Lone(const std::string& members, Argument argument = Argument::density) {
    const JsonNode node = JsonNode::parse("{" + members + "}", "f.json");
    table.begin_term(node, "f");
    function.emplace(node, argument, table);
  }
  Jet<double> operator()(double x) const { return function->at<double>(table.values(), x); }

  ParameterTable table{{"Al"}};
  std::optional<Function> function;
};

Lone typed(const std::string& expression, const std::string& parameters = "") {
  return Lone(fmt::format(R"("form": "formula", "expression": "{}", "parameters": {{{}}})",
                          expression, parameters));
}

void check_jet(const Jet<double>& ours, const Jet<double>& expected) {
  CHECK(ours.value == Near{expected.value, 1e-11});
  CHECK(ours.first == Near{expected.first, 1e-11});
  CHECK(ours.second == Near{expected.second, 1e-11});
}

}  // namespace

// The program's own allocator, which counts. The library's calls reach it too.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size + 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  const auto unit = static_cast<std::size_t>(alignment);
  if (void* memory = std::aligned_alloc(unit, (size / unit + 1) * unit)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

// Without AVX-512, vectors of eight run as ordinary instructions.
TEST_CASE("every short-ranged term gives through its kernel what Model gives, in both widths") {
  SUBCASE("four") { setenv("BORNFIT_VECTOR_WIDTH", "4", 1); }
  SUBCASE("eight") { setenv("BORNFIT_VECTOR_WIDTH", "8", 1); }
  for (const auto& entry : Registry<TermEntry>::all()) {
    const TermEntry& term = entry.second;
    const Potential potential = parse_potential(term.example);
    const auto covered = [](const auto& part) { return SiteEvaluator::covers(*part); };
    if (!std::ranges::all_of(potential.terms(), covered)) continue;
    INFO("term ", term.name);
    const Structure primitive = load_crystal(term.example_structure).primitive;
    check_kernels(potential, rattled(primitive, 0.1, 0.03, 3));
    Structure block = rattled(repeated(primitive, {3, 2, 3}), 0.2, 0.03, 4);
    block.positions[1] += 7.0 * block.cell[0] - 3.0 * block.cell[2];
    check_kernels(potential, block);

    Calculator calculator(potential, block);
    calculator.evaluate();
    const long before = allocations;
    calculator.evaluate();
    const long made = allocations - before;
    CHECK(before > 0);
    CHECK(made == 0);

    block.periodic = {false, true, false};
    check_kernels(potential, block);

    // The last element alone, with one atom far from the others.
    std::ranges::fill(block.elements, potential.elements().back());
    block.positions[1] += 9.0 * block.cell[0];
    check_kernels(potential, block);

    // Dimers, out to where an atom could screen a bond but has none, and beyond.
    Structure dimer;
    dimer.periodic = {};
    dimer.elements = {potential.elements().front(), potential.elements().back()};
    for (int step = 0; step < 70; ++step) {
      dimer.positions = {{}, {1.83 + 0.1 * step, 0, 0}};
      check_kernels(potential, dimer);
    }
  }
  setenv("BORNFIT_VECTOR_WIDTH", "5", 1);
  CHECK(contains(input_error([] { vector_width(); }), "set it to 4 or 8"));
  unsetenv("BORNFIT_VECTOR_WIDTH");
}

TEST_CASE("functions of bonds are computed exactly at their jumps, in any range of angles") {
  const Potential potential = parse_potential(R"json({"elements": ["Al", "Fe"], "terms": [
    {"type": "adp", "dipole": {"Al-Fe": {"form": "formula", "expression": "abs(r - 2.8003)", "cutoff": 3.9002}}},
    {"type": "spline_meam", "embedding": {"Fe": {"form": "polynomial", "c0": 0, "c1": 1, "c2": 0.1}},
     "density": {"Al": {"form": "exponential", "A": 5, "beta": 1, "cutoff": 4.7703}},
     "weight": {"Al": {"form": "exponential", "A": 3, "beta": 1, "cutoff": 2.7504},
                "Fe": {"form": "exponential", "A": 2, "beta": 1, "cutoff": 3.9002}},
     "angle": {"Al-Fe": {"form": "formula", "expression": "abs(rho - 0.5003)"}}}]})json");
  check_kernels(potential, alloy(4));
}

TEST_CASE("jumps and kinks inside the cutoff are computed exactly, with two embeddings") {
  const Potential potential = parse_potential(R"json({"elements": ["Al", "Fe"], "terms": [
    {"type": "pair",
     "Al-Al": {"form": "morse", "depth": 0.3, "gamma": 1.2, "r0": 3, "cutoff": 2.7504},
     "Al-Fe": {"form": "formula", "expression": "abs(r - 2.8003)", "cutoff": 4.8001}},
    {"type": "eam", "embedding": {"Fe": {"form": "square_root"}},
     "density": {"Al": {"form": "exponential", "A": 9, "beta": 1, "cutoff": 3.9002}}},
    {"type": "eam", "name": "second", "embedding": {"Al": {"form": "root_polynomial", "A": 1, "B": 0.1}},
     "density": {"Al": {"form": "exponential", "A": 5, "beta": 1, "cutoff": 4.7703}}}]})json");
  check_kernels(potential, alloy(5));
  check_kernels(potential, rattled(repeated(load_structure("fcc:Al:3.9"), {5, 5, 5}), 0.2, 0, 5));
}

TEST_CASE("many domains give Model's result, the same on any number of threads, as atoms move") {
  const Potential potential = eam_example();
  Structure structure = alloy(9);
  Calculator one(potential, structure, 1);
  Calculator three(potential, structure, 3);
  for (const double distance : {0.0, 0.04, 0.3}) {
    structure = rattled(structure, distance, distance / 10, 6);
    one.move_to(structure.cell, structure.positions);
    three.move_to(structure.cell, structure.positions);
    const Evaluation& result = one.evaluate();
    check_same(result, by_model(potential, structure), {1e-9, 1e-7, 1e-6});
    CHECK(three.evaluate().energy == result.energy);
    CHECK((three.evaluate().forces == result.forces));
  }
}

TEST_CASE("the vector exponential and logarithm agree with the standard library's") {
  for (int k = -690; k < 690; k += 7) {
    const double x = k * 1.0001;
    CHECK(simd::exp(simd::broadcast(x))[1] / std::exp(x) == Near{1, 2e-15});
    CHECK(simd::log(simd::broadcast(std::exp(x)))[2] / x == Near{1, 2e-15});
  }
}

TEST_CASE("a spline holds a cubic exactly, goes on straight, and knows its roughness") {
  // x³ − 2x, on uneven knots.
  const Lone cubic(R"("form": "spline", "knots": [1, 1.5, 3, 4], "values": [-1, 0.375, 21, 56],
                      "first_slope": 1, "last_slope": 46)");
  for (const double x : {1.0, 1.2, 2.0, 3.0, 3.9}) {
    check_jet(cubic(x), {x * x * x - 2 * x, 3 * x * x - 2, 6 * x});
  }
  check_jet(cubic(0.5), {-1.5, 1, 0});
  check_jet(cubic(5), {102, 46, 0});

  const Form& spline = cubic.function->form();
  const std::vector<Dual> parameters(cubic.table.values().begin(), cubic.table.values().end());
  std::vector<Dual> rows(spline.roughness_size());
  spline.roughness(parameters, rows);
  double integral = 0;
  for (const Dual& row : rows) integral += row.value * row.value;
  CHECK(integral == Near{12 * (64 - 1), 1e-9});

  const Lone root(
      R"("form": "spline", "in_square_root": true, "knots": [0, 1, 3], "values": [0, -2, -6])");
  check_jet(root(4), {-4, -0.5, 1.0 / 16});
  check_jet(root(0), {});
  CHECK(
      contains(input_error([] { Lone(R"("form": "spline", "knots": [2, 1], "values": [0, 0])"); }),
               "knots[1]: must be above"));
  CHECK(contains(input_error([] { Lone(R"("form": "spline", "knots": [1, 2], "values": [0])"); }),
                 "1 values for 2 knots"));
}

TEST_CASE("a typed formula gives what the built-in form gives") {
  const Lone morse(R"("form": "morse", "depth": 0.3, "gamma": 1.3, "r0": 2.9)");
  const Lone mine =
      typed("D * (exp(-2*a*(r - r0)) - 2*exp(-a*(r - r0)))", R"("D": 0.3, "a": 1.3, "r0": 2.9)");
  const Lone buckingham(R"("form": "buckingham", "A": 30, "rho": 0.3, "C": 12)");
  const Lone other = typed("A*exp(-r/rho) - C*r**-6", R"("A": 30, "rho": 0.3, "C": 12)");
  for (const double r : {1.9, 2.9, 5.0}) {
    check_jet(mine(r), morse(r));
    check_jet(other(r), buckingham(r));
  }
  check_jet(typed("-r^2")(3), {-9, -6, -2});
  check_jet(typed("2^3^2 - 8/4/2 - 1 - .5e1")(3), {505, 0, 0});
  check_jet(typed("(1 - r)^3 * step(4 - r)")(3), {-8, -12, -12});
  check_jet(typed("max(0, 2 - r)^2.5 + min(r, 7)")(3), {3, 1, 0});
  check_jet(typed("rho * ln(rho) - sqrt(rho)")(0), {});
  check_jet(typed("pow(rho, 0.5) + sin(pi * rho)^2 + cos(pi * rho)^2")(4), {3, 0.25, -1.0 / 32});
}

TEST_CASE("a mistyped formula is refused at the fault") {
  const auto error = [](const std::string& expression, const std::string& parameters = "") {
    return input_error([&] { typed(expression, parameters); });
  };
  CHECK(contains(error("2 r"), R"(f.json: expression: at character 3, "r": expected one of)"));
  CHECK(contains(error("exp(r"), "at the end: expected )"));
  CHECK(contains(error("r)"), "closes nothing"));
  CHECK(contains(error(""), "expected a number"));
  CHECK(contains(error("epx(r)"), "unknown function \"epx\""));
  CHECK(contains(error("alpa * r", R"("alpha": 1)"), "alpha"));
  CHECK(contains(error("exp(-r / rho)"), "cannot both be the variable"));
  CHECK(contains(error("r", R"("A": 1)"), "does not use this parameter"));
  CHECK(contains(error("1e999 * r"), "not a number"));
  CHECK(contains(error(std::string(100, '(') + "r"), "nested over 64"));
  CHECK(contains(error(std::string(5000, '1')), "the limit is 4000"));
  std::string sum = "r";
  for (int k = 0; k < 200; ++k) sum += fmt::format("+{}", k);
  CHECK(contains(error(sum), "over 250 operations"));
}
