#pragma once

#include <functional>
#include <optional>
#include <span>

#include "structures/crystal/structure.hpp"

namespace bornfit {

/// The bond positions[second] + image · cell − positions[first], with positions as they stand in
/// the structure (not wrapped into the cell).
struct AtomPair {
  int first = 0;
  int second = 0;
  IntVec3 image;
};

inline Vec3 pair_vector(const Structure& structure, const AtomPair& pair) {
  return structure.positions[pair.second] - structure.positions[pair.first] +
         pair.image.cast<double>() * structure.cell;
}

/// Every pair closer than `radius`, once: first < second, or first == second with the first
/// non-zero component of the image positive. All images count, however small or skewed the cell.
/// Sorted by (first, second, image.x, image.y, image.z). Time and memory are O(N).
/// Throws an InputError if atoms would have more neighbours than the stated limit.
std::vector<AtomPair> find_pairs(const Structure& structure, double radius);

/// The same pairs atom by atom, for a caller that keeps less of each. `visit` gets the pairs of
/// each first atom in turn, and may end the search by returning false. Before that, `expect` gets a
/// generous estimate of the number of all pairs.
void visit_pairs(const Structure& structure, double radius,
                 const std::function<void(std::size_t)>& expect,
                 const std::function<bool(std::span<const AtomPair>)>& visit);

/// The first of those pairs, found without listing the rest.
std::optional<AtomPair> find_first_pair(const Structure& structure, double radius);

}  // namespace bornfit
