#include "structures/builders/tessellation.hpp"

#include <algorithm>
#include <numeric>

namespace bornfit {
namespace {

/// Points that fill a cube evenly without favouring a plane: the additive recurrence on the
/// inverse powers of the root of x⁴ = x + 1.
std::vector<Vec3> even_points(std::size_t count, double length) {
  constexpr double root = 1.2207440846057596;
  const Vec3 step{1 / root, 1 / (root * root), 1 / (root * root * root)};
  std::vector<Vec3> points(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      points[k][axis] = length * std::fmod(0.5 + static_cast<double>(k) * step[axis], 1.0);
    }
  }
  return points;
}

}  // namespace

Tessellation::Tessellation(double length, const std::vector<double>& shares, Random& random)
    : length_(length), cells_(shares.size()) {
  for (Cell& cell : cells_) {
    cell.centre = length * Vec3{random.uniform(), random.uniform(), random.uniform()};
  }
  const std::vector<Vec3> probes = even_points(20000 + 1000 * cells_.size(), length);
  std::vector<int> owners(probes.size());
  // Moving the centres to the centroids (Lloyd's method) rounds the cells. Many more such steps
  // would order them into a lattice.
  constexpr int rounding_steps = 6;
  constexpr int most_steps = 200;
  for (int step = 0; step < most_steps; ++step) {
    if (step <= rounding_steps) list_neighbours();
    const std::vector<Vec3> centroids = measure(probes, owners);
    double worst = 0;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      worst = std::max(worst, std::abs(cells_[k].share / shares[k] - 1));
    }
    if (step >= rounding_steps && (worst < 0.01 || step + 1 == most_steps)) break;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      // dV/d(weight) is about 2.5 V^⅓ for a rounded cell. Half a Newton step allows for the
      // neighbours, which move at the same time.
      const double width = length * std::cbrt(std::max(shares[k], cells_[k].share));
      cells_[k].weight += 0.2 * (shares[k] - cells_[k].share) * std::pow(length, 3) / width;
      if (step < rounding_steps) cells_[k].centre += centroids[k];
    }
  }
}

Vec3 Tessellation::nearest_image(Vec3 vector) const {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    while (vector[axis] > length_ / 2) vector[axis] -= length_;
    while (vector[axis] < -length_ / 2) vector[axis] += length_;
  }
  return vector;
}

double Tessellation::power(int cell, const Vec3& point) const {
  const Vec3 offset = nearest_image(point - cells_[cell].centre);
  return dot(offset, offset) - cells_[cell].weight;
}

// A cell has 14 faces on average; the nearest 64 centres hold them with room to spare.
void Tessellation::list_neighbours() {
  std::vector<double> distances(cells_.size());
  for (std::size_t k = 0; k < cells_.size(); ++k) {
    for (std::size_t other = 0; other < cells_.size(); ++other) {
      distances[other] = norm(nearest_image(cells_[other].centre - cells_[k].centre));
    }
    std::vector<int> order(cells_.size());
    std::iota(order.begin(), order.end(), 0);
    std::erase(order, static_cast<int>(k));
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return distances[a] < distances[b]; });
    order.resize(std::min<std::size_t>(order.size(), 64));
    cells_[k].neighbours = std::move(order);
  }
}

std::vector<Vec3> Tessellation::measure(const std::vector<Vec3>& probes, std::vector<int>& owners) {
  const auto count = static_cast<double>(probes.size());
  std::vector<Vec3> centroids(cells_.size());
  for (Cell& cell : cells_) cell.share = cell.reach = 0;
  for (std::size_t p = 0; p < probes.size(); ++p) {
    int& owner = owners[p];
    double least = power(owner, probes[p]);
    for (int last = -1; last != owner;) {
      last = owner;
      for (const int other : cells_[last].neighbours) {
        if (const double value = power(other, probes[p]); value < least) {
          least = value;
          owner = other;
        }
      }
    }
    Cell& cell = cells_[owner];
    const Vec3 offset = nearest_image(probes[p] - cell.centre);
    cell.share += 1 / count;
    // A corner reaches a little beyond the last probe.
    cell.reach = std::max(cell.reach, 1.4 * norm(offset));
    centroids[owner] += offset;
  }
  for (std::size_t k = 0; k < cells_.size(); ++k) {
    centroids[k] = centroids[k] / std::max(cells_[k].share * count, 1.0);
  }
  return centroids;
}

double Tessellation::depth(int cell, const Vec3& offset) const {
  const Cell& own = cells_[cell];
  // The faces that it shares with its own images.
  double least =
      length_ / 2 - std::max({std::abs(offset.x), std::abs(offset.y), std::abs(offset.z)});
  const double own_power = dot(offset, offset) - own.weight;
  for (const int other : own.neighbours) {
    if (least < 0) break;
    const Vec3 from_other = nearest_image(own.centre + offset - cells_[other].centre);
    const double excess = dot(from_other, from_other) - cells_[other].weight - own_power;
    least = std::min(least, excess / (2 * norm(offset - from_other)));
  }
  return least;
}

}  // namespace bornfit
