#pragma once

#include "lib/engine/kernels/cloud.hpp"
#include "lib/engine/kernels/radial_table.hpp"

namespace bornfit {

// Pair functions and one embedding, for many atoms. Each pair is visited once, in three steps:
//
//   ρᵢ = Σⱼ f(rᵢⱼ);   E = Σᵢ (F(ρᵢ) + ½ Σⱼ φ(rᵢⱼ));   dE/drᵢⱼ = φ′ + F′(ρᵢ) f′ + F′(ρⱼ) f′.

/// The functions as cubics in r, for one set of parameters.
struct RadialTables {
  /// The functions and parameters must outlive it. `types` are those that occur.
  RadialTables(const EamFunctions& given_functions, std::span<const double> given_parameters,
               std::span<const int> given_types, const RadialGrid& given_grid, double tolerance);
  /// From zero to the cutoff, and true to 10⁻⁸.
  RadialTables(const EamFunctions& given_functions, std::span<const double> given_parameters,
               std::span<const int> given_types);

  bool alloy() const { return types.size() > 1; }
  /// Added to an interval's number, this gives its row for these two types.
  int row_offset(int host, int neighbour) const { return offsets[host * stride + neighbour]; }

  /// The cubics of the density at the host and of φ, interleaved, for one interval: one cache line.
  /// The first number is NaN if either fails.
  struct alignas(64) Row {
    std::array<double, 8> cubics;
  };

  EamFunctions functions;
  std::span<const double> parameters;
  std::vector<int> types;
  RadialGrid grid;
  double cutoff = 0;
  std::vector<Row> rows;
  std::vector<int> offsets;
  int stride = 0;
};

/// The pairs of a structure whose atoms never move, listed and measured once.
struct FixedPairs {
  FixedPairs(const Structure& structure, std::vector<int> given_types, double radius, double step);

  /// Consecutive pairs that start from one atom.
  struct Run {
    int from = 0, begin = 0, end = 0;
  };
  /// The pairs from one type to another that is not below it.
  struct Block {
    int from_type = 0, to_type = 0;
    std::vector<Run> runs;
  };

  /// By atom. Its pairs are [first_pair[i], first_pair[i + 1]).
  std::vector<int> types, first_pair;
  /// A distance r = (interval + fraction) step, in a table of that step.
  struct Place {
    double fraction = 0;
    /// 1 / (r step), which turns a slope in the fraction into (d/dr) / r.
    double scale = 0;
  };
  /// By pair. `bonds` has three components for each, and is padded.
  std::vector<int> other, intervals;
  std::vector<Place> places;
  std::vector<double> bonds;
  std::vector<Block> blocks;
};

/// One thread's arrays. Once they have grown, the kernel allocates nothing.
struct RadialWork {
  /// By pair within the cutoff: the other atom, and (dρ/dr, dφ/dr) / r with ρ at the centre.
  std::vector<int> first_pair, other;
  std::vector<double> slopes;
  /// For alloys, dρ/dr / r at the other atom.
  std::vector<double> other_slopes;

  /// By pair of the present block of centres.
  std::vector<double> distances, fractions, scales, values, other_values;
  std::vector<int> rows, other_rows;

  /// By atom: first (ρ, Σφ), and then for centres the energy's derivatives in those two.
  std::vector<double> sites;
  /// By centre: ρ and F″.
  std::vector<double> site_densities, curvatures;
  /// By centre of one type.
  std::vector<int> alike;
  std::vector<double> densities;
  std::vector<Jet<double>> embedding;
};

/// Adds to the site energies and the gradient. A pair is taken from its atom of lower index.
void add_radial_terms(const RadialTables& tables, const Cloud& cloud, RadialWork& work,
                      CloudSums& sums);
/// The same, and to the virial if that is wanted. The tables must reach every pair.
void add_radial_terms(const RadialTables& tables, const FixedPairs& pairs, bool with_virial,
                      RadialWork& work, CloudSums& sums);

}  // namespace bornfit
