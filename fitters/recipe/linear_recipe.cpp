#include "fitters/recipe/linear_recipe.hpp"

namespace bornfit {
namespace {

bool is_a_prior(const std::pair<std::string, std::shared_ptr<const DataSet>>& data) {
  return data.second->weakened(1) != nullptr;
}

Matrix<double> prior_rows_of(const Recipe& recipe, const Variables& variables) {
  std::vector<std::unique_ptr<ResidualBlock>> blocks;
  std::size_t count = 0;
  for (const auto& data : recipe.data) {
    if (is_a_prior(data)) count += blocks.emplace_back(data.second->make_block())->size();
  }
  Matrix<double> rows(count, variables.size() + 1);
  const std::vector<Direction> directions = unit_directions(variables);
  std::size_t first = 0;
  for (const auto& block : blocks) {
    std::vector<double> residuals(block->size());
    block->evaluate({variables.base, true, residuals, &rows, first, directions});
    for (const double residual : residuals) rows.row(first++).back() = -residual;
  }
  return rows;
}

/// Leaves only these parameters free.
void keep_free(Recipe& recipe, const std::vector<FreeParameter>& kept) {
  std::set<std::size_t> indices;
  for (const FreeParameter& free : kept) indices.insert(free.index);
  const auto is_dropped = [&](const FreeParameter& free) { return !indices.contains(free.index); };
  std::erase_if(recipe.free, is_dropped);
  std::erase_if(recipe.repair.polish.free, is_dropped);
  for (Stage& stage : recipe.stages) {
    std::erase_if(stage.free, is_dropped);
    if (!stage.repair) continue;
    const auto plan = std::make_shared<RepairPlan>(*stage.repair);
    std::erase_if(plan->polish.free, is_dropped);
    stage.repair = plan;
  }
}

}  // namespace

Recipe condense(Recipe recipe, int threads,
                const std::function<void(const std::string&)>& on_progress, Ranks* ranks,
                Journal* journal) {
  // A scan changes what the equations were built on.
  const auto scans = [](const Stage& stage) { return !stage.scans.empty(); };
  if (std::ranges::all_of(recipe.free, &FreeParameter::linear) &&
      std::ranges::none_of(recipe.stages, scans)) {
    Variables variables{recipe.free,
                        recipe.ties,
                        {recipe.potential.values().begin(), recipe.potential.values().end()}};
    std::ranges::stable_sort(variables.free, std::greater{}, &FreeParameter::prior_width);
    ThreadPool pool(threads);
    Condensation request{
        variables, prior_rows_of(recipe, variables), recipe.document, pool, on_progress, ranks,
        journal};
    for (auto& data : recipe.data) {
      std::shared_ptr<const DataSet> condensed = data.second->condensed(request);
      if (!condensed) continue;
      data.second = std::move(condensed);
      std::erase_if(recipe.data, is_a_prior);
      keep_free(recipe, request.variables.free);
      recipe.committee = std::move(request.committee);
      // The data and their own prior settle every parameter.
      if (!recipe.document.has("priors")) recipe.repair.adds_priors = false;
      return recipe;
    }
  }
  const auto has_prior = [](const FreeParameter& free) { return std::isfinite(free.prior_width); };
  if (std::ranges::any_of(recipe.free, has_prior)) {
    recipe.document.fail(
        R"(a "prior_width" needs validation, and that needs "configurations" with the squared )"
        R"("loss", no "scan", and no free parameter that is not linear)");
  }
  return recipe;
}

}  // namespace bornfit
