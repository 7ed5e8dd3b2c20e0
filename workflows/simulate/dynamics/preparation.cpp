#include "workflows/simulate/dynamics/preparation.hpp"

#include "lib/properties/models/context.hpp"
#include "structures/builders/samples.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/load.hpp"
#include "workflows/simulate/dynamics/lammps_script.hpp"

namespace bornfit {

Run Conditions::start(std::string name, Structure sample, double longest) const {
  constexpr double step_of_shells = 0.2;
  double step = has_shells(potential) ? std::min(longest, step_of_shells) : longest;
  for (const std::string& element : distinct_elements(sample)) {
    potential.type_of(element);
    // Periods go as √mass. This gives 0.5 fs for H, 2 for O and 2.5 for Al: about a twentieth of
    // the shortest period in their solids.
    step = std::min(step, 0.5 * std::round(std::sqrt(atomic_mass(element))));
  }
  return {std::move(name), std::move(sample), 1e-3 * (time_step > 0 ? time_step : step), seed};
}

double barostat_time(double kelvin) { return 0.5 * std::sqrt(std::max(1.0, 300 / kelvin)); }

bool is_unit_cell(const Structure& structure) { return structure.size() <= 100; }

Structure relaxed(const Potential& potential, const Structure& cell) {
  PropertyContext context(potential, {});
  RelaxedStructure system(potential, cell, {formula(cell)});
  Structure result = moved_to(cell, system.state(context.trial(potential.values())));
  context.require_success();
  return result;
}

Structure load_periodic(const std::string& name) {
  Structure structure = load_structure(name);
  if (!structure.fully_periodic()) {
    throw InputError("{}: this simulation needs a cell that is periodic in all directions", name);
  }
  return structure;
}

Structure load_unit_cell(const std::string& name) {
  Structure cell = load_periodic(name);
  if (!is_unit_cell(cell))
    throw InputError("{}: give the crystal's unit cell, of at most 100 atoms", name);
  return cell;
}

double nearest_neighbour_distance(const Structure& structure) {
  const double reach = 1.2 * mean_spacing(structure);  // Close packing has 1.12.
  std::vector<double> nearest(structure.size(), reach);
  for (const AtomPair& pair : find_pairs(structure, reach)) {
    for (const int atom : {pair.first, pair.second}) {
      nearest[atom] = std::min(nearest[atom], norm(pair_vector(structure, pair)));
    }
  }
  const auto middle = nearest.begin() + std::ssize(nearest) / 2;
  std::nth_element(nearest.begin(), middle, nearest.end());
  return *middle;
}

bool is_ensemble(const std::string& given, const std::string& name, const std::string& other) {
  if (lowercase(given) != name && lowercase(given) != other)
    throw InputError("--ensemble: \"{}\" is not offered here; use {} or {}", given, name, other);
  return lowercase(given) == name;
}

}  // namespace bornfit
