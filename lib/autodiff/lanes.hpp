#pragma once

#include <utility>

#include "lib/autodiff/pack.hpp"
#include "lib/autodiff/tangent.hpp"

namespace bornfit {

/// A number type that holds one value for each of several atoms, so that a site energy written for
/// any number type runs on vector instructions. Such code branches through `where` and `any`. With
/// two packs, the processor works on one while it waits for a result of the other.
template <int PackWidth, int Packs = 1>
struct alignas(PackWidth * sizeof(double)) LanesOf {
  static constexpr int pack_width = PackWidth, width = PackWidth * Packs;
  using Pack = typename simd::Vectors<PackWidth>::Pack;
  using Bits = typename simd::Vectors<PackWidth>::Bits;

  Pack packs[Packs]{};  // NOLINT(*-avoid-c-arrays): std::array would forget the alignment.

  LanesOf() = default;
  LanesOf(double x) {  // NOLINT(google-explicit-constructor)
    fill([x](int) { return x - Pack{}; });
  }
  // GCC's own copies go by halves of a pack, and the next whole load must then wait for them.
  LanesOf(const LanesOf& other) { *this = other; }
  LanesOf& operator=(const LanesOf& other) {  // NOLINT(*-unhandled-self-assignment)
    fill([&](int k) { return other.packs[k]; });
    return *this;
  }
  ~LanesOf() = default;

  /// pack(k) for each.
  template <class PackAt>
  static LanesOf by_pack(PackAt pack) {
    LanesOf result;
    result.fill(pack);
    return result;
  }
  /// value(lane) for each.
  template <class ValueAt>
  static LanesOf by_lane(ValueAt value) {
    return [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      return by_pack([&](int k) { return Pack{value(k * PackWidth + Lane)...}; });
    }
    (std::make_integer_sequence<int, PackWidth>{});
  }

  double operator[](int lane) const { return reinterpret_cast<const double*>(packs)[lane]; }
  double& operator[](int lane) { return reinterpret_cast<double*>(packs)[lane]; }

  LanesOf& operator+=(const LanesOf& other) { return *this = *this + other; }
  LanesOf& operator-=(const LanesOf& other) { return *this = *this - other; }

  friend LanesOf value_of(const LanesOf& x) { return x; }
  friend LanesOf operator-(const LanesOf& a) {
    return by_pack([&](int k) { return -a.packs[k]; });
  }
// GCC broadcasts a plain number in one instruction only if it stands in the operation itself.
#define BORNFIT_LANE_OPERATOR(sign)                                    \
  friend LanesOf operator sign(const LanesOf& a, const LanesOf& b) {   \
    return by_pack([&](int k) { return a.packs[k] sign b.packs[k]; }); \
  }                                                                    \
  friend LanesOf operator sign(const LanesOf& a, double b) {           \
    return by_pack([&](int k) { return a.packs[k] sign b; });          \
  }                                                                    \
  friend LanesOf operator sign(double a, const LanesOf& b) {           \
    return by_pack([&](int k) { return a sign b.packs[k]; });          \
  }
  BORNFIT_LANE_OPERATOR(+)
  BORNFIT_LANE_OPERATOR(-)
  BORNFIT_LANE_OPERATOR(*)
  BORNFIT_LANE_OPERATOR(/)
#undef BORNFIT_LANE_OPERATOR

  friend LanesOf sqrt(const LanesOf& x) {
    return by_pack([&](int k) { return simd::sqrt(x.packs[k]); });
  }
  friend LanesOf exp(const LanesOf& x) {
    return by_pack([&](int k) { return simd::exp(x.packs[k]); });
  }
  friend LanesOf log(const LanesOf& x) {
    return by_pack([&](int k) { return simd::log(x.packs[k]); });
  }
  /// For |x| ≤ π/2, where these series are exact to rounding.
  friend LanesOf sin(const LanesOf& x) { return x * series<1>(x * x); }
  friend LanesOf cos(const LanesOf& x) { return series<0>(x * x); }

  /// A condition for each lane, as the sign bit of a difference. GCC would take the result of a
  /// true comparison apart lane by lane in a clone for AVX-512.
  struct Mask;
  Bits bits(int k) const { return __builtin_bit_cast(Bits, packs[k]); }
  template <class BitsAt>
  static Mask mask(BitsAt bits) {
    return {by_pack([&](int k) { return __builtin_bit_cast(Pack, bits(k)); })};
  }

