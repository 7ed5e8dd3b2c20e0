#pragma once

#include <numbers>
#include <type_traits>

#include "support/vec3.hpp"

namespace bornfit {

// Formulas call these unqualified, for doubles and for our own number types alike.
using std::abs, std::cos, std::erfc, std::exp, std::log, std::pow, std::sin, std::sqrt;

/// Eight derivatives, as four pairs that every operation spells out. Compilers keep those in
/// registers; a loop or one wide vector goes through memory, and takes five times as long.
struct Partials {
  using Pair [[gnu::vector_size(2 * sizeof(double))]] = double;
  Pair pairs[4]{};  // NOLINT(*-avoid-c-arrays)

  double& operator[](std::size_t lane) { return reinterpret_cast<double*>(pairs)[lane]; }
  double operator[](std::size_t lane) const { return pairs[lane / 2][lane % 2]; }

  friend Partials operator+(const Partials& x, const Partials& y) {
    return {{x.pairs[0] + y.pairs[0], x.pairs[1] + y.pairs[1], x.pairs[2] + y.pairs[2],
             x.pairs[3] + y.pairs[3]}};
  }
  friend Partials operator-(const Partials& x, const Partials& y) {
    return {{x.pairs[0] - y.pairs[0], x.pairs[1] - y.pairs[1], x.pairs[2] - y.pairs[2],
             x.pairs[3] - y.pairs[3]}};
  }
  friend Partials operator*(double s, const Partials& x) {
    return {{s * x.pairs[0], s * x.pairs[1], s * x.pairs[2], s * x.pairs[3]}};
  }
  friend Partials operator*(const Partials& x, double s) { return s * x; }
  friend Partials operator-(const Partials& x) { return -1.0 * x; }
  Partials& operator+=(const Partials& other) { return *this = *this + other; }
  Partials& operator-=(const Partials& other) { return *this = *this - other; }
  Partials& operator*=(double factor) { return *this = factor * *this; }
};

/// A number with its derivatives in `width` directions of parameter space (forward-mode
/// differentiation). More parameters take more passes.
struct Dual {
  static constexpr std::size_t width = 8;

  double value = 0;
  Partials partials{};

  Dual() = default;
  Dual(double constant) : value(constant) {}  // NOLINT(google-explicit-constructor)
  Dual(double number, const Partials& derivatives) : value(number), partials(derivatives) {}

  Dual& operator+=(const Dual& other) {
    value += other.value;
    partials += other.partials;
    return *this;
  }
  Dual& operator-=(const Dual& other) {
    value -= other.value;
    partials -= other.partials;
    return *this;
  }
  Dual& operator*=(const Dual& other) {
    partials = partials * other.value + value * other.partials;
    value *= other.value;
    return *this;
  }
  Dual& operator*=(double factor) {
    value *= factor;
    partials *= factor;
    return *this;
  }
};

template <class T>
inline constexpr bool is_dual = std::is_same_v<T, Dual>;

/// The plain number, for comparisons and branches.
inline double value_of(double x) { return x; }
inline double value_of(const Dual& x) { return x.value; }
template <class T>
Vec3 value_of(const Vector3<T>& v) {
  return {value_of(v.x), value_of(v.y), value_of(v.z)};
}
template <class T>
Mat3 value_of(const Matrix3<T>& m) {
  return Mat3::from_rows(value_of(m[0]), value_of(m[1]), value_of(m[2]));
}

inline bool is_zero(double x) { return x == 0; }
inline bool is_zero(const Dual& x) {
  for (std::size_t k = 0; k < Dual::width; ++k) {
    if (x.partials[k] != 0) return false;
  }
  return x.value == 0;
}

[[gnu::always_inline]] inline Dual operator-(const Dual& a) { return {-a.value, -a.partials}; }
[[gnu::always_inline]] inline Dual operator+(const Dual& a, const Dual& b) {
  return {a.value + b.value, a.partials + b.partials};
}
[[gnu::always_inline]] inline Dual operator+(const Dual& a, double b) {
  return {a.value + b, a.partials};
}
[[gnu::always_inline]] inline Dual operator+(double a, const Dual& b) {
  return {a + b.value, b.partials};
}
[[gnu::always_inline]] inline Dual operator-(const Dual& a, const Dual& b) {
  return {a.value - b.value, a.partials - b.partials};
}
[[gnu::always_inline]] inline Dual operator-(const Dual& a, double b) {
  return {a.value - b, a.partials};
}
[[gnu::always_inline]] inline Dual operator-(double a, const Dual& b) {
  return {a - b.value, -b.partials};
}
[[gnu::always_inline]] inline Dual operator*(const Dual& a, const Dual& b) {
  return {a.value * b.value, a.partials * b.value + a.value * b.partials};
}
[[gnu::always_inline]] inline Dual operator*(const Dual& a, double b) {
  return {a.value * b, a.partials * b};
}
[[gnu::always_inline]] inline Dual operator*(double a, const Dual& b) { return b * a; }
[[gnu::always_inline]] inline Dual operator/(const Dual& a, double b) { return a * (1 / b); }
[[gnu::always_inline]] inline Dual operator/(double a, const Dual& b) {
  const double quotient = a / b.value;
  return {quotient, (-quotient / b.value) * b.partials};
}
[[gnu::always_inline]] inline Dual operator/(const Dual& a, const Dual& b) { return a * (1.0 / b); }

/// f(x), given f and f′ at x.value.
[[gnu::always_inline]] inline Dual chain(const Dual& x, double value, double slope) {
  return {value, slope * x.partials};
}

inline Dual exp(const Dual& x) {
  const double result = std::exp(x.value);
  return chain(x, result, result);
}
inline Dual log(const Dual& x) { return chain(x, std::log(x.value), 1 / x.value); }
inline Dual sqrt(const Dual& x) {
  const double root = std::sqrt(x.value);
  return chain(x, root, 0.5 / root);
}
inline Dual abs(const Dual& x) { return x.value < 0 ? -x : x; }
inline Dual sin(const Dual& x) { return chain(x, std::sin(x.value), std::cos(x.value)); }
inline Dual cos(const Dual& x) { return chain(x, std::cos(x.value), -std::sin(x.value)); }
inline Dual erfc(const Dual& x) {
  return chain(x, std::erfc(x.value), -2 * std::numbers::inv_sqrtpi * std::exp(-x.value * x.value));
}
inline Dual pow(const Dual& x, double exponent) {
  return chain(x, std::pow(x.value, exponent), exponent * std::pow(x.value, exponent - 1));
}
/// For x > 0.
inline Dual pow(const Dual& x, const Dual& exponent) { return exp(exponent * log(x)); }

/// xⁿ by repeated multiplication.
template <int N, class T>
inline T power(const T& x) {
  if constexpr (N == 1) {
    return x;
  } else if constexpr (N % 2 == 0) {
    const T half = power<N / 2>(x);
    return half * half;
  } else {
    return x * power<N - 1>(x);
  }
}

}  // namespace bornfit
