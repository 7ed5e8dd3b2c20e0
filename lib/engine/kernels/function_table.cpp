#include "lib/engine/kernels/function_table.hpp"

namespace bornfit {

FunctionTable::FunctionTable(const Function& function, std::span<const double> parameters,
                             const RadialGrid& grid)
    : function_(&function),
      parameters_(parameters),
      per_step_(1 / grid.step),
      first_(grid.first),
      last_(grid.count - 0.5),
      cubics_(grid.count) {
  Tabulator tabulator;
  const auto cubics = tabulator.tabulate({&function_, 1}, parameters, grid, fine_tolerance);
  for (int k = 0; k < grid.count; ++k) cubics_[k].lane = simd::load(cubics[k].data());
}

FunctionTable FunctionTable::of_distance(const Function& function,
                                         std::span<const double> parameters) {
  return {function, parameters, RadialGrid::past(function.cutoff(parameters), {&function})};
}

FunctionTable FunctionTable::of_cosine(const Function& function,
                                       std::span<const double> parameters) {
  // Rounding may take a cosine just outside its range.
  constexpr int half = 1024;
  return {function, parameters, {1.0 / half, -half - 1, 2 * half + 2}};
}

}  // namespace bornfit
