#pragma once

#include <atomic>

#include "fitters/search/checkpoint.hpp"

namespace bornfit {

struct FitControl {
  /// 0 for every core. The result does not depend on it.
  int threads = 0;
  /// If not null, each of these runs the same fit and does a share. Nor does it depend on them.
  Ranks* ranks = nullptr;
  /// When it becomes true, the fit calls `on_progress` once more and returns.
  const std::atomic<bool>* interrupt = nullptr;
  /// Called after each step, whose record is the last of the history.
  std::function<void(const Checkpoint&)> on_step;
  /// Called a few times a second, from one thread at a time.
  std::function<void(const Checkpoint&)> on_progress;
  /// Told, a line at a time, what the check and the repair are doing.
  std::function<void(const std::string&)> on_note;
  /// Whether data that depend on the potential are sampled anew.
  bool resamples = true;
  /// The fit pauses before this stage.
  std::size_t end = std::numeric_limits<std::size_t>::max();
};

/// The state of a fit that has not begun.
Checkpoint start_fit(const Recipe& recipe, std::uint64_t seed);

/// Runs the recipe's stages on from `state`. True if they all finished, and then the fitted
/// parameters are state.settled; false if interrupted.
bool run_fit(const Recipe& recipe, Checkpoint& state, const FitControl& control = {});

/// The values that a stage's scan takes in one of its combinations, in the order of the scans.
std::vector<double> scan_values(const Stage& stage, std::size_t combination);

}  // namespace bornfit
