#pragma once

#include "fitters/objective/data_set.hpp"

namespace bornfit {

/// The frames of several files, as the inspection left them.
struct FrameSet {
  std::vector<Configuration> frames;
  /// What was read and what was left out, to show to the user.
  std::string description;
};

/// The frames that a "configurations" section, or the command line, names under `key`: "train" or
/// "test". Only the latter may be empty. Each is read once for a recipe.
std::shared_ptr<const FrameSet> read_frames(const JsonNode& section, const std::string& key,
                                            const RecipeOptions& options);
/// For a command that has no recipe: the files and folders of `options.train`.
FrameSet read_frames(const RecipeOptions& options);

/// The place of a node's string among `names`, or an error that lists them.
std::size_t index_among(const JsonNode& node, const std::vector<std::string>& names);

}  // namespace bornfit
