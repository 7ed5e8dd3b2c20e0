#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "structures/io/load.hpp"

namespace bornfit {
namespace {

void print_json(const Evaluation& result) {
  Json forces = Json::array();
  for (const Vec3& force : result.forces) forces.push_back({force.x, force.y, force.z});
  Json document = {{"format_version", 1},
                   {"energy", result.energy},
                   {"forces", std::move(forces)},
                   {"stress", result.stress}};
  if (!result.charges.empty()) document["charges"] = result.charges;
  fmt::print("{}", to_text(document));
}

void print_text(const Structure& structure, const Evaluation& result) {
  fmt::print("Energy  {:.8f} eV, {:.8f} eV per atom\n", result.energy,
             result.energy / static_cast<double>(structure.size()));
  if (structure.fully_periodic()) {
    fmt::print("Stress ");
    for (const double component : result.stress) fmt::print(" {:.5f}", component);
    fmt::print(" GPa (xx yy zz yz xz xy, on the structure's own axes, tension positive)\n");
  }
  fmt::print("\n{:>9}{:>42}{}\n", "Atom", "Force (eV/Å)",
             result.charges.empty() ? "" : "    Charge (e)");
  for (std::size_t i = 0; i < structure.size(); ++i) {
    const Vec3& force = result.forces[i];
    fmt::print("{:>6} {:<2}{:14.6f}{:14.6f}{:14.6f}{}\n", i + 1, structure.elements[i], force.x,
               force.y, force.z,
               result.charges.empty() ? "" : fmt::format("{:14.6f}", result.charges[i]));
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
    json ? print_json(result) : print_text(structure, result);
    return 0;
  }
};

const Register<CommandEntry> eval{
    command<Eval>("eval", "Energy, forces and stress of a structure as it stands")};

}  // namespace
}  // namespace bornfit
