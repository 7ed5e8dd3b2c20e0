#include "lib/properties/models/random_search.hpp"

#include "lib/properties/models/phases.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace bornfit {
namespace {

using PairDistances = std::map<std::pair<std::string, std::string>, double>;

/// The least distance between each two elements, as far as `reach`.
PairDistances closest_approaches(const Structure& structure, double reach) {
  PairDistances closest;
  for (const AtomPair& pair : find_pairs(structure, reach)) {
    const auto key = std::minmax(structure.elements[pair.first], structure.elements[pair.second]);
    const double distance = norm(pair_vector(structure, pair));
    double& least = closest.try_emplace(key, distance).first->second;
    least = std::min(least, distance);
  }
  return closest;
}

/// Draws cells until no two atoms are much closer than their like are in the crystal.
Structure random_cell(const Structure& like, int units, Random& random) {
  const double spacing = std::cbrt(volume_per_atom(like));
  const PairDistances natural = closest_approaches(like, 2.5 * spacing);
  std::vector<std::string> elements;
  for (const auto& [element, count] : composition(like))
    elements.insert(elements.end(), count * units / formula_units(like), element);

  for (double share = 0.8;; share *= 0.999) {
    const auto length = [&] { return spacing * random.uniform(1, 2); };
    const auto angle = [&] { return random.uniform(70, 110); };
    Structure cell{.cell = make_cell({length(), length(), length(), angle(), angle(), angle()}),
                   .elements = elements};
    for (std::size_t atom = 0; atom < elements.size(); ++atom)
      cell.positions.push_back(Vec3{random.uniform(), random.uniform(), random.uniform()} *
                               cell.cell);
    cell = with_volume(std::move(cell), volume_per_atom(like) * random.uniform(1.05, 1.3));
    const auto roomy = [&](const auto& pair) {
      const auto usual = natural.find(pair.first);
      return pair.second >
             share * std::min(usual == natural.end() ? spacing : usual->second, 1.2 * spacing);
    };
    if (std::ranges::all_of(closest_approaches(cell, 1.2 * spacing), roomy)) return cell;
  }
}

/// In its primitive cell, with the symmetry that it has found made exact.
Phase tidied(Phase phase) {
  const Crystal crystal = make_crystal(phase.structure, 0.02);
  phase.structure = crystal.primitive;
  phase.name = fmt::format("{} in {}", formula(crystal.primitive), crystal.space_group.symbol);
  return phase;
}

}  // namespace

std::vector<Phase> random_phases(const Potential& potential, const Structure& like, double pressure,
                                 int cells, int threads) {
  const int per_unit = static_cast<int>(like.size()) / formula_units(like);
  const int fewest = per_unit == 1 ? 2 : 1;
  const int most = (per_unit == 1 ? 8 : 10) / per_unit;
  if (most < fewest) return {};

  std::vector<std::optional<Phase>> ends(cells);
  ThreadPool(threads).for_each(ends.size(), [&](std::size_t index, std::size_t /*worker*/) {
    Random random(1, index);
    const Structure start =
        random_cell(like, most - static_cast<int>(index) % (most - fewest + 1), random);
    try {
      const std::optional<Phase> end = relaxed_phase(potential, start, "",
                                                     {.options = {.pressure = pressure,
                                                                  .most_newton_coordinates = 0,
                                                                  .most_lbfgs_steps = 400,
                                                                  .force_tolerance = 1e-3},
                                                      .symmetry = no_symmetry(start)});
      if (end) ends[index] = tidied(*end);
    } catch (const std::runtime_error&) {
      // A cell that is drawn out into a needle is no rival.
    }
  });

  std::vector<Phase> phases;
  for (std::optional<Phase>& end : ends) {
    const auto same = [&](const Phase& known) {
      return std::abs(known.enthalpy - end->enthalpy) < 2e-5;
    };
    if (end && std::ranges::none_of(phases, same)) phases.push_back(std::move(*end));
  }
  std::ranges::stable_sort(phases, {}, &Phase::enthalpy);
  return phases;
}

}  // namespace bornfit
