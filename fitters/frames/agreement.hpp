#pragma once

#include "fitters/frames/correction.hpp"

namespace bornfit {

// Tests of whether the labels of DFT data agree with each other. Each check throws an InputError
// that names the cause, and passes what it cannot judge.

/// Frames that may share a convention or a fault: a file, a folder, a group, or the whole set.
struct SetPart {
  std::string name;
  bool is_file = false, is_group = false;
  /// The frames whose energies, forces and stresses are to be fitted.
  Frames energies, forces, stresses;
};

/// Whether the energies rise by the work that a model of the same frames' forces gives.
void check_forces_against_energies(const std::string& name, std::vector<Observation> energies);

/// Whether the forces of each part have the sign and size of the whole set's, which comes first.
void check_forces(std::span<const SetPart> parts, const RoughModel& model);

/// What is wrong with the sign or size of the stresses, to follow "the stresses". Empty if nothing
/// is. Without a model, it sees only whether they are absurd.
std::string stress_fault(const SetPart& part, const RoughModel* model);

/// Whether frames that are alike have the same energy, whichever part they are in. The sample is
/// in the order of reading.
void check_energy_zeros(std::span<const SetPart> parts, std::vector<Observation> sample);

/// The end of each refusal that rests on a rough model.
inline constexpr const char* unless_right =
    R"(If the data are right as they are, set "inspect": false under "configurations")";

}  // namespace bornfit
