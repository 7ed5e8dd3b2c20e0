#pragma once

#include "lib/properties/models/context.hpp"

namespace bornfit {

/// A primitive cell of a prototype, sized from atomic radii. It is much quicker to make than a
/// Crystal. Throws an InputError that starts with `place`.
Structure primitive_prototype(std::string_view name, const std::vector<std::string>& elements,
                              std::string_view place);

/// The same for each order of the elements that gives another crystal: one for B1, two for B81.
std::vector<Structure> distinct_orderings(std::string_view name, std::vector<std::string> elements,
                                          std::string_view place);

/// Two atoms alone, `distance` Å apart, or else the sum of their covalent radii.
Structure make_dimer(const std::string& first, const std::string& second,
                     std::optional<double> distance = std::nullopt);

/// Scaled to a volume per atom in Å³.
Structure with_volume(Structure structure, double volume_per_atom);

inline double volume_per_atom(const Structure& structure) {
  return structure.volume() / static_cast<double>(structure.size());
}

/// In e; zero unless the potential has fixed charges.
double fixed_charge(const Potential& potential, const std::string& element);
double fixed_charge(const Potential& potential, const Structure& structure);
/// Whether the fixed charges of the structure, if it has any, add up to zero.
bool is_neutral(const Potential& potential, const Structure& structure);

/// Whether the elements come in the same proportions.
bool same_composition(const Structure& first, const Structure& second);

template <class T>
T enthalpy_per_atom(RelaxedStructure& system, const Trial<T>& trial) {
  return system.enthalpy(trial) / static_cast<double>(system.structure().size());
}

/// Where atoms of one element come from or go to: it gives their chemical potential.
class Reservoir {
 public:
  /// At a fixed energy per atom, eV.
  explicit Reservoir(double energy) : fixed_(energy) {}
  /// At the energy per atom of a crystal.
  explicit Reservoir(RelaxedStructure& crystal) : crystals_{&crystal} {}
  /// The lowest of the context's crystals of that element alone at that pressure. If it has
  /// none, the lowest of fcc, bcc, hcp, diamond and the dimer.
  Reservoir(const std::string& element, double pressure, PropertyContext& context);

  template <class T>
  T energy(const Trial<T>& trial);

 private:
  double fixed_ = 0;
  std::vector<RelaxedStructure*> crystals_;
  /// Guesses, any but one of which may fail to relax.
  std::vector<std::unique_ptr<RelaxedStructure>> guesses_;
};

/// The two symbols of a target's "elements".
std::vector<std::string> read_dimer_elements(const JsonNode& target, PropertyContext& context);

/// What a target's "references" gives for the element, a structure's name or an energy; if it
/// gives nothing, `fallback` if that is not null, and else the element's lowest form.
std::shared_ptr<Reservoir> read_reservoir(const JsonNode& target, const std::string& element,
                                          Material& material, PropertyContext& context,
                                          RelaxedStructure* fallback = nullptr);

}  // namespace bornfit
