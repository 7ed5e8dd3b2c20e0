// Corundum under ES+: one residual of a fit with its Jacobian, against LAMMPS's C_ij alone.
#include "fitters/objective/target.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {
namespace {

std::vector<Target> corundum_targets() {
  std::vector<Target> targets;
  for (const char* property :
       {R"("C11")", R"("C12")", R"("C13")", R"("C14")", R"("C33")", R"("C44")", R"("a")", R"("c")",
        R"("energy_per_formula_unit")", R"("position", "site": 1, "axis": "z")",
        R"("position", "site": 2, "axis": "x")", R"("charge", "site": 1)"}) {
    const std::string text =
        fmt::format(R"({{"structure": "oxide", "property": {}, "target": 0}})", property);
    targets.push_back(read_target(JsonNode::parse(text, "target"), Target::Kind::fitted));
  }
  return targets;
}

void run(const std::string& /*data*/) {
  const Potential potential = load_potential("streitz-mintmire-1994");
  const Crystal crystal = load_crystal("corundum");
  const std::vector<Target> targets = corundum_targets();
  TargetBlock block(potential, {{"oxide", crystal}}, targets);
  std::vector<Direction> directions;
  for (const char* name :
       {"repulsion.Al-O.A", "repulsion.Al-O.beta", "repulsion.O-O.A", "repulsion.O-O.beta",
        "attraction.Al-O.depth", "attraction.Al-O.alpha", "attraction.O-O.depth",
        "eam.embedding.O.A", "eam.density.O.A", "eam.density.O.beta", "streitz_mintmire.Al.chi",
        "streitz_mintmire.Al.J", "streitz_mintmire.Al.xi", "streitz_mintmire.Al.Z",
        "streitz_mintmire.O.J", "streitz_mintmire.O.xi"}) {
    directions.push_back({{{*potential.find_parameter(name), 1}}});
  }
  std::vector<double> values(potential.values().begin(), potential.values().end());
  std::vector<double> ours(targets.size());
  Matrix<double> jacobian(targets.size(), directions.size());
  const auto time_residual = [&](Matrix<double>* slopes) {
    return time_of([&] {
      values[0] = std::nextafter(values[0], 1);  // A new trial each time: nothing is reused.
      block.evaluate(
          {.values = values, .residuals = ours, .jacobian = slopes, .directions = directions});
    });
  };
  const double alone = time_residual(nullptr);
  const double with_jacobian = time_residual(&jacobian);

  report("Corundum under ES+: relaxed cell, charges, E and C_ij", alone, "", 0);

  // LAMMPS is given the relaxed crystal, and only the three strains that the six constants need.
  PropertyContext context(potential, {{"oxide", crystal}});
  const Structure relaxed = moved_to(
      crystal.primitive, context.material("oxide").bulk.state(context.trial(potential.values())));
  LammpsLibrary lammps;
  for (Structure cell : {supercell(relaxed, crystal.conventional_rows), relaxed}) {
    cell.charges.clear();
    lammps.load(cell, potential);
    // Its charges do not minimise its energy, so a line search must go by the forces.
    lammps.run("neighbor 0.3 bin\nmin_modify line forcezero\nrun 0");
    std::vector<std::array<double, 6>> columns;
    const double their_time = time_of([&] { columns = lammps.elastic_columns({0, 2, 3}); }, 0.5);
    if (std::abs(columns[0][0] / ours[0] - 1) > 0.03 ||
        std::abs(columns[1][2] / ours[4] - 1) > 0.03) {
      throw CalculationError("LAMMPS gives C11 = {} and C33 = {}, against {} and {}", columns[0][0],
                             columns[1][2], ours[0], ours[4]);
    }
    report("The same, with the Jacobian in 16 parameters", with_jacobian,
           fmt::format("LAMMPS with qeq/slater, C_ij alone, {} atoms", cell.size()), their_time);
  }
}

const Register<BenchmarkEntry> corundum{{"corundum", run}};

}  // namespace
}  // namespace bornfit::benchmark
