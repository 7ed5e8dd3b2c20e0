#pragma once

#include <concepts>

#include "lib/autodiff/dual.hpp"

namespace bornfit {

/// A function's value with its first and second derivatives in one variable: a distance or a
/// density. T is double, or Dual to carry parameter derivatives of all three.
template <class T>
struct Jet {
  T value{};
  T first{};
  T second{};

  static Jet variable(const T& x) { return {x, T(1.0), T{}}; }

  Jet& operator+=(const Jet& other) { return *this = *this + other; }
};

/// What may be combined with a Jet<T> as a constant.
template <class S, class T>
concept ConstantOf = std::same_as<S, T> || std::same_as<S, double>;

template <class T>
double value_of(const Jet<T>& x) {
  return value_of(x.value);
}

template <class T>
inline Jet<T> operator-(const Jet<T>& a) {
  return {-a.value, -a.first, -a.second};
}
template <class T>
inline Jet<T> operator+(const Jet<T>& a, const Jet<T>& b) {
  return {a.value + b.value, a.first + b.first, a.second + b.second};
}
template <class T>
inline Jet<T> operator-(const Jet<T>& a, const Jet<T>& b) {
  return {a.value - b.value, a.first - b.first, a.second - b.second};
}
template <class T>
inline Jet<T> operator*(const Jet<T>& a, const Jet<T>& b) {
  return {a.value * b.value, a.first * b.value + a.value * b.first,
          a.second * b.value + 2.0 * (a.first * b.first) + a.value * b.second};
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator+(const Jet<T>& a, const S& b) {
  return {a.value + b, a.first, a.second};
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator+(const S& a, const Jet<T>& b) {
  return b + a;
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator-(const Jet<T>& a, const S& b) {
  return {a.value - b, a.first, a.second};
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator-(const S& a, const Jet<T>& b) {
  return {a - b.value, -b.first, -b.second};
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator*(const Jet<T>& a, const S& b) {
  return {a.value * b, a.first * b, a.second * b};
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator*(const S& a, const Jet<T>& b) {
  return b * a;
}

/// f(x), given f, f′ and f″ at x.value.
template <class T>
inline Jet<T> chain(const Jet<T>& x, const T& value, const T& first, const T& second) {
  return {value, first * x.first, first * x.second + second * (x.first * x.first)};
}

template <class T, ConstantOf<T> S>
inline Jet<T> operator/(const Jet<T>& a, const S& b) {
  return a * (1.0 / b);
}
template <class T, ConstantOf<T> S>
inline Jet<T> operator/(const S& a, const Jet<T>& b) {
  const T reciprocal = 1.0 / b.value;
  const T quotient = a * reciprocal;
  const T slope = -quotient * reciprocal;
  return chain(b, quotient, slope, -2.0 * slope * reciprocal);
}
template <class T>
inline Jet<T> operator/(const Jet<T>& a, const Jet<T>& b) {
  return a * (1.0 / b);
}

template <class T>
inline Jet<T> exp(const Jet<T>& x) {
  const T result = exp(x.value);
  return {result, result * x.first, result * (x.second + x.first * x.first)};
}
template <class T>
inline Jet<T> log(const Jet<T>& x) {
  const T reciprocal = 1.0 / x.value;
  return chain(x, log(x.value), reciprocal, -(reciprocal * reciprocal));
}
template <class T>
inline Jet<T> sqrt(const Jet<T>& x) {
  const T root = sqrt(x.value);
  const T slope = 0.5 / root;
  return chain(x, root, slope, -0.5 * slope / x.value);
}
template <class T>
inline Jet<T> abs(const Jet<T>& x) {
  return value_of(x) < 0 ? -x : x;
}
template <class T>
inline Jet<T> sin(const Jet<T>& x) {
  const T sine = sin(x.value);
  return chain(x, sine, cos(x.value), -sine);
}
template <class T>
inline Jet<T> cos(const Jet<T>& x) {
  const T cosine = cos(x.value);
  return chain(x, cosine, -sin(x.value), -cosine);
}
template <class T>
inline Jet<T> erfc(const Jet<T>& x) {
  const T slope = -2 * std::numbers::inv_sqrtpi * exp(-(x.value * x.value));
  return chain(x, erfc(x.value), slope, -2.0 * x.value * slope);
}
/// For x > 0.
template <class T, ConstantOf<T> S>
inline Jet<T> pow(const Jet<T>& x, const S& exponent) {
  const T reciprocal = 1.0 / x.value;
  const T result = pow(x.value, exponent);
  const T slope = exponent * result * reciprocal;
  return chain(x, result, slope, (exponent - 1.0) * slope * reciprocal);
}
/// xⁿ for n ≥ 3.
template <int N, class T>
requires(N >= 3) inline Jet<T> power(const Jet<T>& x) {
  const T lower = power<N - 2>(x.value);
  const T middle = lower * x.value;
  return chain(x, middle * x.value, double{N} * middle, double{N * (N - 1)} * lower);
}

}  // namespace bornfit
