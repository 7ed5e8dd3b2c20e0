#pragma once

#include "structures/io/dft/survey.hpp"

namespace bornfit {

/// Small cells of five prototypes of one element, or of two, most of them strained and shaken.
/// `shaken_cells` is the number of those for each prototype. They run from touching at the data's
/// closest distances up to `volume` for each atom, in Å³. Any closer, a nuclear core would take
/// over; any looser than the data, a guess from their repulsion would be far too low.
std::vector<Structure> dense_cells(const std::vector<std::string>& elements, const Survey& survey,
                                   double volume, int shaken_cells);

/// The screened repulsion of the nuclei within this range, eV per atom.
double nuclear_repulsion(const Structure& structure, double range);

}  // namespace bornfit
