// What the radial kernel works from: its tables, and the pairs of atoms that never move.
#include <numeric>

#include "lib/engine/kernels/radial_kernel.hpp"

namespace bornfit {
namespace {

std::vector<const Function*> all_functions(const EamFunctions& functions,
                                           std::span<const int> types) {
  std::vector<const Function*> all;
  for (const int i : types) {
    for (const int j : types) {
      for (const auto& list : {pair_functions(functions, i, j), density_functions(functions, i, j)})
        all.insert(all.end(), list.begin(), list.end());
    }
  }
  return all;
}

}  // namespace

RadialTables::RadialTables(const EamFunctions& given_functions,
                           std::span<const double> given_parameters,
                           std::span<const int> given_types)
    : RadialTables(given_functions, given_parameters, given_types,
                   RadialGrid::past(radial_cutoff(given_functions, given_parameters, given_types),
                                    all_functions(given_functions, given_types)),
                   fine_tolerance) {}

RadialTables::RadialTables(const EamFunctions& given_functions,
                           std::span<const double> given_parameters,
                           std::span<const int> given_types, const RadialGrid& given_grid,
                           double tolerance)
    : functions(given_functions),
      parameters(given_parameters),
      types(given_types.begin(), given_types.end()),
      grid(given_grid),
      cutoff(radial_cutoff(functions, parameters, types)),
      rows(types.size() * types.size() * grid.count) {
  for (const int type : types) stride = std::max(stride, type + 1);
  offsets.resize(static_cast<std::size_t>(stride) * stride);
  Tabulator tabulator;
  int first = 0;
  for (const int i : types) {
    for (const int j : types) {
      offsets[i * stride + j] = first - grid.first;
      const auto fill = [&](const std::vector<const Function*>& list, int column) {
        const auto cubics = tabulator.tabulate(list, parameters, grid, tolerance);
        for (int k = 0; k < grid.count; ++k) {
          Row& row = rows[first + k];
          for (int power = 0; power < 4; ++power) row.cubics[2 * power + column] = cubics[k][power];
          if (std::isnan(cubics[k][0])) row.cubics[0] = cubics[k][0];
        }
      };
      fill(density_functions(functions, i, j), 0);
      fill(pair_functions(functions, i, j), 1);
      first += grid.count;
    }
  }
}

FixedPairs::FixedPairs(const Structure& structure, std::vector<int> given_types, double radius,
                       double step)
    : types(std::move(given_types)), first_pair(types.size() + 1) {
  std::vector<AtomPair> pairs = find_pairs(structure, radius);
  for (AtomPair& pair : pairs) {
    if (types[pair.first] > types[pair.second]) pair = {pair.second, pair.first, -pair.image};
  }
  std::stable_sort(pairs.begin(), pairs.end(), [&](const AtomPair& a, const AtomPair& b) {
    return std::pair(a.first, types[a.second]) < std::pair(b.first, types[b.second]);
  });
  other.reserve(pairs.size());
  intervals.reserve(pairs.size());
  places.reserve(pairs.size());
  bonds.reserve(3 * pairs.size() + 1);
  std::map<std::pair<int, int>, std::vector<Run>> runs_by_types;
  for (int p = 0; p < std::ssize(pairs); ++p) {
    const AtomPair& pair = pairs[p];
    std::vector<Run>& runs = runs_by_types[{types[pair.first], types[pair.second]}];
    if (runs.empty() || runs.back().from != pair.first) runs.push_back({pair.first, p, p});
    ++runs.back().end;
    ++first_pair[pair.first + 1];
    const Vec3 bond = pair_vector(structure, pair);
    other.push_back(pair.second);
    intervals.push_back(static_cast<int>(norm(bond) / step));
    places.push_back({norm(bond) / step - intervals.back(), 1 / (norm(bond) * step)});
    bonds.insert(bonds.end(), {bond.x, bond.y, bond.z});
  }
  std::partial_sum(first_pair.begin(), first_pair.end(), first_pair.begin());

  bonds.push_back(0);
  for (auto& [key, runs] : runs_by_types)
    blocks.push_back({key.first, key.second, std::move(runs)});
}

}  // namespace bornfit