  friend Mask operator<(const LanesOf& a, const LanesOf& b) { return {a - b}; }
  friend Mask operator<(const LanesOf& a, double b) { return {a - b}; }
  friend Mask operator>(const LanesOf& a, double b) { return {b - a}; }
  friend Mask operator<=(const LanesOf& a, double b) { return !(a > b); }
  friend Mask is_nan(const LanesOf& x) {
    constexpr std::uint64_t sign = std::uint64_t{1} << 63, mantissa = (std::uint64_t{1} << 52) - 1;
    return mask([&](int k) { return (x.bits(k) & ~sign) + mantissa; });
  }

 private:
  template <class PackAt>
  void fill(PackAt pack) {
    static_assert(Packs <= 2);
    packs[0] = pack(0);
    if constexpr (Packs == 2) packs[1] = pack(1);
  }

  /// Σ (−square)ᵏ / (2k + Odd)!, as two chains that the processor runs side by side.
  template <int Odd>
  static LanesOf series(const LanesOf& square) {
    constexpr auto factors = [] {
      std::array<double, 12> all{1};
      for (int k = 1; k < 12; ++k) all[k] = -all[k - 1] / ((2 * k + Odd) * (2 * k + Odd - 1));
      return all;
    }();
    const LanesOf fourth = square * square;
    LanesOf even = factors[10], odd = factors[11];
#pragma GCC unroll 5
    for (int k = 8; k >= 0; k -= 2) {
      even = even * fourth + factors[k];
      odd = odd * fourth + factors[k + 1];
    }
    return even + odd * square;
  }
};

template <int PackWidth, int Packs>
struct LanesOf<PackWidth, Packs>::Mask {
  LanesOf signs;

  friend Mask operator!(const Mask& a) {
    return mask([&](int k) { return ~a.signs.bits(k); });
  }
  friend Mask operator&&(const Mask& a, const Mask& b) {
    return mask([&](int k) { return a.signs.bits(k) & b.signs.bits(k); });
  }
  friend bool any(const Mask& a) {
    const Bits either = a.signs.bits(0) | a.signs.bits(Packs - 1);
    std::uint64_t all = 0;
#pragma GCC unroll 1
    for (int lane = 0; lane < PackWidth; ++lane) all |= either[lane];
    return all >> 63 != 0;
  }
  friend LanesOf where(const Mask& condition, const LanesOf& a, const LanesOf& b) {
    using Signed = decltype(Pack{} < Pack{});
    return by_pack([&](int k) {
      return __builtin_bit_cast(Signed, condition.signs.packs[k]) < 0 ? a.packs[k] : b.packs[k];
    });
  }
  friend LanesOf where(const Mask& condition, const LanesOf& a) { return where(condition, a, {}); }
};

using Lanes = LanesOf<simd::lanes>;
using PairedLanes = LanesOf<simd::lanes, 2>;
using WideLanes = LanesOf<simd::wide_lanes>;

template <class N>
concept InLanes = std::same_as<N, LanesOf<N::pack_width, N::width / N::pack_width>>;

inline bool any(bool condition) { return condition; }

/// `a` where the condition holds, and otherwise `b`.
template <class N>
inline N where(bool condition, const N& a, const N& b = N{}) {
  return condition ? a : b;
}

/// f(x) and f′(x), for a function that is written on Jets.
template <class N, class Function>
Sloped<N> with_slope(const Function& f, const N& x) {
  if constexpr (InLanes<N>) {
    Sloped<N> result;
    for (int lane = 0; lane < N::width; ++lane) {
      const Jet<double> one = f(Jet<double>::variable(x[lane]));
      result.value[lane] = one.value;
      result.slope[lane] = one.first;
    }
    return result;
  } else {
    return along(f(Jet<std::remove_cvref_t<decltype(at_rest(x))>>::variable(at_rest(x))), x);
  }
}

/// The width of the vectors that kernels use: 8 if the processor has AVX-512, and otherwise 4. The
/// environment variable BORNFIT_VECTOR_WIDTH overrules that.
int vector_width();

}  // namespace bornfit
