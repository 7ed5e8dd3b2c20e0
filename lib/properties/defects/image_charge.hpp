#pragma once

#include "lib/properties/models/relaxed_structure.hpp"

namespace bornfit {

/// The energy of a unit charge with its periodic images and their neutralising background, eV, in
/// the supercell `rows` of a crystal, which screens it by its dielectric tensor. A charged defect's
/// cell holds that times the square of its charge: Leslie and Gillan, J. Phys. C 18, 973 (1985).
/// Ions screen only if they `relax`, in a trial that lets them.
template <class T>
T image_charge_energy(RelaxedStructure& crystal, const Trial<T>& trial, const IntMat3& rows,
                      bool relax = true);

}  // namespace bornfit
