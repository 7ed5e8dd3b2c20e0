#pragma once

#include "fitters/recipe/recipe.hpp"

namespace bornfit {

// What the repair adds to a recipe.

/// The general priors of each simple metal among the crystals, scaled by what `fitted` gives for
/// it. A crystal that the recipe lacks is added too.
void add_priors(Recipe& recipe, const std::vector<NamedCrystal>& crystals, const Potential& fitted);

/// A guard for each remedy of the finding. One that was added before is made stricter.
void add_guards(Recipe& recipe, const Finding& finding);

}  // namespace bornfit
