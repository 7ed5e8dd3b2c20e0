#include "fitters/recipe/measured.hpp"

#include <nlohmann/json.hpp>

#include "fitters/objective/priors.hpp"
#include "lib/analysis/check.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

JsonNode table() {
  return JsonNode::parse(bundled_files().at("metals.json"), "the table of metals");
}

}  // namespace

std::optional<MeasuredMetal> measured_metal(const Crystal& crystal, const std::string& name) {
  const std::string& element = crystal.primitive.elements.front();
  const JsonNode all = table();
  const auto row = all.at("metals").find(element);
  if (!row || !is_simple_metal(crystal)) return std::nullopt;
  MeasuredMetal metal{
      fmt::format("{}:{}:{}", row->at("structure").string(), element, row->at("a").number()),
      row->at("melting_point").number()};
  if (row->has("c")) metal.structure += fmt::format(",{}", row->at("c").number());
  if (load_crystal(metal.structure).space_group.number != crystal.space_group.number)
    return std::nullopt;

  for (const auto& [property, value] : row->members()) {
    if (property == "structure" || property == "melting_point") continue;
    Json target = {{"structure", name}, {"property", property}};
    double tolerance = usual_tolerance(property, value.number());
    if (property == "surface_energy") {
      // A face of middling energy stands for the average, which is known to about a tenth.
      target["miller"] = row->has("c") ? "10-10" : "100";
      tolerance = 0.1 * value.number();
    }
    target["target"] = value.json();
    target["tolerance"] = rounded_to(tolerance, 2);
    const JsonNode sources = all.at("sources");
    target["source"] = sources.string_or(property, sources.at("*").string());
    metal.targets.push_back(JsonNode::wrap(std::move(target), all.source(), element));
  }
  return metal;
}

std::vector<std::string> measured_metals() {
  std::vector<std::string> names;
  for (const auto& [element, row] : table().at("metals").members())
    names.push_back(row.at("structure").string() + ":" + element);
  return names;
}

}  // namespace bornfit
