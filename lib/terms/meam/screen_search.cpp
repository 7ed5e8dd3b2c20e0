// With t = p / r², an atom lies inside the ellipse C of a bond if t (C + (1 − C) t) > rₖ² / r².
#include "lib/terms/meam/screen_search.hpp"

#include <algorithm>

#include "lib/autodiff/lane_rows.hpp"

namespace bornfit::meam {
namespace {

constexpr int width = 8;
using Floats = simd::Vectors<width>::Floats;

/// The share by which a test must be clear of its limit, far above rounding in single precision.
constexpr float doubt = 1e-4F;
/// Å².
constexpr float far_away = 1e8F;
/// The first shell ends at this multiple of the shortest bond.
constexpr float first_shell = 1.3F;

Floats eight(const float* from) { return *reinterpret_cast<const Floats*>(from); }
Floats larger(Floats a, Floats b) { return a > b ? a : b; }

/// Bit k is set if lane k is negative.
std::uint64_t negatives(Floats x) {
  const auto bits = __builtin_bit_cast(simd::Vectors<width>::Indices, x);
  return simd::signs(__builtin_shufflevector(bits, bits, 0, 1, 2, 3)) |
         simd::signs(__builtin_shufflevector(bits, bits, 4, 5, 6, 7)) << simd::lanes;
}

float largest(Floats x) {
  x = larger(x, __builtin_shufflevector(x, x, 4, 5, 6, 7, 0, 1, 2, 3));
  x = larger(x, __builtin_shufflevector(x, x, 2, 3, 0, 1, 2, 3, 0, 1));
  return std::max(x[0], x[1]);
}

/// Positive inside the ellipse.
Floats depth(Floats t, Floats limit, Floats ratio) { return t * (limit + (1 - limit) * t) - ratio; }

int padded(int count) { return (count + width - 1) / width * width; }

BORNFIT_VECTORISED void read_atoms(const Cloud& cloud, int centre, std::span<const int> indices,
                                   ScreenSearch::Atoms& atoms) {
  const simd::Quad* positions = cloud.positions.data();
  const Vector3<Lanes> origin{positions[centre].lane[0], positions[centre].lane[1],
                              positions[centre].lane[2]};
  for (std::size_t k = 0; k < indices.size(); k += simd::lanes) {
    const Vector3<Lanes> bond = gather_vectors<Lanes>(positions, &indices[k]) - origin;
    const auto put = [k](std::vector<float>& array, const Lanes& values) {
      *reinterpret_cast<simd::Floats*>(&array[k]) =
          __builtin_convertvector(values.packs[0], simd::Floats);
    };
    put(atoms.x, bond.x);
    put(atoms.y, bond.y);
    put(atoms.z, bond.z);
    put(atoms.squares, dot(bond, bond));
  }
}

}  // namespace

BORNFIT_VECTORISED void search_in_vectors(ScreenSearch& search, int centre_type) {
  search.run(centre_type);
}

void ScreenSearch::Atoms::resize(int size) {
  count = size;
  if (std::ssize(x) >= size + width) return;
  for (auto* array : {&x, &y, &z, &squares, &blocks}) array->resize(2L * (size + width));
  for (auto* array : {&types, &names}) array->resize(x.size());
}

void ScreenSearch::Atoms::pad() {
  for (auto* array : {&x, &y, &z}) *reinterpret_cast<Floats*>(&(*array)[count]) = Floats{};
  *reinterpret_cast<Floats*>(&squares[count]) = Floats{} + far_away;
}

void ScreenSearch::search(int centre_type, const Neighbourhood& neighbours) {
  all_.resize(neighbours.count);
  for (int k = 0; k < neighbours.count; ++k) {
    all_.x[k] = static_cast<float>(neighbours.x[k]);
    all_.y[k] = static_cast<float>(neighbours.y[k]);
    all_.z[k] = static_cast<float>(neighbours.z[k]);
    all_.squares[k] = static_cast<float>(neighbours.r[k] * neighbours.r[k]);
    all_.types[k] = neighbours.types[k];
    all_.names[k] = k;
  }
  search_in_vectors(*this, centre_type);
}

void ScreenSearch::search(const Cloud& cloud, int centre, std::span<const int> atoms) {
  all_.resize(static_cast<int>(atoms.size()));
  read_atoms(cloud, centre, atoms, all_);
  std::ranges::copy(atoms, all_.names.begin());
  for (int k = 0; types_.size() > 1 && k < all_.count; ++k) all_.types[k] = cloud.types[atoms[k]];
  search_in_vectors(*this, cloud.types[centre]);
}

void ScreenSearch::run(int centre_type) {
  open_count_ = screen_count_ = 0;
  if (all_.count == 0) return;
  all_.pad();
  make_room(places_, all_.x.size());
  make_room(open_, all_.count);
  block_by_first_shell(centre_type);
  keep_close_atoms();
  if (close_.count > 0) list_screens(centre_type);
}

std::span<const int> ScreenSearch::within(float limit) {
  int* const places = places_.data();
  const float* const squares = all_.squares.data();
  std::size_t count = 0;
  simd::Indices four{0, 1, 2, 3};
  for (int k = 0, last = all_.count; k < last; k += simd::lanes, four += simd::lanes) {
    const simd::Selection kept(*reinterpret_cast<const simd::Floats*>(squares + k) < limit);
    kept.store(places + count, four);
    count += kept.count();
  }
  return {places, count};
}

// With one type, one vector of limits serves all the atoms.
template <class Limit>
ScreenSearch::Limits ScreenSearch::spread(const Atoms& atoms, std::vector<float>& rows,
                                          Limit limit) const {
  make_room(rows, all_types_ * padded(atoms.count));
  if (types_.size() == 1) {
    *reinterpret_cast<Floats*>(rows.data()) = Floats{} + limit(types_[0], types_[0]);
    return {rows.data(), 0, 0};
  }
  const Limits limits{rows.data(), padded(atoms.count), 1};
  for (const int type : types_) {
    for (int k = 0; k < atoms.count; ++k)
      rows[type * limits.by_type + k] = limit(type, atoms.types[k]);
  }
  return limits;
}

// The first shell does nearly all the screening.
void ScreenSearch::block_by_first_shell(int centre_type) {
  Floats nearest = Floats{} - far_away;
  for (int k = 0; k < all_.count; k += width) nearest = larger(nearest, -eight(&all_.squares[k]));
  const std::span<const int> shell = within(-largest(nearest) * (first_shell * first_shell));
  const Limits lows = spread(all_, lows_, [&](int screen, int bond) {
    return lowest_[limits_of(centre_type, bond, screen)];
  });
  const float *x = all_.x.data(), *y = all_.y.data(), *z = all_.z.data();
  const float* squares = all_.squares.data();
  const int* types = all_.types.data();
  for (int j = 0; j < all_.count; j += width) {
    const Floats inverse = 1 / eight(squares + j), wary = inverse * (1 + doubt);
    const Floats u = eight(x + j) * inverse, v = eight(y + j) * inverse, w = eight(z + j) * inverse;
    Floats deepest = eight(squares + j) - cutoff_ * cutoff_ * (1 + doubt);
    for (const int k : shell) {
      deepest = larger(deepest, depth(u * x[k] + v * y[k] + w * z[k], eight(lows.at(types[k], j)),
                                      wary * squares[k]));
    }
    *reinterpret_cast<Floats*>(&all_.blocks[j]) = deepest;
  }
}

void ScreenSearch::keep_close_atoms() {
  Floats longest{};
  for (int k = 0; k < all_.count; k += width)
    longest = larger(longest, eight(&all_.blocks[k]) < 0 ? eight(&all_.squares[k]) : Floats{});
  const std::span<const int> places = within(largest(longest) * reach_ * reach_ * (1 + doubt));
  close_.resize(static_cast<int>(places.size()));
  for (int k = 0; const int place : places) {
    close_.x[k] = all_.x[place];
    close_.y[k] = all_.y[place];
    close_.z[k] = all_.z[place];
    close_.squares[k] = all_.squares[place];
    close_.blocks[k] = all_.blocks[place];
    close_.types[k] = all_.types[place];
    close_.names[k++] = all_.names[place];
  }
  close_.pad();
}

void ScreenSearch::list_screens(int centre_type) {
  const Limits lows = spread(close_, lows_, [&](int bond, int screen) {
    return lowest_[limits_of(centre_type, bond, screen)];
  });
  const Limits highs = spread(close_, highs_, [&](int bond, int screen) {
    return highest_[limits_of(centre_type, bond, screen)];
  });
  const int count = close_.count;
  make_room(screens_, std::size_t{1} * count * count + simd::lanes);
  const float *x = close_.x.data(), *y = close_.y.data(), *z = close_.z.data();
  const float* squares = close_.squares.data();
  const int* names = close_.names.data();
  Screen* next = screens_.data();
  int open = 0;
  for (int j = 0; j < count; ++j) {
    if (!(close_.blocks[j] < 0)) continue;
    const float inverse = 1 / squares[j];
    const float u = x[j] * inverse, v = y[j] * inverse, w = z[j] * inverse;
    const int type = close_.types[j];
    Screen* const first = next;
    Floats deepest = Floats{} - 1;
    constexpr int word = 64;
    for (int start = 0; start < count; start += word) {
      std::uint64_t inside = 0;
      for (int k = start; k < std::min(count, start + word); k += width) {
        const Floats t = u * eight(x + k) + v * eight(y + k) + w * eight(z + k);
        const Floats ratio = inverse * eight(squares + k);
        deepest = larger(deepest, depth(t, eight(lows.at(type, k)), ratio * (1 + doubt)));
        inside |= negatives(-depth(t, eight(highs.at(type, k)), ratio * (1 - doubt)))
                  << (k - start);
      }
      if (j >= start && j < start + word) inside &= ~(std::uint64_t{1} << (j - start));
      // Four at a time, since a branch on how many there are would often be mispredicted.
      Screen* const last = next + std::popcount(inside);
      do {
#pragma GCC unroll 4
        for (int k = 0; k < 4; ++k, inside &= inside - 1)
          *next++ = {open, names[start + std::countr_zero(inside) % word]};
      } while (inside != 0);
      next = last;
    }
    if (negatives(-deepest) != 0) {
      next = first;
    } else {
      open_[open++] = names[j];
    }
  }
  open_count_ = open;
  screen_count_ = next - screens_.data();
}

}  // namespace bornfit::meam
