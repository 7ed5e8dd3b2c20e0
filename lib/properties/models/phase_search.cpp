#include "lib/properties/models/phase_search.hpp"

#include "structures/builders/defects.hpp"
#include "structures/builders/prototypes.hpp"
#include "support/log.hpp"

namespace bornfit {

double scaled_energy(Model& model, const Coordinates& electrons, std::span<const double> parameters,
                     double scale, State<double>& state) {
  state = model.initial_state();
  state.cell = scale * state.cell;
  for (Vec3& position : state.positions) position = scale * position;
  if (!model.settle_charges(parameters, state).stable)
    return std::numeric_limits<double>::quiet_NaN();
  return model.evaluate(parameters, state, electrons, Order::energy).energy;
}

std::vector<double> scaled_energies(const Potential& potential, const Structure& structure,
                                    const std::vector<double>& scales) {
  const WarningCapture far_from_equilibrium;
  Model model = symmetric_model(potential, structure, find_symmetry(structure));
  const Coordinates electrons = model.symmetric_coordinates({});
  std::vector<double> energies;
  State<double> state;
  for (const double scale : scales) {
    energies.push_back(scaled_energy(model, electrons, potential.values(), scale, state) /
                       static_cast<double>(structure.size()));
  }
  return energies;
}

Structure well_sized(const Potential& potential, const Structure& structure) {
  std::vector<double> scales;
  for (int k = 0; k <= 13; ++k) scales.push_back(0.8 + 0.04 * k);
  const std::vector<double> energies = scaled_energies(potential, structure, scales);
  std::size_t best = 0;
  for (std::size_t k = 1; k + 1 < scales.size(); ++k) {
    const bool dips = energies[k] < energies[k - 1] && energies[k] < energies[k + 1];
    if (dips && (best == 0 || energies[k] < energies[best])) best = k;
  }
  return best == 0 ? structure : deformed(structure, scales[best] * Mat3::identity());
}

std::vector<std::string> elements_of(std::span<const Phase> phases) {
  std::set<std::string> all;
  for (const Phase& phase : phases)
    all.insert(phase.structure.elements.begin(), phase.structure.elements.end());
  return {all.begin(), all.end()};
}

bool has_several_compositions(std::span<const Phase> phases) {
  return std::ranges::any_of(phases, [&](const Phase& phase) {
    return !same_composition(phase.structure, phases.front().structure);
  });
}

std::optional<Phase> relaxed_phase(const Potential& potential, const Structure& structure,
                                   std::string name, RelaxedStructure::Settings settings) {
  const WarningCapture far_from_equilibrium;
  RelaxedStructure system(potential, structure, std::move(settings));
  Failures failures;
  const Trial<double> trial{potential.values(), potential.values(), true, 1, 1, &failures};
  const State<double>& state = system.state(trial);
  if (failures.penalty > 0) return std::nullopt;
  return Phase{std::move(name), moved_to(structure, state), enthalpy_per_atom(system, trial)};
}

std::optional<Phase> below_saddle(RelaxedStructure& system, const Trial<double>& trial,
                                  bool with_cell, std::span<const Vec3> shifts) {
  Structure start =
      nudged(moved_to(system.structure(), system.state(trial)), shifts.empty() ? 0.03 : 0.003);
  for (std::size_t atom = 0; atom < shifts.size(); ++atom) start.positions[atom] += shifts[atom];
  if (with_cell) {
    start = deformed(
        std::move(start),
        Mat3::from_rows({1.012, 0.003, 0.007}, {0.003, 0.991, -0.005}, {0.007, -0.005, 0.997}));
  }
  const bool few = start.size() <= 30;
  std::optional<Phase> end =
      relaxed_phase(system.model().potential(), start, system.name(),
                    {.freedom = {.cell = with_cell, .atoms = true, .pin_translations = few},
                     .options = {.pressure = system.pressure(),
                                 .most_newton_coordinates = few ? 1000U : 0U,
                                 .force_tolerance = with_cell ? 1e-7 : 1e-4},
                     .symmetry = no_symmetry(start)});
  if (!end) return end;
  const double drop = system.enthalpy(trial) - end->enthalpy * static_cast<double>(start.size());
  return drop > 1e-5 ? end : std::nullopt;
}

std::vector<Phase> relaxed_prototypes(const Potential& potential,
                                      const std::vector<std::string>& elements,
                                      const Structure* like, double pressure,
                                      std::size_t most_atoms) {
  std::vector<Phase> phases;
  for (const Prototype& prototype : prototypes()) {
    const auto kinds = std::ranges::count_if(prototype.formula, [](char c) { return c >= 'A'; });
    if (kinds != std::ssize(elements) && !(elements.size() == 1 && prototype.elemental)) continue;
    const std::size_t before = phases.size();
    for (const Structure& start : distinct_orderings(prototype.name, elements, prototype.name)) {
      if (start.size() > most_atoms || !is_neutral(potential, start)) continue;
      if (like != nullptr && !same_composition(start, *like)) continue;
      const auto phase =
          relaxed_phase(potential, well_sized(potential, start),
                        prototype.name + " " + formula(start), {.options = {.pressure = pressure}});
      // Two orderings may relax to one crystal.
      const bool repeats = phase && phases.size() > before &&
                           std::abs(phase->enthalpy - phases.back().enthalpy) < 1e-7;
      if (phase && !repeats) phases.push_back(*phase);
    }
  }
  std::ranges::stable_sort(phases, {},
                           [](const Phase& one) { return std::rint(1e6 * one.enthalpy); });
  return phases;
}

}  // namespace bornfit
