#include "lib/properties/models/phases.hpp"

#include "lib/engine/coulomb/charge_model.hpp"
#include "structures/builders/prototypes.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/lattice.hpp"

namespace bornfit {
namespace {

/// The structure in a smaller cell, if it repeats in that.
std::optional<Structure> folded_into(const Structure& structure, const Mat3& cell) {
  Structure folded{.cell = cell};
  AtomFinder finder(cell, folded.periodic, 1e-3);
  for (std::size_t i = 0; i < structure.size(); ++i) {
    if (const auto match = finder.find(structure.positions[i])) {
      if (folded.elements[match->atom] != structure.elements[i]) return std::nullopt;
      continue;
    }
    finder.add(structure.positions[i]);
    folded.positions.push_back(structure.positions[i]);
    folded.elements.push_back(structure.elements[i]);
  }
  if (volume_per_atom(folded) < 0.999 * volume_per_atom(structure)) return std::nullopt;
  return wrapped(std::move(folded));
}

/// A sum over bonds that tells arrangements of the elements apart.
double signature(const Structure& structure) {
  double sum = 0;
  for (const AtomPair& pair : find_pairs(structure, 6)) {
    sum += atomic_number(structure.elements[pair.first]) *
           atomic_number(structure.elements[pair.second]) *
           std::pow(6 - norm(pair_vector(structure, pair)), 2);
  }
  return sum;
}

}  // namespace

Structure primitive_prototype(std::string_view name, const std::vector<std::string>& elements,
                              std::string_view place) {
  Structure conventional = build_prototype(name, elements, {}, place);
  const std::array centrings{Mat3::from_rows({0, 0.5, 0.5}, {0.5, 0, 0.5}, {0.5, 0.5, 0}),
                             (1.0 / 3) * Mat3::from_rows({2, 1, 1}, {-1, 1, 1}, {-1, -2, 1}),
                             Mat3::from_rows({-0.5, 0.5, 0.5}, {0.5, -0.5, 0.5}, {0.5, 0.5, -0.5}),
                             Mat3::from_rows({0.5, -0.5, 0}, {0.5, 0.5, 0}, {0, 0, 1})};
  for (const Mat3& centring : centrings) {
    const Mat3 cell = centring * conventional.cell;
    if (auto folded = folded_into(conventional, reducing_rows(cell) * cell)) return *folded;
  }
  return conventional;
}

Structure make_dimer(const std::string& first, const std::string& second,
                     std::optional<double> distance) {
  const double half = distance.value_or(covalent_radius(first) + covalent_radius(second)) / 2;
  return {.periodic = {}, .elements = {first, second}, .positions = {{0, 0, -half}, {0, 0, half}}};
}

Structure with_volume(Structure structure, double volume) {
  const double scale = std::cbrt(volume / volume_per_atom(structure));
  return deformed(std::move(structure), scale * Mat3::identity());
}

std::vector<Structure> distinct_orderings(std::string_view name, std::vector<std::string> elements,
                                          std::string_view place) {
  std::sort(elements.begin(), elements.end());
  std::vector<Structure> orderings;
  std::vector<double> signatures;
  do {
    const Structure next = primitive_prototype(name, elements, place);
    const double own = elements.size() > 1 ? signature(with_volume(next, 20)) : 1;
    bool repeats = false;
    for (std::size_t k = 0; k < orderings.size(); ++k) {
      repeats = repeats ||
                (same_composition(next, orderings[k]) && std::abs(signatures[k] / own - 1) < 1e-9);
    }
    if (repeats) continue;
    orderings.push_back(next);
    signatures.push_back(own);
  } while (std::next_permutation(elements.begin(), elements.end()));
  return orderings;
}

double fixed_charge(const Potential& potential, const std::string& element) {
  const ChargeModel* model = potential.charge_model();
  if (model == nullptr || model->equilibrates()) return 0;
  return model->ions(potential.values())[potential.type_of(element)].charge;
}

double fixed_charge(const Potential& potential, const Structure& structure) {
  double total = 0;
  for (const auto& [element, count] : composition(structure))
    total += count * fixed_charge(potential, element);
  return total;
}

bool is_neutral(const Potential& potential, const Structure& structure) {
  const ChargeModel* model = potential.charge_model();
  if (model == nullptr || (composition(structure).size() == 1 && model->skips_pure_elements()))
    return true;
  return std::abs(fixed_charge(potential, structure)) <
         1e-4 * static_cast<double>(structure.size());
}

bool same_composition(const Structure& first, const Structure& second) {
  const auto share = [](const Structure& in, const std::string& element, const Structure& other) {
    return std::count(in.elements.begin(), in.elements.end(), element) * std::ssize(other.elements);
  };
  return std::ranges::all_of(distinct_elements(first), [&](const std::string& element) {
    return share(first, element, second) == share(second, element, first);
  });
}

Reservoir::Reservoir(const std::string& element, double pressure, PropertyContext& context) {
  for (const NamedCrystal& named : context.crystals()) {
    if (named.pressure == pressure &&
        distinct_elements(named.crystal.primitive) == std::vector{element}) {
      crystals_.push_back(&context.material(named.name).bulk);
    }
  }
  if (!crystals_.empty()) return;
  if (!is_neutral(context.potential(), {.elements = {element}, .positions = {{}}})) {
    throw InputError(
        R"({0} has a fixed charge and so no form of its own; give its energy, as "references": {{"{0}": 0}})",
        element);
  }
  const auto guess = [&](const std::string& form, const Structure& structure) {
    guesses_.push_back(std::make_unique<RelaxedStructure>(
        context.potential(), structure,
        RelaxedStructure::Settings{.name = form + " " + element,
                                   .options = {.pressure = pressure}}));
  };
  for (const char* name : {"fcc", "bcc", "hcp", "diamond"}) {
    guess(name, primitive_prototype(name, {element}, element));
  }
  if (pressure == 0) guess("dimer", make_dimer(element, element));
}

template <class T>
T Reservoir::energy(const Trial<T>& trial) {
  RelaxedStructure* lowest = nullptr;
  const auto offer = [&](RelaxedStructure& system) {
    if (lowest == nullptr || enthalpy_per_atom(system, trial.plain()) <
                                 enthalpy_per_atom(*lowest, trial.plain()) - 1e-12) {
      lowest = &system;
    }
  };
  for (RelaxedStructure* crystal : crystals_) offer(*crystal);
  Failures of_guesses;
  Trial<double> quiet = trial.plain();
  quiet.failures = &of_guesses;
  for (const auto& guess : guesses_) {
    guess->state(quiet);
    if (guess->summary().converged()) offer(*guess);
  }
  if (lowest == nullptr && !guesses_.empty()) {
    lowest = guesses_.front().get();
    if constexpr (!is_dual<T>) trial.failures->add(1, lowest->name(), lowest->summary().describe());
  }
  return lowest == nullptr ? T(fixed_) : enthalpy_per_atom(*lowest, trial);
}

template double Reservoir::energy(const Trial<double>&);
template Dual Reservoir::energy(const Trial<Dual>&);

std::vector<std::string> read_dimer_elements(const JsonNode& target, PropertyContext& context) {
  const JsonNode given = target.at("elements");
  std::vector<std::string> pair = given.strings();
  if (pair.size() != 2) given.fail(R"(must be two elements, as ["Al", "O"])");
  for (std::string& element : pair) {
    element = element_symbol(element, given.place());
    context.uses(element);
  }
  return pair;
}

std::shared_ptr<Reservoir> read_reservoir(const JsonNode& target, const std::string& element,
                                          Material& material, PropertyContext& context,
                                          RelaxedStructure* fallback) {
  context.uses(element);
  const auto references = target.find("references");
  if (references) references->allow_keys(context.potential().elements());
  if (const auto given = references ? references->find(element) : std::nullopt) {
    if (given->is_number()) return std::make_shared<Reservoir>(given->number());
    Material& source = context.material(*given);
    if (distinct_elements(source.crystal.primitive) != std::vector{element}) {
      given->fail(fmt::format("must be a crystal of {} alone, or an energy per atom", element));
    }
    return std::make_shared<Reservoir>(source.bulk);
  }
  if (fallback != nullptr) return std::make_shared<Reservoir>(*fallback);
  const double pressure = material.bulk.pressure();
  using Shared = std::shared_ptr<Reservoir>;
  return context.shared<Shared>(fmt::format("reservoir {} {}", element, pressure), [&] {
    return std::make_shared<Shared>(std::make_shared<Reservoir>(element, pressure, context));
  });
}

}  // namespace bornfit
