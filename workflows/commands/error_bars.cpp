#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "workflows/commands/command.hpp"
#include "workflows/fit/result.hpp"

namespace bornfit {
namespace {

/// The lengths and elastic constants that the crystal's symmetry leaves distinct, and a few more.
std::vector<std::string> usual_properties(const Crystal& crystal) {
  const int group = crystal.space_group.number;
  std::vector<std::string> names{"a"};
  if (group < 75) names.emplace_back("b");
  if (group < 195) names.emplace_back("c");
  names.insert(names.end(), {"energy_per_atom", "bulk_modulus", "C11", "C12", "C44"});
  if (group < 195) names.insert(names.end(), {"C13", "C33", "C66"});
  if (group >= 143 && group < 168) names.emplace_back("C14");
  if (group < 75) names.insert(names.end(), {"C22", "C23", "C55"});
  return names;
}

struct ErrorBarsCommand : Command {
  std::string folder;
  std::string structure;
  std::vector<std::string> surfaces;
  bool vacancy = false;

  void declare(Options& arguments) override {
    arguments.require("FOLDER", &folder, "The results of a fit that estimated its uncertainty");
    arguments.require("STRUCTURE", &structure, "A prototype such as bcc:Mo, or a structure file");
    arguments.allow("--surface", &surfaces, "Miller indices of a surface, such as 111").key =
        "surfaces";
    arguments.allow("--vacancy", &vacancy, "Add the formation energy of a vacancy");
    declare_json(arguments);
  }

  std::vector<Target> targets(const Crystal& crystal) const {
    std::vector<Json> wanted;
    for (const std::string& name : usual_properties(crystal))
      wanted.push_back({{"property", name}});
    for (const std::string& miller : surfaces) {
      wanted.push_back({{"property", "surface_energy"}, {"miller", miller}});
    }
    for (const std::string& element : distinct_elements(crystal.primitive)) {
      if (vacancy) wanted.push_back({{"property", "vacancy_energy"}, {"site", element}});
    }
    std::vector<Target> result;
    for (Json& target : wanted) {
      target.update({{"structure", structure}, {"target", 0}});
      result.push_back(read_target(JsonNode::wrap(target, structure), Target::Kind::fitted));
    }
    return result;
  }

  Reply run() override {
    const std::filesystem::path base = folder;
    const JsonNode result = JsonNode::read(base / "result.json");
    result.format_version(FitResult::format_version);
    if (!result.has("uncertainty")) {
      result.fail(
          R"(holds no uncertainty; fit with --bootstrap N, or with "uncertainty": {} in the recipe)");
    }
    const Potential potential = load_potential((base / "potential.json").string());
    const Uncertainty uncertainty = read_uncertainty(result.at("uncertainty"), potential);
    const Crystal crystal = in_conventional_frame(load_crystal(structure));
    const std::vector<Target> wanted = targets(crystal);
    const auto bars = property_error_bars(uncertainty, potential, {{structure, crystal}}, wanted);
    const Json document = {{"format_version", 1}, {"properties", to_json(wanted, bars)}};
    return {caller.wants_json ? to_text(document) : "95% intervals\n" + to_text(wanted, bars)};
  }
};

const Register<CommandEntry> error_bars_command{
    {"error-bars", "Predict a crystal's properties with a fit's uncertainty",
     make_command<ErrorBarsCommand>}};

}  // namespace
}  // namespace bornfit
