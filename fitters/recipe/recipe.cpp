#include "fitters/recipe/recipe.hpp"

#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// The file through the reader of its ending, or else as JSON from `folder` of the bundled data.
template <class Reader>
JsonNode read_document(const std::string& name, std::string_view folder,
                       const std::filesystem::path& base) {
  for (const auto& [ending, reader] : Registry<Reader>::all()) {
    if (lowercase(name).ends_with(ending)) {
      return reader.read(read_text(base / name), (base / name).string());
    }
  }
  return JsonNode::read_or_bundled(name, folder, base);
}

/// A list of targets, in which a string stands for those in that file.
void read_targets(const JsonNode& node, Target::Kind kind, const RecipeOptions& options,
                  std::vector<Target>& targets) {
  for (const JsonNode& item : node.is_string() ? std::vector{node} : node.items()) {
    if (!item.is_string()) {
      targets.push_back(read_target(item, kind));
      continue;
    }
    JsonNode file = read_document<TargetReaderEntry>(item.string(), "targets", options.base);
    if (file.is_object()) {
      file.format_version(Recipe::format_version);
      file.allow_keys({"$schema", "format_version", "description", "source", "targets"});
      file = file.at("targets");
    }
    for (const JsonNode& listed : file.items()) targets.push_back(read_target(listed, kind));
  }
}

/// Such a target was most likely meant for another choice of cell.
void warn_of_far_lengths(const Recipe& recipe) {
  for (const Target& target : recipe.targets) {
    const std::size_t axis =
        target.property.size() == 1 ? std::string_view("abc").find(target.property) : 3;
    if (axis > 2 || target.kind == Target::Kind::guard) continue;
    const Crystal& crystal =
        std::ranges::find(recipe.crystals, target.structure, &NamedCrystal::name)->crystal;
    const double given = norm(crystal.conventional_cell()[axis]);
    if (std::abs(std::log(target.value / given)) < 0.12) continue;
    warn(
        fmt::format("{}: the target is {} = {:g} Å, but the conventional cell of {}, in space "
                    "group {} ({}), has {:.4g} Å; check the cell and its symmetry",
                    target.node.place(), target.property, target.value, target.structure,
                    crystal.space_group.symbol, crystal.space_group.number, given));
  }
}

}  // namespace

bool Selection::includes(const std::string& name) const {
  return structures.empty() || std::ranges::find(structures, name) != structures.end();
}

bool Selection::includes(const Target& target) const {
  return target.kind != Target::Kind::held_out && includes(target.structure) &&
         std::ranges::none_of(
             skip, [&](const std::string& pattern) { return matches(pattern, target.property); });
}

Recipe load_recipe(const std::string& argument, RecipeOptions options) {
  const JsonNode document = read_document<RecipeReaderEntry>(argument, "recipes", options.base);
  if (is_file(options.base / argument)) options.base = (options.base / argument).parent_path();
  return read_recipe(document, std::move(options));
}

Recipe read_recipe(const JsonNode& given, RecipeOptions options) {
  options.files = std::make_shared<decltype(options.files)::element_type>();
  given.format_version(Recipe::format_version);
  std::vector<std::string> keys = Registry<SectionEntry>::names();
  keys.insert(keys.end(), {"$schema", "format_version", "name", "description", "source",
                           "potential", "parameters", "ties", "structures", "targets", "guards",
                           "stages", "tables", "compare_with"});
  given.allow_keys(keys);
  JsonNode document = given;
  for (const auto& [name, section] : Registry<SectionEntry>::all()) {
    if (document.has(name) && section.complete) {
      document = JsonNode::wrap(section.complete(document, options), given.source());
    }
  }

  std::optional<Potential> potential;
  std::vector<FreeParameter> free;
  std::vector<Tie> ties;
  read_parameters(document, options, potential, free, ties);
  const std::string stem = std::filesystem::path(given.source()).stem().string();
  Recipe recipe{document, document.string_or("name", stem), *potential, free, ties};
  recipe.base = options.base;

  if (const auto node = document.find("structures"))
    recipe.crystals = read_crystals(*node, options.base);
  if (const auto node = document.find("targets")) {
    read_targets(*node, Target::Kind::fitted, options, recipe.targets);
  }
  if (const auto node = document.find("guards")) {
    read_targets(*node, Target::Kind::guard, options, recipe.targets);
  }
  // Making each property finds what is wrong with its keys now, and not minutes into the fit.
  const TargetBlock check(recipe.potential, recipe.crystals, recipe.targets);
  warn_of_far_lengths(recipe);

  for (const auto& [name, section] : Registry<SectionEntry>::all()) {
    if (!document.has(name)) continue;
    if (auto data = section.make(document.at(name), recipe.potential, options)) {
      recipe.data.emplace_back(name, std::move(data));
    }
  }
  if (recipe.data.empty() && (!options.train.empty() || !options.test.empty())) {
    document.fail("--train and --test need a recipe that fits configurations, such as eam-forces");
  }
  recipe.stages = read_stages(recipe);
  return recipe;
}

}  // namespace bornfit
