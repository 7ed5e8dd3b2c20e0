#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numbers>

/// Marks a function, neither virtual nor a template, that is compiled twice with all that it calls:
/// for AVX2 with FMA and for any processor. The loader picks one. It must not throw.
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__)
#define BORNFIT_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define BORNFIT_VECTORISED __attribute__((flatten))
#endif

namespace bornfit::simd {

inline constexpr int lanes = 4;

/// Four doubles. Arithmetic works lane by lane, with plain numbers too, and so does `a < b ? x :
/// y`. It keeps to a double's alignment, so any container may hold it inside a struct: see Quad.
using Pack [[gnu::vector_size(lanes * sizeof(double)), gnu::aligned(8)]] = double;
using Bits [[gnu::vector_size(lanes * sizeof(double)), gnu::aligned(8)]] = std::uint64_t;
using Indices [[gnu::vector_size(lanes * sizeof(int)), gnu::aligned(4)]] = int;

/// A pack in memory, within one cache line.
struct alignas(32) Quad {
  Pack lane{};
};

inline Pack broadcast(double x) { return Pack{x, x, x, x}; }
inline Pack load(const double* from) { return *reinterpret_cast<const Pack*>(from); }
inline void store(double* to, const Pack& x) { *reinterpret_cast<Pack*>(to) = x; }
inline void add_to(double* to, const Pack& x) { store(to, load(to) + x); }
inline Pack gather(const double* from, const int* index) {
  return Pack{from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
}
inline double sum(const Pack& x) { return (x[0] + x[2]) + (x[1] + x[3]); }
inline Pack min(const Pack& a, const Pack& b) { return a < b ? a : b; }
inline Pack max(const Pack& a, const Pack& b) { return a > b ? a : b; }

inline Pack sqrt(const Pack& x) {
  Pack root;
#pragma GCC unroll 1  // Left as a loop, it becomes one vector instruction.
  for (int k = 0; k < lanes; ++k) root[k] = std::sqrt(x[k]);
  return root;
}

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

namespace detail {
/// Added to a small number, this rounds it to an integer that then stands in the lowest bits.
inline constexpr double rounder = 0x1.8p52;
/// ln 2 in two parts; the first times any exponent is exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;
}  // namespace detail

/// To a few units in the last place. x is held within ±708.
inline Pack exp(const Pack& argument) {
  const Pack x = min(max(argument, broadcast(-708)), broadcast(708));
  const Pack shifted = x * std::numbers::log2e + detail::rounder;
  const Pack n = shifted - detail::rounder;
  const Pack t = x - n * detail::ln2_high - n * detail::ln2_low;
  // Taylor's series to t¹², in Estrin's order.
  const Pack t2 = t * t;
  const Pack t4 = t2 * t2;
  const Pack low = (1.0 + t) + t2 * (1.0 / 2 + t * (1.0 / 6));
  const Pack middle = (1.0 / 24 + t * (1.0 / 120)) + t2 * (1.0 / 720 + t * (1.0 / 5040));
  const Pack high = (1.0 / 40320 + t * (1.0 / 362880)) +
                    t2 * (1.0 / 3628800 + t * (1.0 / 39916800)) + t4 * (1.0 / 479001600);
  const Bits two_to_n = (__builtin_bit_cast(Bits, shifted) + 1023) << 52;
  return (low + t4 * (middle + t4 * high)) * __builtin_bit_cast(Pack, two_to_n);
}

/// For x from 10⁻³⁰⁷ up.
inline Pack log(const Pack& x) {
  // x = 2ⁿ m with m in [√½, √2), and ln m = 2 atanh s with s = (m − 1) / (m + 1).
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Bits moved = __builtin_bit_cast(Bits, x) + (std::bit_cast<std::uint64_t>(1.0) - root_half);
  const Bits exponent = (moved >> 52) + std::bit_cast<std::uint64_t>(detail::rounder);
  const Pack n = __builtin_bit_cast(Pack, exponent) - (detail::rounder + 1023);
  const Bits mantissa = (moved & ((std::uint64_t{1} << 52) - 1)) + root_half;
  const Pack m = __builtin_bit_cast(Pack, mantissa);
  const Pack s = (m - 1.0) / (m + 1.0);
  const Pack z = s * s;
  const Pack z2 = z * z;
  const Pack z4 = z2 * z2;
  const Pack series =
      (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9)) +
      z4 * ((2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17)) + z4 * (2.0 / 19));
  return n * detail::ln2_high + (s * (2.0 + z * series) + n * detail::ln2_low);
}

}  // namespace bornfit::simd
