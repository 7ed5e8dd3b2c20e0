#pragma once

#include "fitters/recipe/recipe.hpp"

namespace bornfit {

/// A sentence for each parameter that the targets did not hold, in a recipe whose bounds bornfit
/// made up. Empty if the user gave the bounds. `values` are those of the fitted potential.
std::vector<std::string> runaway_parameters(const Recipe& recipe, std::span<const double> values);

}  // namespace bornfit
