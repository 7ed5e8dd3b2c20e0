// `schema`: JSON Schemas for editors, from the frames in datasets/schemas and the registries.

#include "fitters/recipe/recipe.hpp"
#include "lib/properties/property.hpp"
#include "support/io/files.hpp"
#include "workflows/commands/command.hpp"

namespace bornfit {
namespace {

Json frame(const char* name) {
  return JsonNode::parse(*bundled_text("schemas", name), name).json();
}

Json parameter() { return {{"$ref", "#/definitions/parameter"}}; }

/// The names in a registry, each with the text that an editor shows for it.
template <class Entry, class Describe>
Json choice(Describe describe) {
  Json alternatives = Json::array();
  for (const auto& [name, entry] : Registry<Entry>::all()) {
    alternatives.push_back({{"const", name}, {"description", std::invoke(describe, entry)}});
  }
  return {{"anyOf", alternatives}};
}

/// Where `key` is `name`, the object may have `properties`, and those of `common`, and no others.
Json case_of(const char* key, const std::string& name, Json properties, const Json& common) {
  for (const auto& shared : common.items()) properties[shared.key()] = true;
  return {{"if", {{"required", {key}}, {"properties", {{key, {{"const", name}}}}}}},
          {"then", {{"properties", properties}, {"additionalProperties", false}}}};
}

/// A key whose example is a number is a parameter. The others may be anything.
Json parameters_of(const std::vector<std::string>& keys, const std::string& example) {
  const JsonNode given = JsonNode::parse("{" + example + "}", "an example");
  Json properties = Json::object();
  for (const std::string& key : keys) {
    properties[key] = given.has(key) && given.at(key).is_number() ? parameter() : Json(true);
  }
  return properties;
}

Json any_values(const std::vector<std::string>& keys) { return parameters_of(keys, ""); }

Json potential_schema() {
  Json schema = frame("potential");
  schema["definitions"]["term"]["properties"]["type"] = choice<TermEntry>(&TermEntry::description);
  Json& function = schema["definitions"]["function"];
  Json& common = function["properties"];
  common["form"] = choice<FormEntry>(&FormEntry::equation);
  common["cutoff"] = parameter();
  common["inner_cutoff"] = {{"type", "number"}};
  common["taper"] = choice<TaperEntry>(&TaperEntry::equation);
  for (const auto& entry : Registry<TaperEntry>::all()) {
    common.update(parameters_of(entry.second.keys, entry.second.example));
  }
  for (const auto& [name, form] : Registry<FormEntry>::all()) {
    function["allOf"].push_back(
        case_of("form", name, parameters_of(form.keys, form.example), common));
  }
  return schema;
}

Json recipe_schema() {
  Json schema = frame("recipe");
  Json definitions = potential_schema()["definitions"];
  definitions.update(schema["definitions"]);
  for (const std::string& name : Registry<SectionEntry>::names())
    schema["properties"].emplace(name, true);

  definitions["property"] = choice<PropertyEntry>([](const PropertyEntry& property) {
    const std::string& text = property.description.empty() ? property.name : property.description;
    return property.unit.empty() ? text : fmt::format("{} ({})", text, property.unit);
  });
  for (const char* kind : {"target", "guard"}) {
    Json& target = definitions[kind];
    for (const auto& [name, property] : Registry<PropertyEntry>::all()) {
      target["allOf"].push_back(
          case_of("property", name, any_values(property.keys), target["properties"]));
    }
  }

  definitions["method"] = choice<MethodEntry>(&MethodEntry::description);
  Json& step = definitions["step"];
  for (const auto& [name, method] : Registry<MethodEntry>::all()) {
    step["allOf"].push_back(case_of("method", name, any_values(method.keys), step["properties"]));
  }
  schema["definitions"] = definitions;
  return schema;
}

struct SchemaCommand : Command {
  std::string kind;

  void declare(Options& arguments) override {
    arguments.require("KIND", &kind, "recipe or potential");
  }

  Reply run() override {
    if (kind != "recipe" && kind != "potential") {
      throw InputError("schema: unknown kind \"{}\"; {}", kind,
                       suggest(kind, {"recipe", "potential"}));
    }
    return {to_text(kind == "recipe" ? recipe_schema() : potential_schema())};
  }
};

const Register<CommandEntry> schema{{"schema",
                                     "Print the JSON Schema of recipes or potentials, for editors",
                                     make_command<SchemaCommand>}};

}  // namespace
}  // namespace bornfit
