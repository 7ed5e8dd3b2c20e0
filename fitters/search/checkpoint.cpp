#include "fitters/search/checkpoint.hpp"

#include "support/io/files.hpp"

namespace bornfit {
namespace {

using Outcome = Checkpoint::Outcome;

/// FNV-1a of the recipe's content, so comments and layout may change between runs.
std::string fingerprint(const Recipe& recipe) {
  std::uint64_t hash = 0xCBF29CE484222325ULL;
  // These two only act after the search. A recipe's own priors are among its targets.
  Json searched = recipe.document.json();
  searched.erase("repair");
  searched.erase("priors");
  std::string text = searched.dump();
  for (const Target& target : recipe.targets) text += target.node.json().dump();
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3ULL;
  return fmt::format("{:016x}", hash);
}

/// Values go by name, so that a later version may number the parameters otherwise.
Json to_json(const Outcome& outcome, const Potential& potential) {
  Json result = Json::object();
  if (outcome.values.empty()) return result;
  for (std::size_t k = 0; k < outcome.values.size(); ++k) {
    result["values"][potential.parameters()[k].name] = outcome.values[k];
  }
  if (std::isfinite(outcome.residual)) result["residual"] = outcome.residual;
  result["converged"] = outcome.converged;
  return result;
}

Outcome read_outcome(const JsonNode& node, const Potential& potential) {
  Outcome outcome;
  const auto values = node.find("values");
  if (!values) return outcome;
  for (std::size_t k = 0; k < potential.values().size(); ++k) {
    outcome.values.push_back(
        values->number_or(potential.parameters()[k].name, potential.values()[k]));
  }
  outcome.residual = node.number_or("residual", outcome.residual);
  outcome.converged = node.at("converged").boolean();
  return outcome;
}

std::size_t read_index(const JsonNode& node,
                       std::size_t highest = std::numeric_limits<long>::max()) {
  return static_cast<std::size_t>(node.integer(0, static_cast<long>(highest)));
}

}  // namespace

const std::vector<double>& Checkpoint::best_values() const {
  const Outcome& best = step_best.residual < stage_best.residual ? step_best : stage_best;
  return best.values.empty() ? settled.values : best.values;
}

void write_checkpoint(const std::filesystem::path& path, const Checkpoint& checkpoint,
                      const Recipe& recipe) {
  Json document = {{"format_version", Checkpoint::format_version},
                   {"recipe", fingerprint(recipe)},
                   {"seed", checkpoint.seed},
                   {"fallbacks", checkpoint.fallbacks},
                   {"stage", checkpoint.stage},
                   {"run", checkpoint.run},
                   {"step", checkpoint.step},
                   {"evaluations", checkpoint.evaluations},
                   {"settled", to_json(checkpoint.settled, recipe.potential)},
                   {"stage_best", to_json(checkpoint.stage_best, recipe.potential)},
                   {"step_best", to_json(checkpoint.step_best, recipe.potential)},
                   {"candidates", checkpoint.candidates},
                   {"history", Json::array()},
                   {"scan", Json::array()}};
  for (const auto& [stage, method, relaxed, evaluations, residual] : checkpoint.history) {
    document["history"].push_back({{"stage", stage},
                                   {"method", method},
                                   {"relaxed", relaxed},
                                   {"evaluations", evaluations},
                                   {"residual", residual}});
  }
  for (const auto& [stage, combination, residual] : checkpoint.scan) {
    document["scan"].push_back(
        {{"stage", stage}, {"combination", combination}, {"residual", residual}});
  }
  for (const Outcome& outcome : checkpoint.finalists)
    document["finalists"].push_back(to_json(outcome, recipe.potential));
  write_text(path, to_text(document));
}

const Recipe& current_recipe(const Recipe& first, const Checkpoint& checkpoint) {
  const Recipe* recipe = &first;
  for (std::size_t k = 0; k < checkpoint.fallbacks && recipe->otherwise; ++k)
    recipe = recipe->otherwise.get();
  return *recipe;
}

Checkpoint read_checkpoint(const std::filesystem::path& path, const Recipe& first) {
  const JsonNode document = JsonNode::read(path);
  document.format_version(Checkpoint::format_version);
  Checkpoint checkpoint;
  checkpoint.fallbacks = document.integer_or("fallbacks", 0, 0, 1000);
  const Recipe& recipe = current_recipe(first, checkpoint);
  if (document.at("recipe").string() != fingerprint(recipe)) {
    document.fail(
        "this is the checkpoint of another recipe; fit without --resume, or to another --out");
  }
  checkpoint.seed = read_index(document.at("seed"));
  checkpoint.stage = read_index(document.at("stage"), recipe.stages.size());
  checkpoint.run = read_index(document.at("run"));
  checkpoint.evaluations = read_index(document.at("evaluations"));
  checkpoint.settled = read_outcome(document.at("settled"), recipe.potential);
  if (checkpoint.settled.values.empty()) document.at("settled").fail("has no values");
  checkpoint.stage_best = read_outcome(document.at("stage_best"), recipe.potential);
  checkpoint.step_best = read_outcome(document.at("step_best"), recipe.potential);
  if (const auto others = document.find("finalists")) {
    for (const JsonNode& node : others->items())
      checkpoint.finalists.push_back(read_outcome(node, recipe.potential));
    std::erase_if(checkpoint.finalists, [](const Outcome& other) { return other.values.empty(); });
  }
  if (checkpoint.stage < recipe.stages.size()) {
    const Stage& stage = recipe.stages[checkpoint.stage];
    checkpoint.step = read_index(document.at("step"), stage.steps.size() - 1);
    for (const JsonNode& candidate : document.at("candidates").items()) {
      checkpoint.candidates.push_back(candidate.numbers());
      if (checkpoint.candidates.back().size() != stage.free.size()) {
        candidate.fail(fmt::format("should have {} numbers", stage.free.size()));
      }
    }
  }
  for (const JsonNode& record : document.at("history").items()) {
    checkpoint.history.push_back(
        {record.at("stage").string(), record.at("method").string(), record.at("relaxed").boolean(),
         read_index(record.at("evaluations")), record.at("residual").number()});
  }
  for (const JsonNode& record : document.at("scan").items()) {
    checkpoint.scan.push_back({read_index(record.at("stage"), recipe.stages.size() - 1),
                               read_index(record.at("combination")),
                               record.at("residual").number()});
  }
  return checkpoint;
}

}  // namespace bornfit
