// Atom k lies on the ellipse x² + y²/C = (r/2)² around bond j, of length r. With p = dⱼ · dₖ,
//
//   C = (r² rₖ² − p²) / (p (r² − p)),
//
// which is Eq. A16d of Jelinek et al., Phys. Rev. B 85, 245102 (2012). An atom with a denominator
// that is not positive lies beyond an end of the bond.
#include "lib/terms/meam/screening.hpp"

#include <algorithm>

#include "lib/autodiff/lanes.hpp"

namespace bornfit::meam {
namespace {

/// A step that has risen less than this is taken for zero: its value is below 10⁻¹⁶.
constexpr double least_rise = 1e-9;

/// The neighbours of one atom.
struct Cloud {
  const double *x, *y, *z, *squares;
  const int* types;
  bool one_type;

  struct Atoms {
    Vector3<Lanes> position;
    Lanes square;
  };
  Atoms four_from(int k) const {
    const auto load = [k](const double* from) { return Lanes(simd::load(from + k)); };
    return {{load(x), load(y), load(z)}, load(squares)};
  }
  Atoms one(int k) const { return {{x[k], y[k], z[k]}, squares[k]}; }

  /// table[stride × type] for four atoms from k.
  Lanes by_type(const double* table, int k, std::ptrdiff_t stride = 1) const {
    const auto at = [&](int atom) { return table[stride * types[atom]]; };
    return one_type ? Lanes(at(0)) : Lanes(simd::Pack{at(k), at(k + 1), at(k + 2), at(k + 3)});
  }
};

struct Ellipses {
  Lanes numerator, denominator;

  Ellipses(const Cloud::Atoms& bond, const Cloud::Atoms& screen) {
    const Lanes p = dot(bond.position, screen.position);
    numerator = bond.square * screen.square - p * p;
    denominator = p * (bond.square - p);
  }
  /// Where C is below the limit. For k = j the denominator is zero but for rounding.
  Lanes::Mask within(const Lanes& limit) const {
    return (denominator.pack > 1e-9) & (numerator.pack < (limit * denominator).pack);
  }
};

/// Lists the bonds shorter than `cutoff` that none of the first `near` atoms screens off, and
/// returns how many. `lowest` is Cmin by the types of the bond and of the screen.
BORNFIT_VECTORISED int find_unblocked(const Cloud& cloud, int count, int near, double cutoff,
                                      const double* lowest, int types, int* found) {
  int listed = 0;
  for (int j = 0; j < count; j += simd::lanes) {
    const Cloud::Atoms bonds = cloud.four_from(j);
    Lanes::Mask blocked = bonds.square.pack >= cutoff * cutoff;
    for (int k = 0; k < near; ++k) {
      blocked |=
          Ellipses(bonds, cloud.one(k)).within(cloud.by_type(lowest + cloud.types[k], j, types));
    }
#pragma GCC unroll 4
    for (int lane = 0; lane < simd::lanes; ++lane) {
      found[listed] = j + lane;
      listed += static_cast<int>(blocked[lane] == 0) & static_cast<int>(j + lane < count);
    }
  }
  return listed;
}

/// Lists the atoms before `last` that screen bond j in part, and returns how many; or −1 if one
/// screens it off. The limits are by the type of the screen.
BORNFIT_VECTORISED int find_screens(const Cloud& cloud, int j, int last, const double* lowest,
                                    const double* highest, int* found) {
  constexpr int word = 64;
  const Cloud::Atoms bond = cloud.one(j);
  int listed = 0;
  for (int first = 0; first < last; first += word) {
    Lanes::Mask blocked{};
    simd::Bits inside{};
    simd::Bits bits{1, 2, 4, 8};
    for (int k = first; k < std::min(last, first + word); k += simd::lanes) {
      const Ellipses ellipses(bond, cloud.four_from(k));
      blocked |= ellipses.within(cloud.by_type(lowest, k) + least_rise);
      inside |= __builtin_bit_cast(simd::Bits, ellipses.within(cloud.by_type(highest, k))) & bits;
      bits <<= simd::lanes;
    }
    if (any(blocked)) return -1;
    for (std::uint64_t rest = inside[0] | inside[1] | inside[2] | inside[3]; rest != 0;
         rest &= rest - 1) {
      found[listed++] = first + std::countr_zero(rest);
    }
  }
  return listed;
}

}  // namespace

void Screening::sort(const Neighbourhood& neighbours) {
  const int count = neighbours.count;
  const std::size_t room = count + simd::lanes;
  if (x_.size() < room) {
    for (auto* values : {&x_, &y_, &z_, &squares_}) values->resize(2 * room);
    for (auto* values : {&sorted_types_, &origins_, &candidates_, &places_})
      values->resize(2 * room);
  }
  // The first shell does nearly all the screening, and a bond well inside it needs no other.
  const double near_limit = 1.3 * *std::min_element(neighbours.r, neighbours.r + count);
  near_square_ = near_limit * near_limit;
  int near = 0;
  int far = count;
  for (int k = 0; k < count; ++k) {
    const int is_near = neighbours.r[k] < near_limit ? 1 : 0;
    far -= 1 - is_near;
    const int place = far + is_near * (near - far);
    near += is_near;
    x_[place] = neighbours.x[k];
    y_[place] = neighbours.y[k];
    z_[place] = neighbours.z[k];
    squares_[place] = neighbours.r[k] * neighbours.r[k];
    sorted_types_[place] = neighbours.types[k];
    origins_[place] = k;
    places_[place] = -1;
  }
  near_ = near;
  for (auto* values : {&x_, &y_, &z_}) std::fill_n(values->begin() + count, simd::lanes, 0.0);
}

int Screening::choose(int centre, const Neighbourhood& neighbours, int* chosen) {
  ends_.clear();
  if (neighbours.count == 0) return 0;
  sort(neighbours);
  const int total = neighbours.count;
  const bool one_type =
      std::count(neighbours.types, neighbours.types + total, neighbours.types[0]) == total;
  const Cloud cloud{x_.data(), y_.data(), z_.data(), squares_.data(), sorted_types_.data(),
                    one_type};
  const std::ptrdiff_t row = types_;
  const double* const lowest = &lowest_[centre * row * row];
  const double* const highest = &highest_[centre * row * row];
  const int candidates =
      find_unblocked(cloud, total, near_, cutoff_ - least_rise, lowest, types_, candidates_.data());

  int count = 0;
  int listed = 0;
  for (const int j : std::span(candidates_).first(candidates)) {
    if (std::ssize(screens_) < listed + total) screens_.resize(2 * (screens_.size() + total));
    const int last = reach_ * reach_ * squares_[j] < near_square_ ? near_ : total;
    const std::ptrdiff_t limits = sorted_types_[j] * row;
    const int found =
        find_screens(cloud, j, last, lowest + limits, highest + limits, &screens_[listed]);
    if (found < 0) continue;
    listed += found;
    ends_.push_back(listed);
    places_[j] = count;
    chosen[count++] = origins_[j];
  }
  for (int& k : std::span(screens_).first(listed)) {
    if (places_[k] < 0) {
      places_[k] = count;
      chosen[count++] = origins_[k];
    }
    k = places_[k];
  }
  return count;
}

}  // namespace bornfit::meam
