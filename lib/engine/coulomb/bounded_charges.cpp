#include "lib/engine/coulomb/bounded_charges.hpp"

#include "support/matrix.hpp"

namespace bornfit {

double BoundedCharges::search_line() {
  const double curvature = curvature_along_step();
  const double first_slope = dot(gradient_, step_);
  const auto slope = [&](double fraction) {
    double sum = first_slope + fraction * curvature;
    for (std::size_t k = 0; k < unknowns_.size(); ++k) {
      const Ion<double>& ion = *unknowns_[k].ion;
      sum += unknowns_[k].count * ion.wall_stiffness * step_[k] *
             (ion.excess(charges_[k] + fraction * step_[k]) - ion.excess(charges_[k]));
    }
    return sum;
  };
  double low = 0;
  double high = 1;
  for (int halving = 0; halving < 50; ++halving) {
    const double middle = (low + high) / 2;
    (slope(middle) < 0 ? low : high) = middle;
  }
  return high;
}

bool BoundedCharges::minimise() {
  // Whole steps find the set soonest, but can cycle.
  constexpr int whole_steps = 30;
  constexpr int most_steps = 2000;
  const std::size_t size = unknowns_.size();
  for (auto* vector : {&gradient_, &walls_, &step_}) vector->resize(size);

  for (int steps = 0; steps < most_steps; ++steps) {
    find_gradient(gradient_);
    for (std::size_t k = 0; k < size; ++k) {
      const double excess = unknowns_[k].ion->excess(charges_[k]);
      walls_[k] = excess == 0 ? 0 : unknowns_[k].count * unknowns_[k].ion->wall_stiffness;
      gradient_[k] += walls_[k] * excess;
    }
    if (!find_step()) return false;

    bool done = true;
    for (std::size_t k = 0; k < size; ++k) {
      const Ion<double>& ion = *unknowns_[k].ion;
      const double after = ion.excess(charges_[k] + step_[k]);
      const double expected = walls_[k] == 0 ? 0 : ion.excess(charges_[k]) + step_[k];
      if (std::abs(after - expected) > 1e-13) done = false;
    }
    const double fraction = done || steps < whole_steps ? 1 : search_line();
    for (std::size_t k = 0; k < size; ++k) charges_[k] += fraction * step_[k];
    if (done) return true;
  }
  return false;
}

}  // namespace bornfit
