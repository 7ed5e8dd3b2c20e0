#include "lib/engine/kernels/radial_kernel.hpp"

namespace bornfit {

namespace {

using simd::Pack;
using Two [[gnu::vector_size(2 * sizeof(double)), gnu::aligned(8)]] = double;

/// The pairs being computed, whether a cloud's within the cutoff or fixed ones.
struct PairIndex {
  int centres = 0;
  const int *types = nullptr, *first_pair = nullptr, *other = nullptr;
};

/// So many centres go through each step together, which keeps their pairs in the nearest cache.
constexpr int block_size = 16;
/// Rows of the table are found this many pairs before they are needed, and fetched half as many.
constexpr long ahead = 16;

Two& two(double* array, long index) { return *reinterpret_cast<Two*>(array + 2 * index); }

/// Adds part(p) to the sum for each p in [first, last), two at a time so that few additions wait.
template <class Sum, class Part>
void in_twos(long first, long last, Sum& sum, Part part) {
  for (; first + 1 < last; first += 2) {
    const auto one = part(first);
    sum += one + part(first + 1);
  }
  if (first < last) sum += part(first);
}

/// Lists the pairs of centres [begin, end) that lie within the cutoff, with their squared
/// distances.
BORNFIT_VECTORISED void select_pairs(const RadialTables& tables, const Cloud& cloud, int begin,
                                     int end, RadialWork& work) {
  const double cutoff = tables.cutoff;
  const int start = work.first_pair[begin];
  int* other = work.other.data() + start;
  double* distances = work.distances.data();
  long count = 0;
  for (int i = begin; i < end; ++i) {
    cloud.for_each_four(i, [&](simd::Indices atoms, Pack squares, simd::Indices listed) {
      const simd::Selection kept(listed & (atoms > i) & within(squares, cutoff));
      kept.store(other + count, atoms);
      kept.store(distances + count, squares);
      count += kept.count();
    });
    work.first_pair[i + 1] = start + static_cast<int>(count);
  }
  std::fill_n(distances + count, 2 * ahead + simd::lanes, cutoff * cutoff / 2);
}

struct ValueAndSlope {
  Pack value, slope;
};

// Four pairs stand in the lanes in the order 0, 2, 1, 3, which makes them cheap to interleave.

Pack in_lane_order(const Pack& x) { return __builtin_shufflevector(x, x, 0, 2, 1, 3); }

void store_interleaved(double* to, const Pack& a, const Pack& b) {
  simd::store(to, __builtin_shufflevector(a, b, 0, 4, 2, 6));
  simd::store(to + simd::lanes, __builtin_shufflevector(a, b, 1, 5, 3, 7));
}

/// `places` count doubles from the start of the column.
ValueAndSlope cubic(const double* column, const int* places, const Pack& t) {
  Pack c0 = simd::load(column + places[0]), c1 = simd::load(column + places[2]);
  Pack c2 = simd::load(column + places[1]), c3 = simd::load(column + places[3]);
  simd::transpose(c0, c1, c2, c3);
  const Pack inner = c2 + t * c3;
  const Pack outer = c1 + t * inner;
  return {c0 + t * outer, outer + t * (inner + t * c3)};
}

/// For an alloy, starts each pair's two rows at the tables for its types.
void choose_tables(const RadialTables& tables, const PairIndex& pairs, int begin, int end,
                   RadialWork& work) {
  const int start = pairs.first_pair[begin];
  int p = 0;
  for (int i = begin; i < end; ++i) {
    for (const int last = pairs.first_pair[i + 1] - start; p < last; ++p) {
      const int type = pairs.types[pairs.other[start + p]];
      work.rows[p] = tables.row_offset(pairs.types[i], type);
      work.other_rows[p] = tables.row_offset(type, pairs.types[i]);
    }
  }
  std::fill_n(&work.rows[p], ahead + simd::lanes, -tables.grid.first);
  std::fill_n(&work.other_rows[p], ahead + simd::lanes, -tables.grid.first);
}

/// False if some pair lies where the tables do not hold.
template <bool Alloy>
bool look_up(const RadialTables& tables, long start, long count, RadialWork& work) {
  constexpr int row_size = sizeof(RadialTables::Row) / sizeof(double);
  const auto* pair_column = reinterpret_cast<const double*>(tables.rows.data());
  const double* density_column = pair_column + simd::lanes;
  const double per_step = 1 / tables.grid.step;
  const int first_interval = tables.grid.first;
  double* distances = work.distances.data();
  int *rows = work.rows.data(), *other_rows = work.other_rows.data();
  double *fractions = work.fractions.data(), *reciprocals = work.reciprocals.data();
  // Each stage runs well ahead of the next, so that none waits for a root or for a row.
  const auto take_roots = [&](long p) {
    simd::store(distances + p, simd::sqrt(simd::load(distances + p)));
  };
  const auto locate = [&](long p) {
    const Pack r = simd::load(distances + p), place = r * per_step;
    const simd::Indices interval = __builtin_convertvector(place, simd::Indices);
    simd::store(reciprocals + p, 1.0 / in_lane_order(r));
    simd::store(fractions + p, in_lane_order(place - __builtin_convertvector(interval, Pack)));
    simd::store(rows + p,
                row_size * (Alloy ? simd::load(rows + p) + interval : interval - first_interval));
    if constexpr (Alloy)
      simd::store(other_rows + p, row_size * (simd::load(other_rows + p) + interval));
  };
  for (long p = 0; p < 2 * ahead; p += simd::lanes) take_roots(p);
  for (long p = 0; p < ahead; p += simd::lanes) locate(p);

  double* values = work.values.data();
  double* slopes = work.slopes.data() + 2 * start;
  Pack check{};
  for (long p = 0; p < count; p += simd::lanes) {
    take_roots(p + 2 * ahead);
    locate(p + ahead);
#pragma GCC unroll 4
    for (int lane = 0; lane < simd::lanes; ++lane)
      __builtin_prefetch(pair_column + rows[p + ahead / 2 + lane]);
    const Pack reciprocal = simd::load(reciprocals + p), scale = per_step * reciprocal;
    const Pack t = simd::load(fractions + p);
    const ValueAndSlope r_phi = cubic(pair_column, rows + p, t);
    const ValueAndSlope density = cubic(density_column, rows + p, t);
    const Pack phi = r_phi.value * reciprocal;
    store_interleaved(values + 2 * p, density.value, phi);
    store_interleaved(slopes + 2 * p, density.slope * scale,
                      (r_phi.slope * per_step - phi) * (reciprocal * reciprocal));
    check += phi * density.value;
    if constexpr (Alloy) {
      const ValueAndSlope back = cubic(density_column, other_rows + p, t);
      simd::store(&work.other_values[p], in_lane_order(back.value));
      simd::store(&work.other_slopes[start + p], in_lane_order(back.slope * scale));
      check += back.value;
    }
  }
  return !std::isnan(simd::sum(check));
}

BORNFIT_VECTORISED bool look_up_pairs(const RadialTables& tables, long start, long count,
                                      RadialWork& work) {
  return tables.alloy() ? look_up<true>(tables, start, count, work)
                        : look_up<false>(tables, start, count, work);
}

/// The density at the host and φ, and their slopes over r.
struct Sample {
  Two value, slope;
};

[[gnu::noinline]] Sample untabulated(const RadialTables& tables, int host, int neighbour,
                                     double r) {
  const auto sum = [&](const std::vector<const Function*>& functions) {
    Jet<double> total;
    for (const Function* function : functions) total += function->at(tables.parameters, r);
    return total;
  };
  const Jet<double> density = sum(density_functions(tables.functions, host, neighbour));
  const Jet<double> phi = sum(pair_functions(tables.functions, host, neighbour));
  return {Two{density.value, phi.value}, Two{density.first, phi.first} / r};
}

/// Computes from the functions themselves the pairs for which the tables gave NaN.
void mend_pairs(const RadialTables& tables, const PairIndex& index, int begin, int end,
                RadialWork& work) {
  for (int i = begin; i < end; ++i) {
    for (int pair = index.first_pair[i]; pair < index.first_pair[i + 1]; ++pair) {
      const int p = pair - index.first_pair[begin];
      const Two value = two(work.values.data(), p);
      if (!std::isnan(value[0] + value[1] + work.other_values[p])) continue;
      const double r = work.distances[p];
      const int type = index.types[index.other[pair]];
      const Sample sample = untabulated(tables, index.types[i], type, r);
      two(work.values.data(), p) = sample.value;
      two(work.slopes.data(), pair) = sample.slope;
      if (!tables.alloy()) continue;
      const Sample back = untabulated(tables, type, index.types[i], r);
      work.other_values[p] = back.value[0];
      work.other_slopes[pair] = back.slope[0];
    }
  }
}

template <bool Alloy>
void sum_at_ends(const PairIndex& index, int begin, int end, RadialWork& work) {
  const int start = index.first_pair[begin];
  const int* other = index.other + start;
  double* values = work.values.data();
  double* sites = work.sites.data();
  const double* other_values = work.other_values.data();
  for (long i = begin; i < end; ++i) {
    Two sum{};
    in_twos(index.first_pair[i] - start, index.first_pair[i + 1] - start, sum, [&](long p) {
      const Two value = two(values, p);
      two(sites, other[p]) += Alloy ? Two{other_values[p], value[1]} : value;
      return value;
    });
    two(sites, i) += sum;
  }
}

BORNFIT_VECTORISED void sum_pairs(bool alloy, const PairIndex& index, int begin, int end,
                                  RadialWork& work) {
  alloy ? sum_at_ends<true>(index, begin, end, work) : sum_at_ends<false>(index, begin, end, work);
}

/// Makes room for this many pairs of a block of centres.
void grow_block(RadialWork& work, std::size_t pairs) {
  const std::size_t most = pairs + 2 * ahead + simd::lanes;
  for (auto* array : {&work.distances, &work.reciprocals, &work.fractions, &work.other_values})
    make_room(*array, most);
  make_room(work.values, 2 * most);
  make_room(work.rows, most);
  make_room(work.other_rows, most);
}

void begin_sums(const RadialTables& tables, std::size_t atoms, std::size_t pairs,
                RadialWork& work) {
  make_room(work.slopes, 2 * (pairs + simd::lanes));
  if (tables.alloy()) make_room(work.other_slopes, pairs + simd::lanes);
  work.sites.assign(2 * atoms, 0);
}

/// The first step: adds the pairs of centres [begin, end) to ρ and Σφ at both their ends.
void sum_block(const RadialTables& tables, const PairIndex& pairs, int begin, int end,
               RadialWork& work) {
  const int start = pairs.first_pair[begin];
  if (tables.alloy()) choose_tables(tables, pairs, begin, end, work);
  if (!look_up_pairs(tables, start, pairs.first_pair[end] - start, work)) {
    mend_pairs(tables, pairs, begin, end, work);
  }
  sum_pairs(tables.alloy(), pairs, begin, end, work);
}

/// The same for pairs that never move, whose small table is best read a pair at a time.
template <bool Alloy>
void sum_fixed(const RadialTables& tables, const FixedPairs& pairs, RadialWork& work) {
  const auto* cubics = reinterpret_cast<const Two*>(tables.rows.data());
  const FixedPairs::Place* places = pairs.places.data();
  const int* intervals = pairs.intervals.data();
  const int *types = pairs.types.data(), *other = pairs.other.data();
  double *sites = work.sites.data(), *slopes = work.slopes.data();
  const long first = tables.grid.first;
  const auto sample_at = [&](int host, int neighbour, int p) {
    const int interval = intervals[p];
    const double t = places[p].fraction;
    const Two* c =
        cubics + 4 * (Alloy ? tables.row_offset(host, neighbour) + interval : interval - first);
    const Two inner = c[2] + t * c[3];
    const Two outer = c[1] + t * inner;
    const Sample sample{c[0] + t * outer, (outer + t * (inner + t * c[3])) * places[p].scale};
    if (std::isunordered(c[0][0], c[0][1])) [[unlikely]]
      return untabulated(tables, host, neighbour, (interval + t) * tables.grid.step);
    return sample;
  };
  for (int i = 0, p = 0; i < std::ssize(pairs.types); ++i) {
    Two sum{};
    for (const int last = pairs.first_pair[i + 1]; p < last; ++p) {
      __builtin_prefetch(places + p + 64);
      Sample sample = sample_at(types[i], types[other[p]], p);
      two(slopes, p) = sample.slope;
      sum += sample.value;
      if constexpr (Alloy) {
        if (types[i] != types[other[p]]) sample = sample_at(types[other[p]], types[i], p);
        work.other_slopes[p] = sample.slope[0];
      }
      two(sites, other[p]) += sample.value;
    }
    two(sites, i) += sum;
  }
}

BORNFIT_VECTORISED void sum_fixed_pairs(const RadialTables& tables, const FixedPairs& pairs,
                                        RadialWork& work) {
  tables.alloy() ? sum_fixed<true>(tables, pairs, work) : sum_fixed<false>(tables, pairs, work);
}

/// The second: turns each centre's sums into its energy and that energy's derivatives. Ghosts have
/// none.
void embed(const RadialTables& tables, const PairIndex& pairs, RadialWork& work, CloudSums& sums) {
  work.site_densities.resize(pairs.centres);
  work.curvatures.resize(pairs.centres);
  for (const int type : tables.types) {
    work.alike.clear();
    work.densities.clear();
    for (int i = 0; i < pairs.centres; ++i) {
      if (pairs.types[i] != type) continue;
      work.alike.push_back(i);
      work.densities.push_back(work.site_densities[i] = work.sites[2L * i]);
    }
    work.embedding.assign(work.alike.size(), {});
    if (const auto* functions = tables.functions.embedding; functions && (*functions)[type]) {
      (*functions)[type]->evaluate<double>(tables.parameters, work.densities, work.embedding);
    }
    for (std::size_t k = 0; k < work.alike.size(); ++k) {
      Two& site = two(work.sites.data(), work.alike[k]);
      sums.energies[work.alike[k]] += work.embedding[k].value + site[1] / 2;
      work.curvatures[work.alike[k]] = work.embedding[k].second;
      site = Two{work.embedding[k].first, 0.5};
    }
  }
  std::fill(work.sites.begin() + 2L * pairs.centres, work.sites.end(), 0.0);
}

/// The third: adds each pair's dE/dr along its bond to the gradient. bonds_of(i) gives a function
/// of a pair and its other atom that returns the bond; each bond and its gradient go to `also`.
template <bool Alloy, class BondsOf, class Also>
void spread_pairs(const PairIndex& pairs, RadialWork& work, simd::Quad* gradient, BondsOf bonds_of,
                  Also also) {
  const int* other = pairs.other;
  double* sites = work.sites.data();
  double* slopes = work.slopes.data();
  const double* other_slopes = work.other_slopes.data();
  for (int i = 0, centres = pairs.centres; i < centres; ++i) {
    const auto bond_to = bonds_of(i);
    const Two own = two(sites, i);
    Pack sum{};
    in_twos(pairs.first_pair[i], pairs.first_pair[i + 1], sum, [&](long p) {
      const long j = other[p];
      const Two slope = two(slopes, p);
      const Two parts = Alloy ? own * slope + two(sites, j) * Two{other_slopes[p], slope[1]}
                              : (own + two(sites, j)) * slope;
      const Pack bond = bond_to(p, j);
      const Pack bond_gradient = (parts[0] + parts[1]) * bond;
      gradient[j].lane += bond_gradient;
      also(bond, bond_gradient);
      return bond_gradient;
    });
    gradient[i].lane -= sum;
  }
}

BORNFIT_VECTORISED void spread_in_cloud(bool alloy, const PairIndex& pairs,
                                        const simd::Quad* positions, RadialWork& work,
                                        simd::Quad* gradient) {
  const auto bonds_of = [positions](int i) {
    return [positions, centre = positions[i]](long, long j) {
      return positions[j].lane - centre.lane;
    };
  };
  const auto nothing = [](const Pack&, const Pack&) {};
  alloy ? spread_pairs<true>(pairs, work, gradient, bonds_of, nothing)
        : spread_pairs<false>(pairs, work, gradient, bonds_of, nothing);
}

BORNFIT_VECTORISED void spread_fixed(bool alloy, const PairIndex& pairs, const double* bonds,
                                     bool with_virial, RadialWork& work, CloudSums& sums) {
  // The fourth lane holds a part of the next bond, and is ignored.
  const auto bonds_of = [bonds](int) {
    return [bonds](long pair, long) {
      __builtin_prefetch(bonds + 3 * pair + 256);
      return simd::load(bonds + 3 * pair);
    };
  };
  Pack diagonal{}, shear{};
  const auto add_virial = [&](const Pack& bond, const Pack& gradient) {
    diagonal += gradient * bond;
    shear += gradient * __builtin_shufflevector(bond, bond, 1, 2, 0, 3);
  };
  const auto spread = [&](const auto& also) {
    alloy ? spread_pairs<true>(pairs, work, sums.gradient.data(), bonds_of, also)
          : spread_pairs<false>(pairs, work, sums.gradient.data(), bonds_of, also);
  };
  with_virial ? spread(add_virial) : spread([](const Pack&, const Pack&) {});
  sums.virial = sums.virial + Mat3::from_rows({diagonal[0], shear[0], shear[2]},
                                              {shear[0], diagonal[1], shear[1]},
                                              {shear[2], shear[1], diagonal[2]});
}

}  // namespace

void add_radial_terms(const RadialTables& tables, const Cloud& cloud, RadialWork& work,
                      CloudSums& sums) {
  make_room(work.first_pair, cloud.centres() + 1);
  make_room(work.other, cloud.neighbours.size() + simd::lanes);
  const PairIndex pairs{cloud.centres(), cloud.types.data(), work.first_pair.data(),
                        work.other.data()};
  begin_sums(tables, cloud.positions.size(), cloud.neighbours.size(), work);
  for (int begin = 0; begin < pairs.centres; begin += block_size) {
    const int end = std::min(begin + block_size, pairs.centres);
    grow_block(work, cloud.first_neighbour[end] - cloud.first_neighbour[begin]);
    select_pairs(tables, cloud, begin, end, work);
    sum_block(tables, pairs, begin, end, work);
  }
  embed(tables, pairs, work, sums);
  spread_in_cloud(tables.alloy(), pairs, cloud.positions.data(), work, sums.gradient.data());
}

void add_radial_terms(const RadialTables& tables, const FixedPairs& fixed, bool with_virial,
                      RadialWork& work, CloudSums& sums) {
  const PairIndex pairs{static_cast<int>(fixed.types.size()), fixed.types.data(),
                        fixed.first_pair.data(), fixed.other.data()};
  begin_sums(tables, fixed.types.size(), fixed.other.size(), work);
  sum_fixed_pairs(tables, fixed, work);
  embed(tables, pairs, work, sums);
  spread_fixed(tables.alloy(), pairs, fixed.bonds.data(), with_virial, work, sums);
}

}  // namespace bornfit
