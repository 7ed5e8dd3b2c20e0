#pragma once

#include "structures/io/dft/configuration.hpp"

namespace bornfit {

// What can be said of DFT data before any fit.

/// Frames, elements, keys and units, ranges, what was left out, and outliers by file and frame.
std::string describe_data(const std::string& title, const std::vector<DataFile>& files);

/// Warns if a file's stresses have the wrong sign, and refuses them, if they are `fitted`, when
/// their unit must be wrong.
void check_stresses(const DataFile& file, bool fitted);

}  // namespace bornfit
