#pragma once

#include "lib/autodiff/jet.hpp"

namespace bornfit {

/// A number with its derivative along one motion of the atoms. A gradient computed in Tangents
/// brings a column of the Hessian with it. T is double, or Dual for parameter derivatives of both.
template <class T>
struct Tangent {
  T value{};
  T slope{};

  Tangent() = default;
  explicit Tangent(const T& constant) : value(constant) {}
  Tangent(const T& number, const T& derivative) : value(number), slope(derivative) {}

  Tangent& operator+=(const Tangent& other) { return *this = *this + other; }
  Tangent& operator-=(const Tangent& other) { return *this = *this - other; }

  friend double value_of(const Tangent& x) { return value_of(x.value); }

  friend Tangent operator-(const Tangent& a) { return {-a.value, -a.slope}; }
  friend Tangent operator+(const Tangent& a, const Tangent& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  friend Tangent operator-(const Tangent& a, const Tangent& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  friend Tangent operator*(const Tangent& a, const Tangent& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  friend Tangent operator/(const Tangent& a, const Tangent& b) { return a * (1.0 / b); }

  template <ConstantOf<T> S>
  friend Tangent operator+(const Tangent& a, const S& b) {
    return {a.value + b, a.slope};
  }
  template <ConstantOf<T> S>
  friend Tangent operator+(const S& a, const Tangent& b) {
    return b + a;
  }
  template <ConstantOf<T> S>
  friend Tangent operator-(const Tangent& a, const S& b) {
    return {a.value - b, a.slope};
  }
  template <ConstantOf<T> S>
  friend Tangent operator-(const S& a, const Tangent& b) {
    return {a - b.value, -b.slope};
  }
  template <ConstantOf<T> S>
  friend Tangent operator*(const Tangent& a, const S& b) {
    return {a.value * b, a.slope * b};
  }
  template <ConstantOf<T> S>
  friend Tangent operator*(const S& a, const Tangent& b) {
    return b * a;
  }
  template <ConstantOf<T> S>
  friend Tangent operator/(const S& a, const Tangent& b) {
    const T reciprocal = 1.0 / b.value;
    const T quotient = a * reciprocal;
    return {quotient, -(quotient * reciprocal * b.slope)};
  }

  friend Tangent exp(const Tangent& x) {
    const T result = exp(x.value);
    return {result, result * x.slope};
  }
  friend Tangent log(const Tangent& x) { return {log(x.value), x.slope / x.value}; }
  friend Tangent sin(const Tangent& x) { return {sin(x.value), cos(x.value) * x.slope}; }
  friend Tangent cos(const Tangent& x) { return {cos(x.value), -(sin(x.value) * x.slope)}; }
};

/// A function's value and its derivative in its argument.
template <class N>
struct Sloped {
  N value{};
  N slope{};
};

/// x without its motion.
template <class T>
const T& at_rest(const T& x) {
  return x;
}
template <class T>
const T& at_rest(const Tangent<T>& x) {
  return x.value;
}

/// f(x) and f′(x), given f at at_rest(x).
template <class T>
Sloped<T> along(const Jet<T>& f, const T& /*x*/) {
  return {f.value, f.first};
}
template <class T>
Sloped<Tangent<T>> along(const Jet<T>& f, const Tangent<T>& x) {
  return {{f.value, f.first * x.slope}, {f.first, f.second * x.slope}};
}

}  // namespace bornfit
