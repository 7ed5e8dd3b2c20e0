// A crystal by space group, cell and sites, as JSON states it.
#include "structures/crystal/space_group.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

/// A number, or a fraction in a string: "1/3".
double read_coordinate(const JsonNode& node) {
  if (!node.is_string()) return node.number();
  const std::string text = node.string();
  const auto parts = split(text, '/');
  const auto above = parse_number(trim(parts.front()));
  const auto below = parse_number(trim(parts.back()));
  if (parts.size() != 2 || !above || !below || *below == 0) {
    node.fail("expected a number, or a fraction such as \"1/3\"");
  }
  return *above / *below;
}

AsymmetricSite read_site(const JsonNode& node) {
  node.allow_keys({"element", "position", "charge"});
  const auto position = node.at("position").items();
  if (position.size() != 3) node.at("position").fail("expected three fractional coordinates");
  return {
      node.at("element").string(),
      {{read_coordinate(position[0]), read_coordinate(position[1]), read_coordinate(position[2])}},
      node.number_or("charge", 0)};
}

CellParameters read_cell(const JsonNode& node) {
  node.allow_keys({"a", "b", "c", "alpha", "beta", "gamma"});
  for (const auto& member : node.members()) {
    if (member.second.number() <= 0) member.second.fail("must be positive");
  }
  return {node.at("a").number(),      node.number_or("b", 0),    node.number_or("c", 0),
          node.number_or("alpha", 0), node.number_or("beta", 0), node.number_or("gamma", 0)};
}

}  // namespace

CrystalDescription read_description(const JsonNode& node) {
  const JsonNode group = node.at("space_group");
  CrystalDescription description{
      group.is_string() ? group.string() : std::to_string(group.integer(1, 230)),
      static_cast<int>(node.integer_or("origin_choice", 0, 1, 2)), read_cell(node.at("cell"))};
  for (const JsonNode& site : node.at("sites").items())
    description.sites.push_back(read_site(site));
  return description;
}

}  // namespace bornfit
