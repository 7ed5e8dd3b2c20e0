// The radial kernel for a cloud. A pair's other atom is listed as four times its index, from which
// the processor can address every array without a shift.
#include "lib/engine/kernels/radial_steps.hpp"

namespace bornfit::radial {
namespace {

using simd::Pack;

/// So many centres go through each step together, which keeps their pairs in the nearest cache.
constexpr int block_size = 24;
/// Rows of the table are asked for this many pairs before they are needed.
constexpr long ahead = 16;
constexpr int row_size = sizeof(RadialTables::Row) / sizeof(double);

/// An entry of RadialWork::sites.
struct Site {
  Two both;
};

/// array[other / 4].
template <class X>
X& at_atom(X* array, long other) {
  using Byte = std::conditional_t<std::is_const_v<X>, const char, char>;
  return *reinterpret_cast<X*>(reinterpret_cast<Byte*>(array) + other * (sizeof(X) / 4));
}

/// The sum of part(p) for p in [first, last), two at a time so that few additions wait.
template <class Part>
auto in_twos(long first, long last, Part part) {
  decltype(part(0)) sum{};
  for (; first + 1 < last; first += 2) {
    const auto one = part(first);
    sum += one + part(first + 1);
  }
  return first < last ? sum + part(first) : sum;
}

/// Lists the pairs of centres [begin, end) that lie within the cutoff, and their squared distances.
BORNFIT_VECTORISED void select_pairs(double cutoff, const Cloud& cloud, int begin, int end,
                                     RadialWork& work) {
  const int start = work.first_pair[begin];
  int* other = work.other.data() + start;
  double* squares = work.distances.data();
  long count = 0;
  for (int i = begin; i < end; ++i) {
    cloud.for_each_four(i, [&](simd::Indices atoms, Pack four_squares, simd::Indices listed) {
      const simd::Selection kept(listed & (atoms > i) & within(four_squares, cutoff));
      kept.store(other + count, 4 * atoms);
      kept.store(squares + count, four_squares);
      count += kept.count();
    });
    work.first_pair[i + 1] = start + static_cast<int>(count);
  }
  std::fill_n(squares + count, 2 * ahead + simd::lanes, cutoff * cutoff / 2);
}

// From here on, four pairs stand in the lanes in the order 0, 2, 1, 3. The even lanes are then the
// first two pairs, and the odd lanes the others.

Pack in_lane_order(const Pack& x) { return __builtin_shufflevector(x, x, 0, 2, 1, 3); }

/// For an alloy, sets where the tables start for each pair's types, and for the same reversed.
void choose_tables(const RadialTables& tables, const Cloud& cloud, int begin, int end,
                   RadialWork& work) {
  const int start = work.first_pair[begin];
  int p = 0;
  for (int i = begin; i < end; ++i) {
    for (const int last = work.first_pair[i + 1] - start; p < last; ++p) {
      const int type = at_atom(cloud.types.data(), work.other[start + p]);
      work.rows[p] = tables.row_offset(cloud.types[i], type);
      work.other_rows[p] = tables.row_offset(type, cloud.types[i]);
    }
  }
  std::fill_n(&work.rows[p], 2 * ahead + simd::lanes, -tables.grid.first);
  std::fill_n(&work.other_rows[p], 2 * ahead + simd::lanes, -tables.grid.first);
}

/// By which of four pairs end on a centre, the share of φ′ that is this cloud's.
alignas(32) constexpr auto shares = [] {
  std::array<std::array<double, simd::lanes>, 1 << simd::lanes> all{};
  for (int bits = 0; bits < 1 << simd::lanes; ++bits) {
    for (int lane = 0; const int pair : {0, 2, 1, 3})
      all[bits][lane++] = (bits >> pair & 1) != 0 ? 1 : 0.5;
  }
  return all;
}();

/// Both functions for two pairs.
struct Samples {
  Pack values, slopes;

