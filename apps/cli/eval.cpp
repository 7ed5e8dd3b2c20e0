#include <fmt/ranges.h>
#include "workflows/commands/command.hpp"

#include "lib/analysis/committee.hpp"
#include "structures/io/load.hpp"

namespace bornfit {
namespace {

std::string as_json(const Evaluation& result, const std::vector<double>& uncertainties) {
  Json forces = Json::array();
  for (const Vec3& force : result.forces) forces.push_back({force.x, force.y, force.z});
  Json document = {{"format_version", 1},
                   {"energy", result.energy},
                   {"forces", std::move(forces)},
                   {"stress", result.stress}};
  if (!result.charges.empty()) document["charges"] = result.charges;
  if (!uncertainties.empty()) document["uncertainties"] = uncertainties;
  return to_text(document);
}

std::string as_text(const Structure& structure, const Evaluation& result,
                    const std::vector<double>& uncertainties) {
  std::string text = fmt::format("Energy  {:.8f} eV, {:.8f} eV per atom\n", result.energy,
                                 result.energy / static_cast<double>(structure.size()));
  if (structure.fully_periodic()) {
    text += fmt::format(
        "Stress  {:.5f} GPa (xx yy zz yz xz xy, on the structure's own axes, tension positive)\n",
        fmt::join(result.stress, " "));
  }
  text += fmt::format("\n{:>9}{:>42}{}{}\n", "Atom", "Force (eV/Å)",
                      result.charges.empty() ? "" : "    Charge (e)",
                      uncertainties.empty() ? "" : "   Uncertainty");
  for (std::size_t i = 0; i < structure.size(); ++i) {
    const Vec3& force = result.forces[i];
    text += fmt::format("{:>6} {:<2}{:14.6f}{:14.6f}{:14.6f}{}{}\n", i + 1, structure.elements[i],
                        force.x, force.y, force.z,
                        result.charges.empty() ? "" : fmt::format("{:14.6f}", result.charges[i]),
                        uncertainties.empty() ? "" : fmt::format("{:14.6f}", uncertainties[i]));
  }
  return text;
}

struct EvalCommand : Command {
  std::string structure_name;
  int threads = 0;
  int repeat = 1;

  void declare(Options& arguments) override {
    declare_potential(arguments);
    arguments.require("STRUCTURE", &structure_name, structure_help);
    arguments.allow_threads(&threads);
    arguments.allow("--repeat", &repeat, "Compute this many times over one neighbour list", 1, 1e9);
    declare_json(arguments);
  }

  Reply run() override {
    const Potential loaded = potential();
    const Structure structure = load_structure(structure_name);
    Calculator calculator(loaded, structure, threads);
    for (int pass = 1; pass < repeat; ++pass) calculator.evaluate();
    const Evaluation& result = calculator.evaluate();
    const Committee committee(loaded);
    std::vector<double> uncertainties;
    if (!committee.empty()) uncertainties = committee.force_uncertainties(structure, threads);
    return {caller.wants_json ? as_json(result, uncertainties)
                              : as_text(structure, result, uncertainties)};
  }
};

const Register<CommandEntry> eval{
    {"eval", "Energy, forces and stress of a structure as it stands", make_command<EvalCommand>}};

}  // namespace
}  // namespace bornfit
