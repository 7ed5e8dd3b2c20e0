#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// One direction in which a fit moves the potential's parameters: a free parameter with those
/// that are tied to it.
struct Direction {
  struct Part {
    std::size_t parameter;
    /// d(parameter) / d(the optimiser's variable).
    double slope;
  };
  std::vector<Part> parts;
};

/// Calls pass(duals, columns) for batches of the directions that can matter to a structure of
/// `types`. `duals` are the values with lane k seeded along directions[columns[k]].
class Seeder {
 public:
  using Pass = std::function<void(std::span<const Dual>, std::span<const std::size_t>)>;
  void for_each_pass(const Potential& potential, std::span<const double> values,
                     std::span<const Direction> directions, const std::set<int>& types,
                     const Pass& pass);

 private:
  std::vector<Dual> duals_;
  std::vector<std::size_t> columns_;
};

}  // namespace bornfit
