#pragma once

#include <array>
#include <cmath>
#include <cstddef>

// Three-vectors and 3×3 matrices over any number type. They are our own so that dual numbers can
// mix with doubles in them, and so that no header has to include Eigen.
namespace bornfit {

template <class T>
struct Vector3 {
  T x{}, y{}, z{};

  T& operator[](std::size_t axis) { return axis == 0 ? x : (axis == 1 ? y : z); }
  const T& operator[](std::size_t axis) const { return axis == 0 ? x : (axis == 1 ? y : z); }
  bool operator==(const Vector3&) const = default;

  template <class U>
  Vector3& operator+=(const Vector3<U>& other) {
    x += other.x;
    y += other.y;
    z += other.z;
    return *this;
  }
  template <class U>
  Vector3& operator-=(const Vector3<U>& other) {
    x -= other.x;
    y -= other.y;
    z -= other.z;
    return *this;
  }
  template <class U>
  Vector3<U> cast() const {
    return {U(x), U(y), U(z)};
  }
};

/// Stored by rows. A cell's rows are its lattice vectors.
template <class T>
struct Matrix3 {
  std::array<Vector3<T>, 3> rows{};

  static Matrix3 from_rows(const Vector3<T>& a, const Vector3<T>& b, const Vector3<T>& c) {
    return {{a, b, c}};
  }
  static Matrix3 diagonal(T a, T b, T c) {
    return from_rows({a, T{}, T{}}, {T{}, b, T{}}, {T{}, T{}, c});
  }
  static Matrix3 identity() { return diagonal(T(1), T(1), T(1)); }

  Vector3<T>& operator[](std::size_t row) { return rows[row]; }
  const Vector3<T>& operator[](std::size_t row) const { return rows[row]; }
  bool operator==(const Matrix3&) const = default;

  template <class U>
  Matrix3<U> cast() const {
    return Matrix3<U>::from_rows(rows[0].template cast<U>(), rows[1].template cast<U>(),
                                 rows[2].template cast<U>());
  }
};

/// A Cartesian vector, in Å unless stated.
using Vec3 = Vector3<double>;
using Mat3 = Matrix3<double>;
using IntVec3 = Vector3<int>;
using IntMat3 = Matrix3<int>;

template <class T>
inline constexpr bool is_tensor = false;
template <class T>
inline constexpr bool is_tensor<Vector3<T>> = true;
template <class T>
inline constexpr bool is_tensor<Matrix3<T>> = true;
template <class T>
concept Scalar = !is_tensor<T>;

template <class A, class B>
inline auto operator+(const Vector3<A>& a, const Vector3<B>& b) {
  return Vector3<decltype(a.x + b.x)>{a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class A, class B>
inline auto operator-(const Vector3<A>& a, const Vector3<B>& b) {
  return Vector3<decltype(a.x - b.x)>{a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class T>
inline Vector3<T> operator-(const Vector3<T>& a) {
  return {-a.x, -a.y, -a.z};
}
template <Scalar S, class T>
inline auto operator*(const S& s, const Vector3<T>& a) {
  return Vector3<decltype(s * a.x)>{s * a.x, s * a.y, s * a.z};
}
template <class T, Scalar S>
inline auto operator/(const Vector3<T>& a, const S& s) {
  return (1.0 / s) * a;
}
template <class A, class B>
inline auto dot(const Vector3<A>& a, const Vector3<B>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class T>
inline Vector3<T> cross(const Vector3<T>& a, const Vector3<T>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
template <class T>
inline T norm(const Vector3<T>& a) {
  using std::sqrt;
  return sqrt(dot(a, a));
}

/// Matrix times column vector.
template <class A, class B>
inline auto operator*(const Matrix3<A>& m, const Vector3<B>& v) {
  return Vector3<decltype(m[0].x * v.x)>{dot(m[0], v), dot(m[1], v), dot(m[2], v)};
}
/// Row vector times matrix.
template <class A, class B>
inline auto operator*(const Vector3<A>& v, const Matrix3<B>& m) {
  return v.x * m[0] + v.y * m[1] + v.z * m[2];
}
template <class A, class B>
inline auto operator*(const Matrix3<A>& a, const Matrix3<B>& b) {
  return Matrix3<decltype(a[0].x * b[0].x)>::from_rows(a[0] * b, a[1] * b, a[2] * b);
}
template <Scalar S, class T>
inline auto operator*(const S& s, const Matrix3<T>& m) {
  return Matrix3<decltype(s * m[0].x)>::from_rows(s * m[0], s * m[1], s * m[2]);
}
template <class A, class B>
inline auto operator+(const Matrix3<A>& a, const Matrix3<B>& b) {
  return Matrix3<decltype(a[0].x + b[0].x)>::from_rows(a[0] + b[0], a[1] + b[1], a[2] + b[2]);
}
template <class A, class B>
inline auto operator-(const Matrix3<A>& a, const Matrix3<B>& b) {
  return Matrix3<decltype(a[0].x - b[0].x)>::from_rows(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}
template <class A, class B>
inline auto outer(const Vector3<A>& a, const Vector3<B>& b) {
  return Matrix3<decltype(a.x * b.x)>::from_rows(a.x * b, a.y * b, a.z * b);
}
/// The double contraction a : b.
template <class A, class B>
inline auto dot(const Matrix3<A>& a, const Matrix3<B>& b) {
  return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]);
}
template <class T>
inline Matrix3<T> transpose(const Matrix3<T>& m) {
  return Matrix3<T>::from_rows({m[0].x, m[1].x, m[2].x}, {m[0].y, m[1].y, m[2].y},
                               {m[0].z, m[1].z, m[2].z});
}
template <class T>
inline T determinant(const Matrix3<T>& m) {
  return dot(m[0], cross(m[1], m[2]));
}
template <class T>
inline Matrix3<T> inverse(const Matrix3<T>& m) {
  const auto cofactors =
      Matrix3<T>::from_rows(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
  return (1.0 / dot(m[0], cofactors[0])) * transpose(cofactors);
}

/// The tensor indices of each Voigt component: xx yy zz yz xz xy.
inline constexpr std::array<std::array<std::size_t, 2>, 6> voigt_axes{
    {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}};

/// The six components of a symmetric tensor.
template <class T>
std::array<T, 6> to_voigt(const Matrix3<T>& m) {
  return {m[0].x, m[1].y, m[2].z, m[1].z, m[0].z, m[0].y};
}

}  // namespace bornfit
