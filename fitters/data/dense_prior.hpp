#pragma once

#include "fitters/data/training.hpp"
#include "fitters/objective/condensation.hpp"

namespace bornfit {

/// Far from its data a polynomial can fall by hundreds of eV. This adds to the request's prior rows
/// a rough guess at the energies of small, dense cells, which is so vague that it decides only what
/// the data leave open, and the measured energies of lone atoms: docs/ace.md.
void add_dense_prior(const Training& training, Condensation& request);

}  // namespace bornfit
