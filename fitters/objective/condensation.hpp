#pragma once

#include "fitters/objective/variables.hpp"

namespace bornfit {

class Journal;

/// Data that are linear in every free parameter say no more than one equation for each parameter.
/// This is the request for those equations, and what comes of it besides: docs/ace.md.
struct Condensation {
  /// With the widest priors first. Those that validation leaves out are taken off the end.
  Variables variables;
  /// The rows [∂r/∂value, −r] of priors other than the parameters' own, such as smoothness.
  Matrix<double> prior_rows;
  /// For errors.
  JsonNode recipe;
  ThreadPool& pool;
  /// Called often, with what is being done. It may throw to stop the work.
  std::function<void(const std::string&)> on_progress = [](const std::string&) {};
  /// If not null, these all make the same request, and divide the frames among them.
  Ranks* ranks = nullptr;
  /// If not null, it keeps the equations.
  Journal* journal = nullptr;
  /// Set to a few displacements of the parameter vector, each as likely as any, given the data.
  std::vector<std::vector<double>> committee;
};

/// A direction for each free parameter, in the parameter's own unit.
inline std::vector<Direction> unit_directions(Variables variables) {
  for (FreeParameter& free : variables.free) free = {free.index, 0, 1};
  std::vector<Direction> directions;
  variables.to_directions(std::vector<double>(variables.size()), directions);
  return directions;
}

}  // namespace bornfit
