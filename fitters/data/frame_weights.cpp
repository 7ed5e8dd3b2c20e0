#include "fitters/data/frame_weights.hpp"

namespace bornfit {

ByQuantity read_quantities(const JsonNode& node, ByQuantity values) {
  if (node.is_object()) node.allow_keys({"energy", "force", "stress"});
  const auto read = [&](const char* key, double& value) {
    const std::optional<JsonNode> given = node.is_object() ? node.find(key) : node;
    if (given && (value = given->number()) < 0) given->fail("must not be negative");
  };
  read("energy", values.energy);
  read("force", values.force);
  read("stress", values.stress);
  return values;
}

FrameWeights::FrameWeights(const JsonNode& section) {
  if (const auto node = section.find("weights")) base_ = read_quantities(*node, base_);
  if (const auto node = section.find("groups")) groups_ = node->members();
}

ByQuantity FrameWeights::operator()(const Configuration& frame) const {
  ByQuantity factors{1, 1, 1};
  for (const auto& [pattern, node] : groups_) {
    if (matches(pattern, frame.group)) factors = read_quantities(node, factors);
  }
  const auto [energy, force, stress] = frame.part_weights;
  return {frame.energy ? frame.weight * energy * factors.energy * base_.energy : 0,
          frame.forces.empty() ? 0 : frame.weight * force * factors.force * base_.force,
          frame.stress ? frame.weight * stress * factors.stress * base_.stress : 0};
}

void FrameWeights::check_groups(std::set<std::string> names) const {
  for (const auto& [pattern, node] : groups_) {
    if (std::ranges::any_of(names, std::bind_front(matches, pattern))) continue;
    names.erase("");
    node.fail(fmt::format("no training configuration is in this group; {}",
                          names.empty() ? "a frame's config_type names its group"
                                        : suggest(pattern, {names.begin(), names.end()})));
  }
}

}  // namespace bornfit
