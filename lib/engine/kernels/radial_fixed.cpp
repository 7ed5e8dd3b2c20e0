// The radial kernel for pairs that never move.
#include "lib/engine/kernels/radial_steps.hpp"

namespace bornfit::radial {
namespace {

template <bool Alloy>
void sum_fixed(const RadialTables& tables, const FixedPairs& pairs, RadialWork& work) {
  const RadialTables::Row* rows = tables.rows.data();
  const FixedPairs::Place* places = pairs.places.data();
  const int* intervals = pairs.intervals.data();
  const int *types = pairs.types.data(), *other = pairs.other.data();
  double *sites = work.sites.data(), *slopes = work.slopes.data();
  const long first = tables.grid.first;
  const auto sample_at = [&](int host, int neighbour, int p) {
    const long row = intervals[p] + (Alloy ? tables.row_offset(host, neighbour) : -first);
    const auto* c = reinterpret_cast<const Two*>(rows[row].cubics.data());
    const double t = places[p].fraction;
    if (std::isnan(c[0][0])) [[unlikely]]
      return untabulated(tables, host, neighbour, (intervals[p] + t) * tables.grid.step);
    const Two inner = c[2] + t * c[3];
    const Two outer = c[1] + t * inner;
    return Sample{c[0] + t * outer, (outer + t * (inner + t * c[3])) * places[p].scale};
  };
  for (int i = 0, p = 0; i < std::ssize(pairs.types); ++i) {
    Two sum{};
    for (const int last = pairs.first_pair[i + 1]; p < last; ++p) {
      __builtin_prefetch(places + p + 64);
      Sample found = sample_at(types[i], types[other[p]], p);
      two(slopes, p) = found.slope;
      sum += found.value;
      if constexpr (Alloy) {
        if (types[i] != types[other[p]]) found = sample_at(types[other[p]], types[i], p);
        work.other_slopes[p] = found.slope[0];
      }
      two(sites, other[p]) += found.value;
    }
    two(sites, i) += sum;
  }
}

BORNFIT_VECTORISED void sum_fixed_pairs(const RadialTables& tables, const FixedPairs& pairs,
                                        RadialWork& work) {
  tables.alloy() ? sum_fixed<true>(tables, pairs, work) : sum_fixed<false>(tables, pairs, work);
}

template <bool Alloy, bool WithVirial>
void spread_fixed(const FixedPairs& pairs, RadialWork& work, CloudSums& sums) {
  const int* other = pairs.other.data();
  const double *bonds = pairs.bonds.data(), *other_slopes = work.other_slopes.data();
  double *sites = work.sites.data(), *slopes = work.slopes.data();
  simd::Quad* gradient = sums.gradient.data();
  simd::Pack diagonal{}, shear{};
  for (long i = 0, p = 0, atoms = std::ssize(pairs.types); i < atoms; ++i) {
    const Two own = two(sites, i);
    simd::Pack sum{};
    for (const long last = pairs.first_pair[i + 1]; p < last; ++p) {
      const long j = other[p];
      const Two slope = two(slopes, p);
      const Two parts = Alloy ? own * slope + two(sites, j) * Two{other_slopes[p], slope[1]}
                              : (own + two(sites, j)) * slope;
      __builtin_prefetch(bonds + 3 * p + 256);
      // The fourth lane holds a part of the next bond, and is ignored.
      const simd::Pack bond = simd::load(bonds + 3 * p);
      const simd::Pack bond_gradient = (parts[0] + parts[1]) * bond;
      gradient[j].lane += bond_gradient;
      sum += bond_gradient;
      if constexpr (WithVirial) {
        diagonal += bond_gradient * bond;
        shear += bond_gradient * __builtin_shufflevector(bond, bond, 1, 2, 0, 3);
      }
    }
    gradient[i].lane -= sum;
  }
  sums.virial = sums.virial + Mat3::from_rows({diagonal[0], shear[0], shear[2]},
                                              {shear[0], diagonal[1], shear[1]},
                                              {shear[2], shear[1], diagonal[2]});
}

BORNFIT_VECTORISED void spread_fixed_pairs(bool alloy, bool with_virial, const FixedPairs& pairs,
                                           RadialWork& work, CloudSums& sums) {
  if (alloy) {
    with_virial ? spread_fixed<true, true>(pairs, work, sums)
                : spread_fixed<true, false>(pairs, work, sums);
  } else {
    with_virial ? spread_fixed<false, true>(pairs, work, sums)
                : spread_fixed<false, false>(pairs, work, sums);
  }
}

}  // namespace
}  // namespace bornfit::radial

void bornfit::add_radial_terms(const RadialTables& tables, const FixedPairs& pairs,
                               bool with_virial, RadialWork& work, CloudSums& sums) {
  radial::begin_sums(tables, pairs.types.size(), pairs.other.size(), work);
  radial::sum_fixed_pairs(tables, pairs, work);
  radial::embed(tables, pairs.types, work, sums);
  radial::spread_fixed_pairs(tables.alloy(), with_virial, pairs, work, sums);
}
