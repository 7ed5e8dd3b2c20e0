#pragma once

#include "fitters/data/training.hpp"

namespace bornfit {

/// An object with any of the three quantities, or one number for them all. None may be negative.
ByQuantity read_quantities(const JsonNode& node, ByQuantity values);

/// The "weights" and "groups" of a "configurations" section.
class FrameWeights {
 public:
  explicit FrameWeights(const JsonNode& section);

  /// The weights of a frame's energy, forces and stress: zero for any that it lacks.
  ByQuantity operator()(const Configuration& frame) const;
  /// Refuses a pattern that fits none of these groups.
  void check_groups(std::set<std::string> names) const;

 private:
  ByQuantity base_{3000, 1, 0.2};
  std::vector<std::pair<std::string, JsonNode>> groups_;
};

}  // namespace bornfit
