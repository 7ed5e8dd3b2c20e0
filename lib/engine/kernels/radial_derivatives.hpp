#pragma once

#include "lib/engine/interface/snapshot.hpp"
#include "lib/engine/kernels/radial_kernel.hpp"

namespace bornfit {

// How the radial kernel's results for fixed pairs change with the parameters of one function. It
// follows a call of that kernel, whose slopes it uses, and each vector lane holds one derivative.

namespace simd {
inline Quad operator-(const Quad& a) { return {-a.lane}; }
inline Quad operator+(const Quad& a, const Quad& b) { return {a.lane + b.lane}; }
inline Quad operator-(const Quad& a, const Quad& b) { return {a.lane - b.lane}; }
inline Quad operator*(const Quad& a, double b) { return {a.lane * b}; }
inline Quad operator*(double a, const Quad& b) { return {a * b.lane}; }
}  // namespace simd

/// A function's derivatives along up to four directions of parameter space.
struct FunctionDerivatives {
  NamedFunction named;
  /// Seeded along those directions.
  std::vector<Dual> parameters;

  /// Of a function of distance: a cubic on each interval of the grid.
  struct alignas(64) Row {
    simd::Pack constant{}, linear{}, quadratic{}, cubic{};
  };
  std::vector<Row> rows;
  /// By row: whether the cubics fail there, so that the function itself must be used.
  std::vector<char> irregular;

  void tabulate(const RadialTables& tables, double tolerance);
};

/// One thread's arrays.
struct RadialDerivativeWork {
  /// By pair: the derivatives of the function's slope over r.
  std::vector<simd::Quad> slopes;
  /// By atom: those of its sums over the pairs that it starts and ends, and those of F′.
  std::vector<simd::Quad> at_from, at_to, embedding_slopes;
  /// Three for each atom.
  std::vector<simd::Quad> gradient;
  std::vector<Dual> densities;
  std::vector<Jet<Dual>> embedding;
};

/// `values` is as add_radial_terms left it. The gradient in the result lasts as long as `work`.
SnapshotOutput<simd::Quad> differentiate_radial_terms(const RadialTables& tables,
                                                      const FixedPairs& pairs,
                                                      const RadialWork& values,
                                                      const FunctionDerivatives& function,
                                                      bool with_virial, RadialDerivativeWork& work);

}  // namespace bornfit