  Samples(const double* cubics, const int* rows, const Pack& t) {
    const double *first = cubics + rows[0], *second = cubics + rows[1];
    const Pack low = simd::load(first), high = simd::load(first + simd::lanes);
    const Pack next_low = simd::load(second), next_high = simd::load(second + simd::lanes);
    const Pack c3 = __builtin_shufflevector(high, next_high, 2, 3, 6, 7);
    const Pack inner = __builtin_shufflevector(high, next_high, 0, 1, 4, 5) + t * c3;
    const Pack outer = __builtin_shufflevector(low, next_low, 2, 3, 6, 7) + t * inner;
    values = __builtin_shufflevector(low, next_low, 0, 1, 4, 5) + t * outer;
    slopes = outer + t * (inner + t * c3);
  }
};

/// Sets the values and slopes of the pairs from `start` on. False if a table does not hold for one.
template <bool Alloy>
bool look_up(const RadialTables& tables, int centres, long start, long count, RadialWork& work) {
  const double* cubics = tables.rows.data()->cubics.data();
  const double per_step = 1 / tables.grid.step;
  const int first_interval = tables.grid.first;
  const int* other = work.other.data() + start;
  double *distances = work.distances.data(), *fractions = work.fractions.data();
  double *scales = work.scales.data(), *values = work.values.data();
  double* slopes = work.slopes.data() + 2 * start;
  int *rows = work.rows.data(), *other_rows = work.other_rows.data();
  // Each stage runs well ahead of the next, so that none waits for a root or for a row.
  const auto take_roots = [&](long p) {
    simd::store(distances + p, simd::sqrt(simd::load(distances + p)));
  };
  const auto locate = [&](long p) {
    const Pack r = in_lane_order(simd::load(distances + p));
    const Pack place = r * per_step, rounded = (place - 0.5) + simd::rounder;
    simd::store(scales + p, per_step / r);
    simd::store(fractions + p, place - (rounded - simd::rounder));
    using Words = simd::Vectors<2 * simd::lanes>::Indices;
    const auto words = __builtin_bit_cast(Words, rounded);
    const simd::Indices interval = __builtin_shufflevector(words, words, 0, 4, 2, 6);
    simd::store(rows + p,
                row_size * (Alloy ? simd::load(rows + p) + interval : interval - first_interval));
    if constexpr (Alloy)
      simd::store(other_rows + p, row_size * (simd::load(other_rows + p) + interval));
  };
  for (long p = 0; p < 2 * ahead; p += simd::lanes) take_roots(p);
  for (long p = 0; p < ahead; p += simd::lanes) locate(p);

  Pack check{};
  for (long p = 0; p < count; p += simd::lanes) {
    take_roots(p + 2 * ahead);
    locate(p + ahead);
#pragma GCC unroll 4
    for (int lane = 0; lane < simd::lanes; ++lane)
      __builtin_prefetch(cubics + rows[p + ahead / 2 + lane]);
    const Pack t = simd::load(fractions + p), scale = simd::load(scales + p);
    // The other half of φ with a ghost belongs to another cloud.
    const Pack shared =
        scale * simd::load(shares[simd::signs(simd::load(other + p) - 4 * centres)].data());
    const auto two_pairs = [&]<int Odd>() {
      const long first = p + 2 * Odd;
      const Pack place = __builtin_shufflevector(t, t, Odd, Odd, Odd + 2, Odd + 2);
      const Pack factors = __builtin_shufflevector(scale, shared, Odd, Odd + 4, Odd + 2, Odd + 6);
      const Samples own(cubics, rows + first, place);
      simd::store(values + 2 * first, own.values);
      simd::store(slopes + 2 * first, own.slopes * factors);
      check += own.values;
      if constexpr (Alloy) {
        const Samples theirs(cubics, other_rows + first, place);
        const Pack their_slopes = theirs.slopes * factors;
        simd::store(&work.other_values[2 * first], theirs.values);
        two(&work.other_slopes[start + first], 0) = Two{their_slopes[0], their_slopes[2]};
        check += theirs.values;
      }
    };
    two_pairs.template operator()<0>();
    two_pairs.template operator()<1>();
  }
  return !std::isnan(simd::sum(check));
}

BORNFIT_VECTORISED bool look_up_pairs(const RadialTables& tables, int centres, long start,
                                      long count, RadialWork& work) {
  return tables.alloy() ? look_up<true>(tables, centres, start, count, work)
                        : look_up<false>(tables, centres, start, count, work);
}

/// Computes from the functions themselves the pairs for which the tables gave NaN.
void mend_pairs(const RadialTables& tables, const Cloud& cloud, int begin, int end,
                RadialWork& work) {
  for (int i = begin; i < end; ++i) {
    for (int pair = work.first_pair[i]; pair < work.first_pair[i + 1]; ++pair) {
      const long p = pair - work.first_pair[begin];
      if (!std::isnan(work.values[2 * p]) &&
          !(tables.alloy() && std::isnan(work.other_values[2 * p])))
        continue;
      const int j = work.other[pair] / 4;
      const Sample own = untabulated(tables, cloud.types[i], cloud.types[j], work.distances[p]);
      two(work.values.data(), p) = own.value;
      two(work.slopes.data(), pair) = own.slope * Two{1, j < cloud.centres() ? 1 : 0.5};
      if (!tables.alloy()) continue;
      const Sample theirs = untabulated(tables, cloud.types[j], cloud.types[i], work.distances[p]);
      two(work.other_values.data(), p) = theirs.value;
      work.other_slopes[pair] = theirs.slope[0];
    }
  }
}

/// Ends the first step: adds the pairs of centres [begin, end) to ρ and Σφ at both their ends.
template <bool Alloy>
void sum_at_ends(int begin, int end, RadialWork& work) {
  const int* first_pair = work.first_pair.data();
  const long start = first_pair[begin];
  const int* other = work.other.data() + start;
  double *values = work.values.data(), *other_values = work.other_values.data();
  auto* sites = reinterpret_cast<Site*>(work.sites.data());
  for (long i = begin; i < end; ++i) {
    const Two sum = in_twos(first_pair[i] - start, first_pair[i + 1] - start, [&](long p) {
      const Two value = two(values, p);
      at_atom(sites, other[p]).both += Alloy ? two(other_values, p) : value;
      return value;
    });
    sites[i].both += sum;
  }
}

BORNFIT_VECTORISED void sum_pairs(bool alloy, int begin, int end, RadialWork& work) {
  alloy ? sum_at_ends<true>(begin, end, work) : sum_at_ends<false>(begin, end, work);
}

/// The third: adds each pair's dE/dr along its bond to the gradient.
template <bool Alloy>
void spread(const Cloud& cloud, const RadialWork& work, simd::Quad* gradient) {
  const int *first_pair = work.first_pair.data(), *other = work.other.data();
  const double *slopes = work.slopes.data(), *other_slopes = work.other_slopes.data();
  const auto* sites = reinterpret_cast<const Site*>(work.sites.data());
  const simd::Quad* positions = cloud.positions.data();
  for (int i = 0, centres = cloud.centres(); i < centres; ++i) {
    const Pack own = simd::broadcast(sites[i].both[0]), origin = positions[i].lane;
    const Pack sum = in_twos(first_pair[i], first_pair[i + 1], [&](long p) {
      const long j = other[p];
      const double theirs = at_atom(sites, j).both[0];
      const Pack by_r = slopes[2 * p + 1] + (Alloy ? own * slopes[2 * p] + theirs * other_slopes[p]
                                                   : (own + theirs) * slopes[2 * p]);
      const Pack at_centre = by_r * (origin - at_atom(positions, j).lane);
      at_atom(gradient, j).lane -= at_centre;
      return at_centre;
    });
    gradient[i].lane += sum;
  }
}

BORNFIT_VECTORISED void spread_pairs(bool alloy, const Cloud& cloud, const RadialWork& work,
                                     simd::Quad* gradient) {
  alloy ? spread<true>(cloud, work, gradient) : spread<false>(cloud, work, gradient);
}

void make_room_for_block(RadialWork& work, std::size_t pairs) {
  const std::size_t most = pairs + 2 * ahead + simd::lanes;
  for (auto* array : {&work.distances, &work.fractions, &work.scales}) make_room(*array, most);
  for (auto* array : {&work.values, &work.other_values}) make_room(*array, 2 * most);
  for (auto* array : {&work.rows, &work.other_rows}) make_room(*array, most);
}

}  // namespace
}  // namespace bornfit::radial

