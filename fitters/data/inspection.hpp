#pragma once

#include "fitters/frames/description.hpp"

namespace bornfit {

/// Refuses a file whose stresses are absurd.
void check_stresses(const DataFile& file, bool fitted);

}  // namespace bornfit
