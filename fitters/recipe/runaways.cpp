#include "fitters/recipe/runaways.hpp"

namespace bornfit {

// A generated recipe's bounds are the plausible range of each parameter, and a fit may rest on one.
// Another program's job has no bounds, so a result that rests on one means nothing.
std::vector<std::string> runaway_parameters(const Recipe& recipe, std::span<const double> values) {
  constexpr double most_growth = 1000, on_bound = 1e-6;
  const std::string ending = std::filesystem::path(recipe.document.source()).extension().string();
  const bool unbounded = Registry<RecipeReaderEntry>::find(lowercase(ending)) != nullptr;
  if (!unbounded && !recipe.generated) return {};
  std::vector<std::string> problems;
  for (const FreeParameter& free : recipe.free) {
    const double start = recipe.potential.values()[free.index], value = values[free.index];
    const double x = free.variable_at(value);
    // A bound of zero is there to keep a sign.
    const bool at_bound = (x < on_bound && free.min != 0) || (x > 1 - on_bound && free.max != 0);
    const bool grew = free.logarithmic && value > most_growth * start;
    if (!grew && !(unbounded && at_bound)) continue;
    problems.push_back(fmt::format(
        "{} ran away from {:.6g} to {:.6g}, so the targets do not determine it; fix it, add "
        "targets, or start from a better value",
        recipe.potential.parameters()[free.index].name, start, value));
  }
  return problems;
}

}  // namespace bornfit
