#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"
#include "lib/analysis/committee.hpp"
#include "structures/io/load.hpp"

namespace bornfit {
namespace {

void print_json(const Evaluation& result, const std::vector<double>& uncertainties) {
  Json forces = Json::array();
  for (const Vec3& force : result.forces) forces.push_back({force.x, force.y, force.z});
  Json document = {{"format_version", 1},
                   {"energy", result.energy},
                   {"forces", std::move(forces)},
                   {"stress", result.stress}};
  if (!result.charges.empty()) document["charges"] = result.charges;
  if (!uncertainties.empty()) document["uncertainties"] = uncertainties;
  fmt::print("{}", to_text(document));
}

void print_text(const Structure& structure, const Evaluation& result,
                const std::vector<double>& uncertainties) {
  fmt::print("Energy  {:.8f} eV, {:.8f} eV per atom\n", result.energy,
             result.energy / static_cast<double>(structure.size()));
  if (structure.fully_periodic()) {
    fmt::print("Stress ");
    for (const double component : result.stress) fmt::print(" {:.5f}", component);
    fmt::print(" GPa (xx yy zz yz xz xy, on the structure's own axes, tension positive)\n");
  }
  fmt::print("\n{:>9}{:>42}{}{}\n", "Atom", "Force (eV/Å)",
             result.charges.empty() ? "" : "    Charge (e)",
             uncertainties.empty() ? "" : "   Uncertainty");
  for (std::size_t i = 0; i < structure.size(); ++i) {
    const Vec3& force = result.forces[i];
    fmt::print("{:>6} {:<2}{:14.6f}{:14.6f}{:14.6f}{}{}\n", i + 1, structure.elements[i], force.x,
               force.y, force.z,
               result.charges.empty() ? "" : fmt::format("{:14.6f}", result.charges[i]),
               uncertainties.empty() ? "" : fmt::format("{:14.6f}", uncertainties[i]));
  }
}

struct Eval {
  PotentialArgument potential;
  std::string structure_name;
  int threads = 0;
  int repeat = 1;
  bool json = false;

  void declare(Options& arguments) {
    potential.declare(arguments);
    arguments.require("STRUCTURE", &structure_name, structure_help);
    arguments.allow_threads(&threads);
    arguments.allow("--repeat", &repeat, "Compute this many times over one neighbour list", 1, 1e9);
    arguments.allow_json(&json);
  }

  int run() const {
    const Potential loaded = potential.load();
    const Structure structure = load_structure(structure_name);
    Calculator calculator(loaded, structure, threads);
    for (int pass = 1; pass < repeat; ++pass) calculator.evaluate();
    const Evaluation& result = calculator.evaluate();
    const Committee committee(loaded);
    std::vector<double> uncertainties;
    if (!committee.empty()) uncertainties = committee.force_uncertainties(structure, threads);
    json ? print_json(result, uncertainties) : print_text(structure, result, uncertainties);
    return 0;
  }
};

const Register<CommandEntry> eval{
    command<Eval>("eval", "Energy, forces and stress of a structure as it stands")};

}  // namespace
}  // namespace bornfit
