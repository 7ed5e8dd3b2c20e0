#pragma once

#include "lib/autodiff/pack.hpp"

namespace bornfit {

/// A number type that holds one value for each of four atoms, so that a site energy written for any
/// number type runs on vector instructions. Such code branches through `where` and `any`.
struct Lanes {
  using Mask = decltype(simd::Pack{} < simd::Pack{});

  simd::Pack pack{};

  Lanes() = default;
  Lanes(double x) : pack(simd::broadcast(x)) {}  // NOLINT(google-explicit-constructor)
  explicit Lanes(const simd::Pack& values) : pack(values) {}

  Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
  Lanes& operator-=(const Lanes& other) { return *this = *this - other; }

  friend simd::Pack value_of(const Lanes& x) { return x.pack; }
  friend Lanes operator-(const Lanes& a) { return Lanes(-a.pack); }
  friend Lanes operator+(const Lanes& a, const Lanes& b) { return Lanes(a.pack + b.pack); }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return Lanes(a.pack - b.pack); }
  friend Lanes operator*(const Lanes& a, const Lanes& b) { return Lanes(a.pack * b.pack); }
  friend Lanes operator/(const Lanes& a, const Lanes& b) { return Lanes(a.pack / b.pack); }
  friend Lanes exp(const Lanes& x) { return Lanes(simd::exp(x.pack)); }
  friend Lanes log(const Lanes& x) { return Lanes(simd::log(x.pack)); }
  /// For |x| ≤ π/2, where these series are exact to rounding.
  friend Lanes sin(const Lanes& x) { return x * series(x * x, 1); }
  friend Lanes cos(const Lanes& x) { return series(x * x, 0); }

 private:
  static Lanes series(const Lanes& square, int odd) {
    Lanes sum = 1.0;
#pragma GCC unroll 10
    for (int n = 20; n > 0; n -= 2)
      sum = 1.0 - sum * (square * (1.0 / ((n + odd) * (n + odd - 1))));
    return sum;
  }
};

inline bool any(bool condition) { return condition; }
inline bool any(const Lanes::Mask& mask) {
  return ((mask[0] | mask[1]) | (mask[2] | mask[3])) != 0;
}

/// `a` where the condition holds, and otherwise `b`.
template <class N>
inline N where(bool condition, const N& a, const N& b = N{}) {
  return condition ? a : b;
}
inline Lanes where(const Lanes::Mask& mask, const Lanes& a, const Lanes& b = {}) {
  return Lanes(mask ? a.pack : b.pack);
}

}  // namespace bornfit
