#pragma once

#include "fitters/objective/data_set.hpp"

namespace bornfit {

/// The frames of several files, as the inspection left them.
struct FrameSet {
  std::vector<Configuration> frames;
  /// What was read and what was left out, to show to the user.
  std::string description;
};

/// For a command that has no recipe: the files and folders of `options.train`.
FrameSet read_frames(RecipeOptions options);

}  // namespace bornfit
