#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numbers>
#include <type_traits>

// These mark a function that is compiled twice with all that it calls: for any processor, and for
// AVX2 with FMA or, if wide, for AVX-512. The loader picks one. It must not be virtual or throw.
// A build that inlines nothing has no clones, since they pass packs to other functions differently.
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__) && !defined(__NO_INLINE__)
#define BORNFIT_HAS_CLONES
#define BORNFIT_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#define BORNFIT_WIDE __attribute__((target_clones("arch=x86-64-v4", "default"), flatten))
#else
#define BORNFIT_VECTORISED __attribute__((flatten))
#define BORNFIT_WIDE __attribute__((flatten))
#endif

namespace bornfit::simd {

inline constexpr int lanes = 4;
inline constexpr int wide_lanes = 8;

/// Arithmetic on a Pack works lane by lane, with plain numbers too, and so does `a < b ? x : y`. It
/// keeps to a double's alignment, so any container may hold it inside a struct: see Quad.
template <int Width>
struct Vectors {
  using Pack [[gnu::vector_size(Width * sizeof(double)), gnu::aligned(8)]] = double;
  using Bits [[gnu::vector_size(Width * sizeof(double)), gnu::aligned(8)]] = std::uint64_t;
  using Indices [[gnu::vector_size(Width * sizeof(int)), gnu::aligned(4)]] = int;
  using Floats [[gnu::vector_size(Width * sizeof(float)), gnu::aligned(4)]] = float;
};
using Pack = Vectors<lanes>::Pack;
using Bits = Vectors<lanes>::Bits;
using Indices = Vectors<lanes>::Indices;
using Floats = Vectors<lanes>::Floats;

/// A pack of either width. Templates take it by value, since they forget its alignment.
template <class P>
concept AnyPack = std::is_same_v<decltype(P{}[0] + 0), double> && !std::is_class_v<P>;
template <class P>
inline constexpr int width_of = sizeof(P) / sizeof(double);

/// A pack in memory, within one cache line.
struct alignas(32) Quad {
  Pack lane{};
};

inline Pack broadcast(double x) { return Pack{x, x, x, x}; }
inline Pack load(const double* from) { return *reinterpret_cast<const Pack*>(from); }
inline Indices load(const int* from) { return *reinterpret_cast<const Indices*>(from); }
inline void store(double* to, const Pack& x) { *reinterpret_cast<Pack*>(to) = x; }
inline void store(int* to, const Indices& x) { *reinterpret_cast<Indices*>(to) = x; }
inline void add_to(double* to, const Pack& x) { store(to, load(to) + x); }
inline Pack gather(const double* from, const int* index) {
  return Pack{from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
}
inline double sum(const Pack& x) { return (x[0] + x[2]) + (x[1] + x[3]); }
/// The sum of each.
inline Pack sums(const Pack& a, const Pack& b, const Pack& c, const Pack& d) {
  const Pack ab =
      __builtin_shufflevector(a, b, 0, 4, 2, 6) + __builtin_shufflevector(a, b, 1, 5, 3, 7);
  const Pack cd =
      __builtin_shufflevector(c, d, 0, 4, 2, 6) + __builtin_shufflevector(c, d, 1, 5, 3, 7);
  return __builtin_shufflevector(ab, cd, 0, 1, 6, 7) + __builtin_shufflevector(ab, cd, 2, 3, 4, 5);
}
template <AnyPack P>
inline P min(P a, P b) {
  return a < b ? a : b;
}
template <AnyPack P>
inline P max(P a, P b) {
  return a > b ? a : b;
}

template <AnyPack P>
inline P sqrt(P x) {
  P root;
#pragma GCC unroll 1  // Left as a loop, it becomes one vector instruction.
  for (int k = 0; k < width_of<P>; ++k) root[k] = std::sqrt(x[k]);
  return root;
}

/// Bit k is set if lane k is negative, as a comparison leaves it where it holds.
inline unsigned signs(const Indices& x) {
#if defined(__SSE__)
  return __builtin_ia32_movmskps(__builtin_bit_cast(Floats, x));
#else
  const Indices bits = (x < 0) & Indices{1, 2, 4, 8};
  return (bits[0] | bits[1]) | (bits[2] | bits[3]);
#endif
}

/// Some of four lanes, to be stored side by side without a branch.
class Selection {
 public:
  /// The lanes where a comparison held.
  explicit Selection(const Indices& wanted) : bits_(signs(wanted)) {}

  int count() const { return std::popcount(bits_); }
  /// Each writes four numbers, of which those past count() mean nothing.
  void store(int* to, const Indices& x) const { simd::store(to, gathered<1>(x)); }
  void store(double* to, const Pack& x) const { simd::store(to, gathered<2>(x)); }

 private:
  /// By selection, where each 32-bit word of the result comes from.
  template <int Words>
  alignas(32) static constexpr auto sources = [] {
    std::array<std::array<int, std::size_t{Words} * lanes>, 1 << lanes> all{};
    for (int bits = 0; bits < 1 << lanes; ++bits) {
      for (int word = 0, kept = 0; word < Words * lanes; ++word) {
        if ((bits >> (word / Words) & 1) != 0) all[bits][kept++] = word;
      }
    }
    return all;
  }();

  template <int Words, class X>
  X gathered(X x) const {
    using Row = typename Vectors<Words * lanes>::Indices;
    const Row given = __builtin_bit_cast(Row, x);
    const Row from = __builtin_bit_cast(Row, sources<Words>[bits_]);
#ifdef __clang__
    Row row;
    for (int word = 0; word < Words * lanes; ++word) row[word] = given[from[word]];
#else
    const Row row = __builtin_shuffle(given, from);
#endif
    return __builtin_bit_cast(X, row);
  }

  unsigned bits_;
};

/// Rows become columns.
inline void transpose(Pack& a, Pack& b, Pack& c, Pack& d) {
  const Pack ab_even = __builtin_shufflevector(a, b, 0, 4, 2, 6);
  const Pack ab_odd = __builtin_shufflevector(a, b, 1, 5, 3, 7);
  const Pack cd_even = __builtin_shufflevector(c, d, 0, 4, 2, 6);
  const Pack cd_odd = __builtin_shufflevector(c, d, 1, 5, 3, 7);
  a = __builtin_shufflevector(ab_even, cd_even, 0, 1, 4, 5);
  b = __builtin_shufflevector(ab_odd, cd_odd, 0, 1, 4, 5);
  c = __builtin_shufflevector(ab_even, cd_even, 2, 3, 6, 7);
  d = __builtin_shufflevector(ab_odd, cd_odd, 2, 3, 6, 7);
}

/// Added to a small number, this rounds it to an integer that then stands in the lowest bits.
inline constexpr double rounder = 0x1.8p52;

namespace detail {
/// ln 2 in two parts; the first times any exponent is exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;
}  // namespace detail

/// To a few units in the last place. x is held within ±708.
template <AnyPack P>
inline P exp(P argument) {
  using Word = typename Vectors<width_of<P>>::Bits;
  const P x = min(max(argument, P{} - 708), P{} + 708);
  const P shifted = x * std::numbers::log2e + rounder;
  const P n = shifted - rounder;
  const P t = x - n * detail::ln2_high - n * detail::ln2_low;
  // Taylor's series to t¹², in Estrin's order.
  const P t2 = t * t;
  const P t4 = t2 * t2;
  const P low = (1.0 + t) + t2 * (1.0 / 2 + t * (1.0 / 6));
  const P middle = (1.0 / 24 + t * (1.0 / 120)) + t2 * (1.0 / 720 + t * (1.0 / 5040));
  const P high = (1.0 / 40320 + t * (1.0 / 362880)) + t2 * (1.0 / 3628800 + t * (1.0 / 39916800)) +
                 t4 * (1.0 / 479001600);
  const Word two_to_n = (__builtin_bit_cast(Word, shifted) + 1023) << 52;
  return (low + t4 * (middle + t4 * high)) * __builtin_bit_cast(P, two_to_n);
}

/// For x from 10⁻³⁰⁷ up.
template <AnyPack P>
inline P log(P x) {
  using Word = typename Vectors<width_of<P>>::Bits;
  // x = 2ⁿ m with m in [√½, √2), and ln m = 2 atanh s with s = (m − 1) / (m + 1).
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Word moved = __builtin_bit_cast(Word, x) + (std::bit_cast<std::uint64_t>(1.0) - root_half);
  const Word exponent = (moved >> 52) + std::bit_cast<std::uint64_t>(rounder);
  const P n = __builtin_bit_cast(P, exponent) - (rounder + 1023);
  const Word mantissa = (moved & ((std::uint64_t{1} << 52) - 1)) + root_half;
  const P m = __builtin_bit_cast(P, mantissa);
  const P s = (m - 1.0) / (m + 1.0);
  const P z = s * s;
  const P z2 = z * z;
  const P z4 = z2 * z2;
  const P series =
      (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9)) +
      z4 * ((2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17)) + z4 * (2.0 / 19));
  return n * detail::ln2_high + (s * (2.0 + z * series) + n * detail::ln2_low);
}

}  // namespace bornfit::simd
