// A Morse function typed as a formula, beside the built-in one.
#include "fitters/objective/target.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "structures/io/load.hpp"
#include "tests/benchmarks/forces.hpp"

namespace bornfit::benchmark {
namespace {

constexpr std::array forms{
    R"json("form": "formula", "expression": "D * (exp(-2*a*(r - r0)) - 2*exp(-a*(r - r0)))",
           "parameters": {"D": 0.27, "a": 1.2, "r0": 3.1})json",
    R"("form": "morse", "depth": 0.27, "gamma": 1.2, "r0": 3.1)"};

void run(const std::string& /*data*/) {
  const Structure block = rattled_block("fcc:Al:4.05", 4000);
  std::vector<Target> targets;
  for (const char* property : {"a", "C11", "C44"}) {
    const std::string text =
        fmt::format(R"({{"structure": "Al", "property": "{}", "target": 0}})", property);
    targets.push_back(read_target(JsonNode::parse(text, "target"), Target::Kind::fitted));
  }
  const std::vector<Direction> directions{{{{0, 1}}}, {{{1, 1}}}, {{{2, 1}}}};

  std::array<double, 2> energies{}, force_times{}, fit_times{};
  for (const int k : {0, 1}) {
    const Potential potential(
        JsonNode::parse(fmt::format(R"({{"elements": ["Al"], "terms": [{{"type": "pair",
                        "Al-Al": {{{}, "cutoff": 7, "taper": "voter"}}}}]}})",
                                    forms[k]),
                        "morse"));
    Calculator calculator(potential, block);
    force_times[k] = time_of([&] { energies[k] = calculator.evaluate().energy; }, 0.3);

    TargetBlock crystal(potential, {{"Al", load_crystal("fcc:Al:4.05")}}, targets);
    std::vector<double> values(potential.values().begin(), potential.values().end());
    std::vector<double> residuals(targets.size());
    Matrix<double> jacobian(targets.size(), directions.size());
    fit_times[k] = time_of(
        [&] {
          values[0] = std::nextafter(values[0], 1);
          crystal.evaluate({values, true, residuals, &jacobian, 0, directions});
        },
        0.3);
  }
  if (std::abs(energies[0] / energies[1] - 1) > 1e-12) {
    throw CalculationError("the formula gives {} eV, against {}", energies[0], energies[1]);
  }
  report("Typed Morse formula: forces on 4000 atoms", force_times[0], "built-in Morse",
         force_times[1]);
  report("Typed Morse formula: relaxed a and C_ij with the Jacobian", fit_times[0],
         "built-in Morse", fit_times[1]);
}

const Register<BenchmarkEntry> typed_formula{{"typed-formula", run}};

}  // namespace
}  // namespace bornfit::benchmark
