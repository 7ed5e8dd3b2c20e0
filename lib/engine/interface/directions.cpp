#include "lib/engine/interface/directions.hpp"

namespace bornfit {

void Seeder::for_each_pass(const Potential& potential, std::span<const double> values,
                           std::span<const Direction> directions, const std::set<int>& types,
                           const Pass& pass) {
  const auto matters = [&](const Direction::Part& part) {
    return potential.depends_on(part.parameter, types);
  };
  columns_.clear();
  for (std::size_t column = 0; column < directions.size(); ++column) {
    if (std::ranges::any_of(directions[column].parts, matters)) columns_.push_back(column);
  }
  for (std::size_t first = 0; first < columns_.size(); first += Dual::width) {
    const auto batch =
        std::span(columns_).subspan(first, std::min(Dual::width, columns_.size() - first));
    duals_.assign(values.begin(), values.end());
    for (std::size_t lane = 0; lane < batch.size(); ++lane) {
      for (const Direction::Part& part : directions[batch[lane]].parts) {
        duals_[part.parameter].partials[lane] += part.slope;
      }
    }
    pass(duals_, batch);
  }
}

}  // namespace bornfit
