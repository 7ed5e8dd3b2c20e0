#pragma once

#include "lib/autodiff/lanes.hpp"

// Between lanes, and arrays that have a row of four numbers for each atom or interval.
namespace bornfit {

/// The four numbers of each lane, which `row(lane)` gives as a pack.
template <InLanes N, class Row>
inline std::array<N, 4> from_rows(Row row) {
  struct Four {
    simd::Pack columns[4];  // NOLINT(*-avoid-c-arrays)
  };
  const auto four_from = [&](int lane) {
    simd::Pack a = row(lane), b = row(lane + 1), c = row(lane + 2), d = row(lane + 3);
    simd::transpose(a, b, c, d);
    return Four{{a, b, c, d}};
  };
  const Four low = four_from(0);
  const Four high = N::width > simd::lanes ? four_from(simd::lanes) : low;
  const auto column = [&](int c) {
    return N::by_pack([&](int k) {
      if constexpr (N::pack_width == simd::lanes) {
        return k == 0 ? low.columns[c] : high.columns[c];
      } else {
        return __builtin_shufflevector(low.columns[c], high.columns[c], 0, 1, 2, 3, 4, 5, 6, 7);
      }
    });
  };
  return {column(0), column(1), column(2), column(3)};
}

/// The first three numbers of rows[indices[lane]].
template <InLanes N>
inline Vector3<N> gather_vectors(const simd::Quad* rows, const int* indices) {
  const auto [x, y, z, spare] = from_rows<N>([&](int lane) { return rows[indices[lane]].lane; });
  return {x, y, z};
}

/// Adds to them. Indices may repeat.
template <InLanes N>
inline void add_vectors(simd::Quad* rows, const int* indices, const Vector3<N>& vectors) {
  const auto add_four = [&]<int First>() {
    const auto part = [](const N& x) {
      constexpr int k = First / N::pack_width, at = First % N::pack_width;
      return __builtin_shufflevector(x.packs[k], x.packs[k], at, at + 1, at + 2, at + 3);
    };
    simd::Pack a = part(vectors.x), b = part(vectors.y), c = part(vectors.z), d{};
    simd::transpose(a, b, c, d);
    rows[indices[First]].lane += a;
    rows[indices[First + 1]].lane += b;
    rows[indices[First + 2]].lane += c;
    rows[indices[First + 3]].lane += d;
  };
  add_four.template operator()<0>();
  if constexpr (N::width > simd::lanes) add_four.template operator()<simd::lanes>();
}

/// Places in a table as the numbers of their intervals, and the fractions of a step beyond those.
template <InLanes N>
class TablePlace {
 public:
  /// For places from zero up. Any beyond `last`, or that is not a number, counts as `last`.
  TablePlace(const N& place, double last)
      : fraction_(N::by_pack([&](int k) {
          return place.packs[k] < last ? place.packs[k] : last - typename N::Pack{};
        })),
        rounded_((fraction_ - 0.5) + simd::rounder) {
    fraction_ -= rounded_ - simd::rounder;
  }

  std::uint32_t interval(int lane) const {
    return static_cast<std::uint32_t>(std::bit_cast<std::uint64_t>(rounded_[lane]));
  }
  const N& fraction() const { return fraction_; }

 private:
  N fraction_, rounded_;
};

}  // namespace bornfit
