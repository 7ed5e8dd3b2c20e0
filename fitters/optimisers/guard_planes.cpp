// With R and z from the triangle, the step s makes least |R s − z|² plus, for each guard, the
// square of its highest plane if that is above zero. There are far fewer planes than unknowns, so
// the dual problem is solved: s = R⁻¹ (z − Σ λ u), where Rᵀ u is a plane's slopes and its λ is not
// negative.
#include "fitters/optimisers/guard_planes.hpp"

#include <algorithm>

#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

/// The λ ≥ 0 that makes ½ λᵀ Q λ − bᵀ λ least, by the method of active sets.
std::vector<double> least_not_negative(const Matrix<double>& q, const std::vector<double>& b) {
  const auto scale = [&](std::size_t k) { return 1 / std::sqrt(q(k, k)); };
  std::vector<double> multipliers(b.size()), excess(b.size());
  std::vector<std::size_t> active;
  SymmetricSolver solver;
  for (std::size_t round = 0; round < 4 * b.size(); ++round) {
    Matrix<double> part(active.size(), active.size());
    std::vector<double> found;
    for (const std::size_t i : active) {
      for (std::size_t k = 0; k < active.size(); ++k)
        part(found.size(), k) = scale(i) * q(i, active[k]) * scale(active[k]);
      found.push_back(scale(i) * b[i]);
    }
    solver.factorise(part);
    solver.solve(found);
    if (const auto least = std::ranges::min_element(found); least != found.end() && *least < 0) {
      active.erase(active.begin() + (least - found.begin()));
      continue;
    }
    std::ranges::fill(multipliers, 0);
    for (std::size_t k = 0; k < active.size(); ++k)
      multipliers[active[k]] = scale(active[k]) * found[k];
    for (std::size_t k = 0; k < b.size(); ++k) excess[k] = b[k] - dot(q.row(k), multipliers);
    for (const std::size_t k : active) excess[k] = 0;
    const auto worst = std::ranges::max_element(excess);
    if (*worst < 1e-9) break;
    active.push_back(worst - excess.begin());
  }
  return multipliers;
}

}  // namespace

bool GuardPlanes::is_plane(const Objective& objective, std::size_t row) {
  const std::span<const double> slopes = objective.jacobian().row(row);
  return objective.is_guard(row) && dot(slopes, slopes) > 0;
}

bool GuardPlanes::add(const Objective& objective, std::span<const double> x) {
  const std::size_t before = planes_.size();
  for (std::size_t row = 0; row < objective.residuals().size(); ++row) {
    if (!is_plane(objective, row)) continue;
    const double residual = objective.residuals()[row];
    Plane& plane = planes_.emplace_back(Plane{.row = row});
    for (const double slope : objective.jacobian().row(row))
      plane.slopes.push_back(residual < 0 ? -slope : slope);
    plane.offset = std::abs(residual) - dot(plane.slopes, x);
  }
  return planes_.size() > before;
}

void GuardPlanes::drop_misleading(const Objective& objective, std::span<const double> x) {
  // A residual of 1 is a miss by the guard's tolerance.
  constexpr double slack = 0.01;
  std::erase_if(planes_, [&](const Plane& plane) {
    return plane.at(x) > std::abs(objective.residuals()[plane.row]) + slack;
  });
}

GuardPlanes::Step GuardPlanes::solve(const Matrix<double>& triangle,
                                     std::span<const double> x) const {
  const std::size_t size = x.size(), count = planes_.size();
  std::vector<double> right(size), breaches;
  for (std::size_t k = 0; k < size; ++k) right[k] = triangle(k, size);
  std::vector<std::vector<double>> normals;
  for (const Plane& plane : planes_) {
    normals.push_back(forward_substitute(triangle, plane.slopes));
    breaches.push_back(plane.at(x) + dot(normals.back(), right));
  }
  Matrix<double> products(count, count);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < count; ++j)
      products(i, j) = dot(normals[i], normals[j]) + (planes_[i].row == planes_[j].row ? 1 : 0);
  }
  const std::vector<double> multipliers = least_not_negative(products, breaches);
  double foreseen = triangle(size, size);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < size; ++k) right[k] -= multipliers[i] * normals[i][k];
    foreseen += multipliers[i] * dot(products.row(i), multipliers);
  }
  return {back_substitute(triangle, right), foreseen};
}

}  // namespace bornfit
