#pragma once

#include "fitters/objective/condensation.hpp"
#include "fitters/recipe/recipe.hpp"

namespace bornfit {

/// If every free parameter is linear, the recipe with its DFT data and smoothness condensed into
/// one equation for each parameter that validation keeps. Otherwise the recipe as it is.
/// The last three arguments are those of Condensation.
Recipe condense(
    Recipe recipe, int threads,
    const std::function<void(const std::string&)>& on_progress = [](const std::string&) {},
    Ranks* ranks = nullptr, Journal* journal = nullptr);

}  // namespace bornfit
