#pragma once

#include "lib/engine/assembly/bond_moments.hpp"

// In a cell of one atom, every bond is n · cell for whole numbers n. So a shell's bonds are summed
// as plain products of n, and the cell, which may hold Duals, comes in once at the end.
namespace bornfit {

/// Σ nᵢnⱼ over the shell's pairs.
inline std::array<double, 6> second_moments(const Topology& topology, const Shell& shell) {
  std::array<double, 6> sums{};
  for (const AtomPair& pair : topology.pairs_in(shell)) {
    const std::array<double, 6> products = voigt_products(pair.image.cast<double>());
#pragma GCC unroll 6
    for (std::size_t v = 0; v < 6; ++v) sums[v] += products[v];
  }
  return sums;
}

template <class T>
Matrix3<T> from_voigt(const std::array<T, 6>& v) {
  return Matrix3<T>::from_rows({v[0], v[5], v[4]}, {v[5], v[1], v[3]}, {v[4], v[3], v[2]});
}

/// Σ (φ′/r) d dᵀ. `radial` is φ by shell.
template <class T>
[[gnu::flatten]] Matrix3<T> lattice_virial(const Assembly<T>& assembly,
                                           std::span<const Jet<T>> radial) {
  const Geometry<T>& geometry = assembly.geometry();
  std::array<T, 6> sums{};
  for (std::size_t s = 0; s < radial.size(); ++s) {
    const T tension = radial[s].first / geometry.distances[s];
    const std::array<double, 6> moments = second_moments(assembly.topology(), geometry.shells[s]);
    for (std::size_t v = 0; v < 6; ++v) sums[v] += moments[v] * tension;
  }
  return transpose(assembly.state().cell) * from_voigt(sums) * assembly.state().cell;
}

/// The derivatives of sums over bonds in the strains.
template <class T>
class LatticeStrains {
 public:
  [[gnu::flatten]] explicit LatticeStrains(const Assembly<T>& assembly)
      : assembly_(assembly), count_(assembly.coordinates().strains.size()) {
    const Matrix3<T>& cell = assembly.state().cell;
    // d · E d is voigt_products(n) dotted with the components of cell E cellᵀ.
    std::array<Six, 6> products;
    for (std::size_t v = 0; v < 6; ++v) {
      const Vector3<T>& a = cell[voigt_axes[v][0]];
      const Vector3<T>& b = cell[voigt_axes[v][1]];
      products[v] = v < 3 ? voigt_products(a) : Six{2.0 * (a.x * b.x),     2.0 * (a.y * b.y),
                                                    2.0 * (a.z * b.z),     a.y * b.z + a.z * b.y,
                                                    a.x * b.z + a.z * b.x, a.x * b.y + a.y * b.x};
    }
    for (std::size_t a = 0; a < count_; ++a) {
      const Sparse<6> strain = sparse_strain(assembly.coordinates().strains[a]);
      for (std::size_t v = 0; v < 6; ++v) stretches_[a][v] = strain.dot(products[v]);
    }
  }

  /// Adds Σ (φ″ − φ′/r) (d · E d)(d · E′ d) / r² to the upper triangle.
  [[gnu::flatten]] void add_curvature(std::span<const Jet<T>> radial, Matrix<T>& hessian) const {
    const Geometry<T>& geometry = assembly_.geometry();
    std::array<Six, 6> sums{};
    for (std::size_t s = 0; s < radial.size(); ++s) {
      std::array<std::array<double, 6>, 6> moments{};
      for (const AtomPair& pair : assembly_.topology().pairs_in(geometry.shells[s])) {
        const std::array<double, 6> products = voigt_products(pair.image.template cast<double>());
#pragma GCC unroll 6
        for (std::size_t v = 0; v < 6; ++v) {
#pragma GCC unroll 6
          for (std::size_t w = v; w < 6; ++w) moments[v][w] += products[v] * products[w];
        }
      }
      const T reciprocal = 1.0 / geometry.distances[s];
      const T stiffness =
          (radial[s].second - radial[s].first * reciprocal) * reciprocal * reciprocal;
      for (std::size_t v = 0; v < 6; ++v) {
        for (std::size_t w = v; w < 6; ++w) sums[v][w] += moments[v][w] * stiffness;
      }
    }
    for (std::size_t v = 0; v < 6; ++v) {
      for (std::size_t w = 0; w < v; ++w) sums[v][w] = sums[w][v];
    }
    for (std::size_t a = 0; a < count_; ++a) {
      Six turned;
      for (std::size_t v = 0; v < 6; ++v) turned[v] = along(a, sums[v]);
      for (std::size_t b = a; b < count_; ++b) hessian(a, b) += along(b, turned);
    }
  }

  /// Adds the slopes of the density to which a pair contributes these at its two ends.
  [[gnu::flatten]] void add_slopes(std::span<const Jet<T>> at_from, std::span<const Jet<T>> at_to,
                                   std::span<T> slopes) const {
    const Geometry<T>& geometry = assembly_.geometry();
    Six sums{};
    for (std::size_t s = 0; s < at_from.size(); ++s) {
      const T slope = (at_from[s].first + at_to[s].first) / geometry.distances[s];
      const std::array<double, 6> moments =
          second_moments(assembly_.topology(), geometry.shells[s]);
      for (std::size_t v = 0; v < 6; ++v) sums[v] += moments[v] * slope;
    }
    for (std::size_t a = 0; a < count_; ++a) slopes[a] += along(a, sums);
  }

 private:
  using Six = std::array<T, 6>;

  T along(std::size_t a, const Six& moments) const {
    T sum = stretches_[a][0] * moments[0];
    for (std::size_t v = 1; v < 6; ++v) sum += stretches_[a][v] * moments[v];
    return sum;
  }

  const Assembly<T>& assembly_;
  std::size_t count_;
  std::array<Six, 6> stretches_;
};

}  // namespace bornfit
