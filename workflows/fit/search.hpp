#pragma once

#include "fitters/search/repair.hpp"
#include "workflows/fit/job.hpp"

namespace bornfit {

struct Searched {
  /// It has a verdict if the job asks for one.
  Repaired fit;
  /// Sentences on the forms that were tried, if the recipe had a choice.
  std::vector<std::string> choices;
};

/// Fits the recipe, and each that it falls back on, until one is flawless. Shows the progress, and
/// keeps a checkpoint and the best potential so far in the job's folder.
Searched search(const FitJob& job, const Recipe& recipe, Checkpoint state);

}  // namespace bornfit
