#pragma once

#include "fitters/recipe/gulp_recipe.hpp"
#include "structures/io/gulp_structure.hpp"

namespace bornfit::gulp {

/// Adds one of a fitting job's structures to a recipe, with the targets that GULP would have for
/// it. An energy whose shift is among the `shifts` goes there instead.
void add_structure(const Input& input, const Configuration& configuration, Json& recipe,
                   std::vector<FittingJob::Shift>& shifts, Refusals& refusals);

/// Adds the targets for those energies. The best shift is their weighted mean error, so the targets
/// are their differences from their weighted mean.
void add_shifted_energies(const FittingJob::Shift& shift, Json& recipe);

}  // namespace bornfit::gulp
