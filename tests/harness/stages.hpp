#pragma once

#include "fitters/search/fit.hpp"

namespace bornfit::testing {

/// Runs a recipe's stages alone, with no priors, sources or repair.
inline Checkpoint run_stages(const Recipe& recipe, std::uint64_t seed, int threads) {
  Checkpoint state = start_fit(recipe, seed);
  while (state.stage < recipe.stages.size()) run_stage(recipe, state, {.threads = threads});
  return state;
}

}  // namespace bornfit::testing
