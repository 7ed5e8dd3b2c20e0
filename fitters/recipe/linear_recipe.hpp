#pragma once

#include "fitters/recipe/recipe.hpp"

namespace bornfit {

/// If every free parameter is linear, the recipe with its DFT data and smoothness condensed into
/// one equation for each parameter that validation keeps. Otherwise the recipe as it is.
/// `on_progress` is called often, and may throw to stop the work.
Recipe condense(
    Recipe recipe, int threads,
    const std::function<void(const std::string&)>& on_progress = [](const std::string&) {});

}  // namespace bornfit
