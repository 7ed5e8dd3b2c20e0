#pragma once

#include "fitters/search/fit.hpp"

namespace bornfit {

/// How good a fit is. The members are in order of importance, and less is better.
struct Standing {
  /// The recipe's guards that are broken, and its structures that do not relax.
  std::size_t problems = 0;
  /// Whether guards have raised the residual far above that of the first search.
  bool spoilt = false;
  /// Of the check.
  std::size_t faults = 0;
  /// Whether the residual is above what the recipe's repair calls good enough.
  bool too_high = false;
  /// Targets that are not within their tolerances.
  std::size_t misses = 0;
  /// Those that a guard could mend.
  std::size_t warnings = 0;
  /// Priors beyond the recipe's limit.
  std::size_t surprises = 0;
  /// F, without priors and added guards.
  double residual = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): the defaulted operator compares with 0.
  std::partial_ordering operator<=>(const Standing&) const = default;
  /// Whether the repair has nothing to do.
  bool sound() const { return problems + faults + warnings == 0 && !too_high && !spoilt; }
  bool flawless() const { return sound() && misses + surprises == 0; }
};

/// A fit after its repair.
struct Repaired {
  /// With the priors, guards and structures that were added for this outcome.
  Recipe recipe;
  /// The search's, with this outcome as `settled` and the repair's steps in its history.
  Checkpoint state;
  Standing standing;
  /// Unless the recipe turns the repair off.
  std::optional<Verdict> verdict;
  /// Over the whole repair.
  int checks = 0, restarts = 0;
  /// The least residual of a repair that was given up for spoiling the fit.
  std::optional<double> spoilt_residual;
};

/// Runs the recipe's stages on from `state`, and repairs the outcome as docs/repair.md describes.
/// The priors settle what the targets leave free. Then each fault that the check finds becomes a
/// guard, until none is left or the recipe's budget is spent. The best outcome is returned, or
/// nothing if it was interrupted. `state` is left as the search had it, to resume from.
std::optional<Repaired> fit_and_repair(const Recipe& recipe, Checkpoint& state,
                                       const FitControl& control = {});

/// The check that follows a fit: of the recipe's crystals, and against its DFT data.
Verdict check_fit(const Recipe& recipe, const Potential& potential, const FitControl& control);

}  // namespace bornfit
