// Relaxed a, E and C_ij of a cubic metal: ours with the Jacobian, LAMMPS's without.
#include "fitters/objective/target.hpp"
#include "structures/io/load.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {
namespace {

// Eight parameters in the form of Tomar and Zhou, with a minimum near aluminium's.
constexpr const char* metal = R"({"elements": ["Al"], "terms": [
  {"type": "pair", "Al-Al": {"form": "morse", "depth": 0.16, "gamma": 1.25, "r0": 3.0, "cutoff": 7, "taper": "voter"}},
  {"type": "eam", "embedding": {"Al": {"form": "rho_log_rho", "A": 3}},
   "density": {"Al": {"form": "exponential", "A": 0.04, "beta": 1.5, "r0": 2.864, "cutoff": 7, "taper": "voter"}}}]})";

void run(const std::string& /*data*/) {
  const Potential potential(JsonNode::parse(metal, "metal"));
  const Crystal crystal = load_crystal("fcc:Al:4.05");
  std::vector<Target> targets;
  for (const char* property : {"a", "energy_per_atom", "C11", "C12", "C44"}) {
    const std::string text =
        fmt::format(R"({{"structure": "Al", "property": "{}", "target": 0}})", property);
    targets.push_back(read_target(JsonNode::parse(text, "target"), Target::Kind::fitted));
  }
  TargetBlock block(potential, {{"Al", crystal}}, targets);
  std::vector<Direction> directions;
  for (const char* name :
       {"pair.Al-Al.depth", "pair.Al-Al.gamma", "pair.Al-Al.r0", "pair.Al-Al.cutoff",
        "eam.embedding.Al.A", "eam.density.Al.A", "eam.density.Al.beta", "eam.density.Al.cutoff"}) {
    directions.push_back({{{*potential.find_parameter(name), 1}}});
  }
  std::vector<double> values(potential.values().begin(), potential.values().end());
  std::vector<double> ours(targets.size());
  Matrix<double> jacobian(targets.size(), directions.size());
  const double our_time = time_of([&] {
    values[0] = std::nextafter(values[0], 1);  // A new trial each time: nothing is reused.
    block.evaluate(
        {.values = values, .residuals = ours, .jacobian = &jacobian, .directions = directions});
  });

  LammpsLibrary lammps;
  lammps.load(crystal.conventional(), potential);
  lammps.run("change_box all triclinic\nneighbor 0.3 bin");
  double a = 0;
  std::vector<std::array<double, 6>> columns;
  const double their_time = time_of(
      [&] {
        lammps.run(
            "change_box all x final 0 4.05 y final 0 4.05 z final 0 4.05 remap units box\n"
            "fix cell all box/relax iso 0 vmax 0.01\nminimize 0 1e-8 1000 10000\nunfix cell");
        a = lammps.get("lx");
        columns = lammps.elastic_columns({0, 3});
      },
      1);
  if (std::abs(a - ours[0]) > 1e-4 || std::abs(columns[0][0] - ours[2]) > 0.1 ||
      std::abs(columns[1][3] - ours[4]) > 0.1) {
    throw CalculationError("LAMMPS gives a = {}, C11 = {} and C44 = {}, against {}, {} and {}", a,
                           columns[0][0], columns[1][3], ours[0], ours[2], ours[4]);
  }
  report("Relaxed a, E and C_ij of fcc Al, with the Jacobian in 8 parameters", our_time,
         "LAMMPS, values alone", their_time);
}

const Register<BenchmarkEntry> cubic_metal{{"cubic-metal", run}};

}  // namespace
}  // namespace bornfit::benchmark
