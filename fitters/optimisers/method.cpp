#include "fitters/optimisers/method.hpp"

#include <algorithm>

namespace bornfit {

void Objective::project(std::span<const double> weights, std::span<double> result) const {
  std::fill(result.begin(), result.end(), 0.0);
  const Matrix<double>& matrix = jacobian();
  for (std::size_t row = 0; row < weights.size(); ++row) {
    for (std::size_t k = 0; k < result.size(); ++k) result[k] += weights[row] * matrix(row, k);
  }
}

void sort_by_residual(std::vector<Candidate>& candidates) {
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const Candidate& a, const Candidate& b) { return a.residual < b.residual; });
}

}  // namespace bornfit
