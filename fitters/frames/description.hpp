#pragma once

#include "structures/io/dft/configuration.hpp"

namespace bornfit {

/// Frames, elements, keys and units, ranges, what was left out, and outliers by file and frame.
std::string describe_data(const std::string& title, const std::vector<DataFile>& files);

}  // namespace bornfit
