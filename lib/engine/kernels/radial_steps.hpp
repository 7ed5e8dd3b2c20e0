#pragma once

#include "lib/engine/kernels/radial_kernel.hpp"

// What the radial kernel does alike for a cloud and for fixed pairs.
namespace bornfit::radial {

/// The density at the host, and φ.
using Two [[gnu::vector_size(2 * sizeof(double)), gnu::aligned(8)]] = double;

inline Two& two(double* array, long index) { return *reinterpret_cast<Two*>(array + 2 * index); }

/// Their values, and their slopes over r.
struct Sample {
  Two value, slope;
};

/// From the functions themselves.
Sample untabulated(const RadialTables& tables, int host, int neighbour, double r);

/// Before the first step.
void begin_sums(const RadialTables& tables, std::size_t atoms, std::size_t pairs, RadialWork& work);

/// The second step: turns each centre's sums into its energy, and leaves F′ and ½ in their place.
/// `types` is by centre.
void embed(const RadialTables& tables, std::span<const int> types, RadialWork& work,
           CloudSums& sums);

}  // namespace bornfit::radial
