#include "lib/engine/kernels/radial_table.hpp"

#include "support/log.hpp"

namespace bornfit {

std::vector<EamFunctions> radial_groups(const Potential& potential) {
  std::vector<EamFunctions> groups;
  std::vector<const PairFunctions*> pairs;
  for (const auto& term : potential.terms()) {
    const EamFunctions own = term->eam_functions().value_or(EamFunctions{});
    pairs.insert(pairs.end(), own.pairs.begin(), own.pairs.end());
    if (own.embedding != nullptr) groups.push_back({own.embedding, own.densities, {}});
  }
  if (groups.empty() && !pairs.empty()) groups.emplace_back();
  if (!groups.empty()) groups.front().pairs = std::move(pairs);
  return groups;
}

std::vector<const Function*> pair_functions(const EamFunctions& group, int first, int second) {
  std::vector<const Function*> functions;
  for (const PairFunctions* pairs : group.pairs) {
    if (const Function* phi = pairs->get(first, second)) functions.push_back(phi);
  }
  return functions;
}

std::vector<const Function*> density_functions(const EamFunctions& group, int host, int neighbour) {
  if (group.densities == nullptr || group.densities->get(host, neighbour) == nullptr) return {};
  return {group.densities->get(host, neighbour)};
}

double radial_cutoff(const EamFunctions& group, std::span<const double> parameters,
                     std::span<const int> types) {
  double cutoff = group.densities != nullptr ? group.densities->cutoff(parameters, types) : 0;
  for (const PairFunctions* pairs : group.pairs) {
    cutoff = std::max(cutoff, pairs->cutoff(parameters, types));
  }
  return cutoff;
}

RadialGrid RadialGrid::past(double cutoff, const std::vector<const Function*>& functions) {
  constexpr double longest = 1.2e-3;
  double step = 1e-3;
  for (const Function* function : functions) {
    if (const double own = function->form().grid_step(); own >= longest / 50) {
      step = own / std::ceil(own / longest);
      break;
    }
  }
  return {step, 0, static_cast<int>(std::max(cutoff, 0.0) / step) + 2};
}

std::span<const std::array<double, 4>> Tabulator::tabulate(
    std::span<const Function* const> functions, std::span<const double> parameters,
    const RadialGrid& grid, double tolerance) {
  const WarningCapture the_grid_may_reach_further_than_any_atom;
  // Each knot is followed by the point of its interval where a cubic's slope is furthest out.
  constexpr double probe = 0.2113;
  points_.resize(2 * grid.count + 1);
  for (int k = 0; k < std::ssize(points_); ++k) {
    const int knot = grid.first + k / 2;
    points_[k] = (knot + (k % 2) * probe) * grid.step;
  }
  values_.resize(points_.size());
  sums_.assign(points_.size(), {});
  for (const Function* function : functions) {
    function->evaluate<double>(parameters, points_, values_);
    for (std::size_t k = 0; k < points_.size(); ++k) sums_[k] += values_[k];
  }

  cubics_.resize(grid.count);
  for (std::size_t k = 0; k < cubics_.size(); ++k) {
    const Jet<double>& low = sums_[2 * k];
    const Jet<double>& exact = sums_[2 * k + 1];
    const Jet<double>& high = sums_[2 * k + 2];
    auto& c = cubics_[k];
    c = hermite(low.value, low.first * grid.step, high.value, high.first * grid.step);
    const double value = c[0] + probe * (c[1] + probe * (c[2] + probe * c[3]));
    const double slope = (c[1] + probe * (2 * c[2] + 3 * probe * c[3])) / grid.step;
    const double error = std::abs(value - exact.value) + std::abs(slope - exact.first);
    if (!(error < tolerance * (1 + std::abs(exact.first)))) {
      c.fill(std::numeric_limits<double>::quiet_NaN());
    }
  }
  return cubics_;
}

}  // namespace bornfit
