#pragma once

#include "lib/properties/models/phases.hpp"

namespace bornfit {

/// The energy, eV, of the model's structure with every length times `scale`, which `state` becomes.
/// Only the electrons relax; it is NaN where those have no minimum.
double scaled_energy(Model& model, const Coordinates& electrons, std::span<const double> parameters,
                     double scale, State<double>& state);
/// The same per atom, for each of `scales`.
std::vector<double> scaled_energies(const Potential& potential, const Structure& structure,
                                    const std::vector<double>& scales);

/// Scaled to the lowest minimum of the energy between 0.8 and 1.3 times its lengths, if any.
Structure well_sized(const Potential& potential, const Structure& structure);

/// A relaxed structure.
struct Phase {
  /// "B2 FeAl".
  std::string name;
  Structure structure;
  /// Per atom, eV.
  double enthalpy = 0;
};

/// Those that any of the phases has, in alphabetical order.
std::vector<std::string> elements_of(std::span<const Phase> phases);
bool has_several_compositions(std::span<const Phase> phases);

/// None if it does not relax.
std::optional<Phase> relaxed_phase(const Potential& potential, const Structure& structure,
                                   std::string name, RelaxedStructure::Settings settings);

/// The end of a relaxation from a slightly disordered copy of a relaxed structure's state, if that
/// lies lower: the state was then a saddle, held by its symmetry.
/// If `shifts` are given, by atom, it starts from those in place of a random nudge.
std::optional<Phase> below_saddle(RelaxedStructure& system, const Trial<double>& trial,
                                  bool with_cell, std::span<const Vec3> shifts = {});

/// Every neutral prototype of just these elements that relaxes, lowest first. If `like` is not
/// null, only those of its composition. `most_atoms` limits the primitive cell.
std::vector<Phase> relaxed_prototypes(const Potential& potential,
                                      const std::vector<std::string>& elements,
                                      const Structure* like, double pressure,
                                      std::size_t most_atoms);

}  // namespace bornfit
