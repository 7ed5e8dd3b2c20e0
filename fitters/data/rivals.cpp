#include "fitters/data/rivals.hpp"

#include "lib/properties/models/trial_cells.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// eV per atom. Two cells of one composition this close in energy count as one structure.
constexpr double same_minimum = 1.5e-3;
/// Rivals within this of their limit are relaxed again for each potential, eV per atom.
constexpr double near_the_limit = 0.06;
/// If that lowers one by more than this, its old geometry is kept too, eV per atom.
constexpr double other_geometry = 0.015;
constexpr std::size_t most_rivals = 1200, most_revisited = 200;
/// Cells in a generation, whose outcomes the next may mutate.
constexpr int generation = 50;

double energy_per_atom_as_given(const Potential& potential, const Structure& structure) {
  Model model(potential, structure);
  State<double> state;
  return scaled_energy(model, model.symmetric_coordinates({}), potential.values(), 1, state) /
         static_cast<double>(structure.size());
}

}  // namespace

void Rivals::search(const Potential& potential, std::uint64_t seed, ThreadPool& pool) {
  const WarningCapture far_from_equilibrium;
  for (std::size_t k = 0; k < given_.size(); ++k) {
    const auto& [name, structure, unused] = given_[k];
    const Freedom freedom{.cell = structure.fully_periodic(), .atoms = true};
    known_[k] =
        relaxed_phase(potential, structure, name, {.freedom = freedom})
            .value_or(Phase{name, structure, energy_per_atom_as_given(potential, structure)});
  }
  revisit(potential, pool);

  const std::vector<std::string> all = elements_of(known_);
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (std::size_t j = i + 1; j < all.size(); ++j) {
      for (Phase& phase : relaxed_prototypes(potential, {all[i], all[j]}, nullptr, 0, 12))
        offer(std::move(phase));
    }
  }
  Random seeds(seed);
  for (int done = 0; done < settings_.cells; done += generation) {
    keep_the_lowest();
    std::vector<Structure> found;
    for (const Rival& rival : rivals_) found.push_back(rival.phase.structure);
    const std::vector<Structure> cells =
        trial_cells({known_, static_cast<std::size_t>(settings_.atoms), found},
                    std::min(generation, settings_.cells - done), seeds.index(SIZE_MAX));
    for (std::optional<Phase>& end : roughly_relaxed(potential, cells, pool)) {
      if (end) offer(std::move(*end));
    }
  }
  keep_the_lowest();
}

Rivals::Rival Rivals::placed(Phase phase) const {
  for (std::size_t k = 0; k < known_.size(); ++k) {
    if (known_[k].structure.fully_periodic() &&
        same_composition(phase.structure, known_[k].structure))
      return {std::move(phase), {{{k, 1}}, known_[k].enthalpy}, settings_.margin, true};
  }
  PhaseMixture mixture = lowest_mixture(known_, phase.structure).value();
  double heat = mixture.enthalpy;
  for (const auto& [element, count] : composition(phase.structure)) {
    const Structure atom{.elements = {element}, .positions = {{}}};
    heat -= lowest_mixture(known_, atom).value().enthalpy * count /
            static_cast<double>(phase.structure.size());
  }
  return {std::move(phase), std::move(mixture), -settings_.depth - settings_.headroom * heat};
}

void Rivals::revisit(const Potential& potential, ThreadPool& pool) {
  pool.for_each(rivals_.size(), [&](std::size_t k, std::size_t /*worker*/) {
    const WarningCapture far_from_equilibrium;
    Phase& phase = rivals_[k].phase;
    phase.enthalpy = energy_per_atom_as_given(potential, phase.structure);
    rivals_[k] = placed(std::move(phase));
    rivals_[k].is_minimum = false;
  });
  std::erase_if(rivals_, [](const Rival& rival) { return !std::isfinite(rival.height()); });
  keep_the_lowest();

  std::vector<Structure> cells;
  for (const Rival& rival : rivals_) {
    if (rival.clearance() > near_the_limit || cells.size() == most_revisited) break;
    cells.push_back(rival.phase.structure);
  }
  std::vector<std::optional<Phase>> ends = roughly_relaxed(potential, cells, pool);
  for (std::size_t k = ends.size(); k-- > 0;) {
    if (ends[k] && rivals_[k].phase.enthalpy - ends[k]->enthalpy < other_geometry)
      rivals_.erase(rivals_.begin() + static_cast<long>(k));
  }
  for (std::optional<Phase>& end : ends) {
    if (end) offer(std::move(*end));
  }
}

void Rivals::offer(Phase phase) {
  Rival rival = placed(std::move(phase));
  // The check searches among the forms of an element itself.
  if (rival.is_polymorph && distinct_elements(rival.phase.structure).size() == 1) return;
  if (rival.is_polymorph && rival.height() > -1e-4 && rival.height() < same_minimum) return;
  const auto same = [&](const Rival& other) {
    return other.is_minimum &&
           std::abs(other.phase.enthalpy - rival.phase.enthalpy) < same_minimum &&
           same_composition(other.phase.structure, rival.phase.structure);
  };
  if (std::ranges::none_of(rivals_, same)) rivals_.push_back(std::move(rival));
}

void Rivals::keep_the_lowest() {
  std::ranges::stable_sort(rivals_, {}, &Rival::clearance);
  if (rivals_.size() > most_rivals) rivals_.resize(most_rivals);
}

}  // namespace bornfit
