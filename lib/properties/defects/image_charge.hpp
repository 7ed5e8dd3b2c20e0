#pragma once

#include "support/vec3.hpp"

namespace bornfit {

/// The energy of a unit charge with its periodic images and their neutralising background, in a
/// medium of this dielectric tensor, eV. A charged defect's cell holds that times the square of its
/// charge: Leslie and Gillan, J. Phys. C 18, 973 (1985).
double image_charge_energy(const Mat3& cell, const Mat3& screening = Mat3::identity());

}  // namespace bornfit