void bornfit::add_radial_terms(const RadialTables& tables, const Cloud& cloud, RadialWork& work,
                               CloudSums& sums) {
  const int centres = cloud.centres();
  make_room(work.first_pair, centres + 1);
  make_room(work.other, cloud.neighbours.size() + simd::lanes);
  radial::begin_sums(tables, cloud.positions.size(), cloud.neighbours.size(), work);
  for (int begin = 0; begin < centres; begin += radial::block_size) {
    const int end = std::min(begin + radial::block_size, centres);
    radial::make_room_for_block(work, cloud.first_neighbour[end] - cloud.first_neighbour[begin]);
    radial::select_pairs(tables.cutoff, cloud, begin, end, work);
    const int start = work.first_pair[begin];
    if (tables.alloy()) radial::choose_tables(tables, cloud, begin, end, work);
    if (!radial::look_up_pairs(tables, centres, start, work.first_pair[end] - start, work))
      radial::mend_pairs(tables, cloud, begin, end, work);
    radial::sum_pairs(tables.alloy(), begin, end, work);
  }
  radial::embed(tables, std::span(cloud.types).first(centres), work, sums);
  std::fill(work.sites.begin() + 2L * centres, work.sites.end(), 0.0);
  radial::spread_pairs(tables.alloy(), cloud, work, sums.gradient.data());
}
