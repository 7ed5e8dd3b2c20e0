#pragma once

#include "lib/properties/models/phase_search.hpp"

namespace bornfit {

/// Relaxes random cells with the composition of `like` and about its density (Pickard and Needs,
/// J. Phys.: Condens. Matter 23, 053201, 2011), and returns the distinct minima, lowest first.
/// The cells hold up to 8 atoms, or 10 in a compound. The result does not depend on `threads`.
std::vector<Phase> random_phases(const Potential& potential, const Structure& like, double pressure,
                                 int cells, int threads);

}  // namespace bornfit
