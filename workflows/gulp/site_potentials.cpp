// The electrostatic potential at an ion is the slope of the Coulomb energy in that ion's charge.
#include <nlohmann/json.hpp>

#include "lib/engine/coulomb/charge_model.hpp"
#include "support/log.hpp"
#include "workflows/gulp/tasks.hpp"

namespace bornfit::gulp {
namespace {

/// The charges of `potential` alone, with each of these `atoms` made a type of its own.
Potential with_own_charges(const Potential& potential, std::span<const std::size_t> atoms,
                           Structure& structure) {
  const auto ions = potential.charge_model()->ions(potential.values());
  const std::vector<std::string> types = structure.elements;
  for (const std::size_t atom : atoms) structure.elements[atom] += fmt::format("_atom{}", atom);
  Json term = {{"type", "fixed_charges"}};
  for (std::size_t atom = 0; atom < types.size(); ++atom) {
    const Ion<double>& ion = ions[potential.type_of(types[atom])];
    const std::string& name = structure.elements[atom];
    term["charges"][name] = ion.charge;
    if (ion.has_shell)
      term["shells"][name] = {{"charge", ion.shell_charge}, {"spring", ion.spring}};
  }
  return Potential(JsonNode::wrap(
      {{"elements", distinct_elements(structure)}, {"terms", Json::array({term})}}, "the charges"));
}

}  // namespace

std::vector<double> site_potentials(const Model& model, const State<double>& state,
                                    std::span<const std::size_t> atoms) {
  const WarningCapture told_of_the_whole_potential;
  std::vector<double> volts;
  for (std::size_t first = 0; first < atoms.size(); first += Dual::width) {
    const auto some =
        atoms.subspan(first, std::min<std::size_t>(Dual::width, atoms.size() - first));
    Structure structure = moved_to(model.structure(), state);
    const Potential charges = with_own_charges(model.potential(), some, structure);
    std::vector<Dual> parameters(charges.values().begin(), charges.values().end());
    for (std::size_t k = 0; k < some.size(); ++k) {
      const std::string name = "fixed_charges.charges." + structure.elements[some[k]];
      parameters[charges.find_parameter(name).value()].partials[k] = 1;
    }
    Model coulomb(charges, structure);
    State<double> plain = coulomb.initial_state();
    if (!plain.shell_offsets.empty()) plain.shell_offsets = state.shell_offsets;
    State<Dual> lifted;
    lifted.assign(plain);
    const Dual energy =
        coulomb.evaluate<Dual>(parameters, lifted, coulomb.all_coordinates({}), Order::energy)
            .energy;
    for (std::size_t k = 0; k < some.size(); ++k) volts.push_back(energy.partials[k]);
  }
  return volts;
}

}  // namespace bornfit::gulp
