// result.json.

#include "workflows/fit/result.hpp"
#include "workflows/report/report.hpp"

namespace bornfit {
namespace {

Json describe_target(const Target& target, double computed) {
  Json row = {{"structure", target.structure},
              {"property", target.property},
              {"label", target.label},
              {"unit", target.unit}};
  if (target.kind != Target::Kind::guard) row["target"] = target.value;
  if (target.min) row["min"] = *target.min;
  if (target.max) row["max"] = *target.max;
  row["value"] = computed;
  row["weight"] = target.kind == Target::Kind::held_out ? 0 : target.weight;
  row["met"] = target.met(computed);
  if (target.kind != Target::Kind::guard) {
    row["tolerance"] = target.tolerance;
    row["held_out"] = target.kind == Target::Kind::held_out;
  }
  if (target.published) row["published"] = *target.published;
  return row;
}

Json describe_repair(const FitResult& result) {
  Json repair = {{"checks", result.checks},
                 {"restarts", result.restarts},
                 {"guards", Json::array()},
                 {"structures", Json::object()}};
  for (const auto& [guard, value] : result.added_guards) {
    Json row = describe_target(guard, value);
    row["guard"] = guard.node.json();
    repair["guards"].push_back(std::move(row));
  }
  for (const auto& [name, node] : result.added_structures) repair["structures"][name] = node.json();
  return repair;
}

Json to_object(const FitResult::NamedValues& values) {
  Json object = Json::object();
  for (const auto& [name, value] : values) object[name] = value;
  return object;
}

}  // namespace

Json to_json(const FitResult& result) {
  const Checkpoint& state = result.state;
  Json document = {{"format_version", FitResult::format_version},
                   {"recipe", result.potential.name()},
                   {"seed", state.seed},
                   {"residual", result.residual},
                   {"unit_weight_residual", to_object(result.unit_weight_residuals)},
                   {"converged", state.settled.converged},
                   {"evaluations", state.evaluations},
                   {"problems", result.problems},
                   {"notes", result.notes}};
  for (const char* key : {"targets", "guards", "priors", "parameters", "undetermined", "history"})
    document[key] = Json::array();
  for (const auto& [key, rows] : {std::pair{"targets", &result.targets},
                                  {"guards", &result.guards},
                                  {"priors", &result.priors}}) {
    for (const auto& [target, value] : *rows)
      document[key].push_back(describe_target(target, value));
  }
  document["repair"] = describe_repair(result);
  if (!result.choices.empty()) document["choices"] = result.choices;
  for (const FitResult::Fitted& free : result.parameters) {
    Json row = {{"name", free.name}, {"value", free.value}};
    if (free.min && free.max) row.update({{"min", *free.min}, {"max", *free.max}});
    if (!free.on_bound.empty()) row["on_bound"] = free.on_bound;
    document["parameters"].push_back(std::move(row));
  }
  for (const auto& changes : result.undetermined)
    document["undetermined"].push_back(to_object(changes));
  for (const auto& [stage, method, relaxed, evaluations, residual] : state.history) {
    document["history"].push_back({{"stage", stage},
                                   {"method", method},
                                   {"relaxed", relaxed},
                                   {"evaluations", evaluations},
                                   {"residual", residual}});
  }
  for (const auto& [stage, values, residual] : result.scan) {
    document["scan"].push_back(
        {{"stage", stage}, {"values", to_object(values)}, {"residual", residual}});
  }
  for (const auto& [name, report] : result.data) document[name].update(report.data);
  if (result.uncertainty) document["uncertainty"] = to_json(*result.uncertainty, result.potential);
  if (result.verdict) document["check"] = to_json(*result.verdict);
  return document;
}

}  // namespace bornfit
