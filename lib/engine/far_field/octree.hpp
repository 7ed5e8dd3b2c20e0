#pragma once

#include <algorithm>
#include <numeric>

#include "lib/engine/far_field/expansions.hpp"

namespace bornfit {

/// Divides the pairs of a cluster between pairs of boxes: those far enough apart for expansions to
/// be accurate, and full enough for them to pay, and those whose atoms are summed directly. A box
/// is cut in eight only where that is needed, so empty space and lone atoms cost little.
class Octree {
 public:
  struct Box {
    /// Its place among the cubes of its level, whose width is the root's over 2^level.
    int level = 0;
    IntVec3 cell;
    /// Its atoms are those from `begin` to `end` of `atoms()`.
    int begin = 0, end = 0;
    /// Its children follow one another, and come after it.
    int parent = -1, first_child = 0, children = 0;

    double count() const { return end - begin; }
  };
  struct BoxPair {
    int first, second;
    /// Of the expansions, if there are any.
    int order = 0;
  };

  /// An `accuracy` of zero leaves every pair to the direct sum. `pair_cost` is the time of one pair
  /// of atoms, in the units of `cost`. The root is `margin` times as wide as the cluster.
  Octree(std::span<const Vec3> positions, double accuracy, double pair_cost, double margin)
      : positions_(positions),
        accuracy_(accuracy),
        pair_cost_(pair_cost),
        atoms_(positions.size()) {
    std::iota(atoms_.begin(), atoms_.end(), 0);
    Vec3 top = corner_ = positions.front();
    for (const Vec3& position : positions) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        corner_[axis] = std::min(corner_[axis], position[axis]);
        top[axis] = std::max(top[axis], position[axis]);
      }
    }
    const Vec3 extent = top - corner_;
    root_width_ = margin * std::max({extent.x, extent.y, extent.z, 1.0});
    boxes_.push_back({.end = static_cast<int>(positions.size())});
    assign(0, 0);
  }

  const std::vector<int>& atoms() const { return atoms_; }
  const std::vector<Box>& boxes() const { return boxes_; }
  /// The two of a pair are of one level. Only a direct pair may be one box twice.
  const std::vector<BoxPair>& expanded_pairs() const { return expanded_; }
  const std::vector<BoxPair>& direct_pairs() const { return direct_; }
  /// Of one sum over all pairs, roughly in nanoseconds.
  double cost() const { return cost_; }

  double width(const Box& box) const { return std::ldexp(root_width_, -box.level); }
  Vec3 centre(const Box& box) const {
    return corner_ + width(box) * (box.cell.cast<double>() + Vec3{0.5, 0.5, 0.5});
  }

 private:
  static constexpr int deepest_level = 28, farthest = 100;

  /// The order that the accuracy needs between this box and another, whose centres are the root of
  /// `squared` widths apart. Each order gains a factor that grows with the distance, and the error
  /// grows with the boxes. The constants follow the measured errors of ionic crystals.
  int order_for(const Box& box, int squared) {
    constexpr int nearest = 4, unreachable = highest_expansion_order + 1;
    constexpr double error_per_width = 0.012;  // Å⁻¹
    if (accuracy_ == 0 || squared < nearest) return unreachable;
    squared = std::min(squared, farthest);
    int& order = orders_[box.level][squared];
    if (order == 0) {
      const double gain = (std::sqrt(squared) - 0.85) / 0.65;
      const double needed = std::log(error_per_width * width(box) / accuracy_) / std::log(gain);
      order = std::clamp(static_cast<int>(std::ceil(needed)), 2, unreachable);
    }
    return order;
  }

  /// Whether two neighbours have so many pairs of atoms that their children's multipoles would pay.
  bool pays_to_divide(const Box& box, double pairs) {
    constexpr double most_pairs_in_a_block = 1e6;
    // Most of the 64 pairs of children are about three widths apart.
    constexpr int usual_squared = 9;
    if (box.level == deepest_level) return false;
    if (accuracy_ == 0) return pairs > most_pairs_in_a_block;
    return pairs * pair_cost_ > 64 * translation_cost(order_for({box.level + 1}, usual_squared));
  }

  /// Both ways.
  static double translation_cost(int order) {
    return 90 + (order + 1) * (order + 1) * (3.5 + 0.25 * order);
  }

  void divide(int index) {
    if (boxes_[index].children > 0) return;
    const Box box = boxes_[index];
    const Vec3 middle = centre(box);
    std::array<std::vector<int>::iterator, 9> ends{atoms_.begin() + box.begin};
    ends[8] = atoms_.begin() + box.end;
    for (std::size_t axis = 0, span = 8; axis < 3; ++axis, span /= 2) {
      for (std::size_t k = 0; k < 8; k += span) {
        ends[k + span / 2] = std::partition(ends[k], ends[k + span], [&](int atom) {
          return positions_[atom][axis] < middle[axis];
        });
      }
    }
    boxes_[index].first_child = static_cast<int>(boxes_.size());
    for (int k = 0; k < 8; ++k) {
      if (ends[k] == ends[k + 1]) continue;
      boxes_.push_back({box.level + 1, 2 * box.cell + IntVec3{k / 4, k / 2 % 2, k % 2},
                        static_cast<int>(ends[k] - atoms_.begin()),
                        static_cast<int>(ends[k + 1] - atoms_.begin()), index});
      ++boxes_[index].children;
    }
  }

  void assign(int first, int second) {
    const double pairs = boxes_[first].count() * boxes_[second].count();
    const IntVec3 offset = boxes_[first].cell - boxes_[second].cell;
    const int order = order_for(boxes_[first], dot(offset, offset));
    const bool apart = order <= highest_expansion_order;
    if (apart && pairs * pair_cost_ > translation_cost(order)) {
      expanded_.push_back({first, second, order});
      cost_ += translation_cost(order);
    } else if (apart || !pays_to_divide(boxes_[first], pairs)) {
      direct_.push_back({first, second});
      cost_ += pair_cost_ * (first == second ? pairs / 2 : pairs);
    } else {
      divide(first);
      divide(second);
      const Box one = boxes_[first], other = boxes_[second];
      for (int a = 0; a < one.children; ++a) {
        for (int b = first == second ? a : 0; b < other.children; ++b)
          assign(one.first_child + a, other.first_child + b);
      }
    }
  }

  std::span<const Vec3> positions_;
  double accuracy_, pair_cost_;
  /// By level and squared distance, once they have been needed.
  std::array<std::array<int, farthest + 1>, deepest_level + 1> orders_{};
  Vec3 corner_;
  double root_width_ = 0, cost_ = 0;
  std::vector<int> atoms_;
  std::vector<Box> boxes_;
  std::vector<BoxPair> expanded_, direct_;
};

}  // namespace bornfit
