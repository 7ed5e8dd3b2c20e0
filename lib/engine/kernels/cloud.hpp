#pragma once

#include <vector>

#include "lib/autodiff/pack.hpp"
#include "support/vec3.hpp"

namespace bornfit {

/// Atoms without periodicity. The first few are centres, whose site energies count; the others are
/// ghosts, which only surround them.
struct Cloud {
  /// x, y, z and zero.
  std::vector<simd::Quad> positions;
  std::vector<int> types;
  /// Centre c has neighbours[first_neighbour[c]] up to the next centre's first: every atom within
  /// the cutoff, and any beyond it.
  std::vector<int> first_neighbour{0};
  std::vector<int> neighbours;

  int centres() const { return static_cast<int>(first_neighbour.size()) - 1; }
  /// To be called after the last centre, since kernels read neighbours four at a time.
  void close_lists() { neighbours.insert(neighbours.end(), simd::lanes, 0); }

  /// Calls visit(atoms, squared distances, listed) for a centre's neighbours, four at a time.
  /// `listed` is −1 in the lanes that are part of the list.
  template <class Visit>
  void for_each_four(int centre, Visit visit) const {
    const simd::Quad* places = positions.data();
    const simd::Pack origin = places[centre].lane;
    const auto squares_from = [&](const int* j) {
      const auto square = [&](int lane) {
        const simd::Pack bond = origin - places[j[lane]].lane;
        return bond * bond;
      };
      return simd::sums(square(0), square(1), square(2), square(3));
    };
    const int* j = neighbours.data() + first_neighbour[centre];
    const int* const last = neighbours.data() + first_neighbour[centre + 1];
    // Each four are measured one pass before their visit, which then need not wait for them.
    simd::Pack squares = squares_from(j);
    for (; j + simd::lanes < last; j += simd::lanes) {
      const simd::Pack next = squares_from(j + simd::lanes);
      visit(simd::load(j), squares, simd::Indices{} - 1);
      squares = next;
    }
    visit(simd::load(j), squares, simd::Indices{0, 1, 2, 3} < static_cast<int>(last - j));
  }
};

/// −1 where a squared distance is within the radius. The test is in single precision, and so may
/// let in one that is 10⁻⁷ of itself too long.
inline simd::Indices within(const simd::Pack& squares, double radius) {
  return __builtin_convertvector(squares, simd::Floats) <= static_cast<float>(radius * radius);
}

/// The sum of a cloud's site energies, and its derivatives.
struct CloudSums {
  double energy = 0;
  /// By centre.
  std::vector<double> energies;
  /// ∂E/∂x by atom, ghosts too, in the first three lanes.
  std::vector<simd::Quad> gradient;
  /// ∂E/∂ε.
  Mat3 virial;
};

/// For scratch arrays, which never shrink.
template <class X>
void make_room(std::vector<X>& array, std::size_t size) {
  if (array.size() < size) array.resize(size + size / 8);
}

}  // namespace bornfit
