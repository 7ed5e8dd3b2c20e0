#include "lib/engine/kernels/radial_derivatives.hpp"

namespace bornfit {
namespace {

using simd::Pack;
using simd::Quad;
using Role = NamedFunction::Role;

Pack lanes_of(const Dual& x) {
  return Pack{x.partials[0], x.partials[1], x.partials[2], x.partials[3]};
}

void clear(std::vector<Quad>& array, std::size_t size) {
  array.resize(size);
  std::memset(static_cast<void*>(array.data()), 0, size * sizeof(Quad));
}

/// Adds the function's derivatives at each pair to the sums at its two ends, and keeps those of its
/// slope. False if it left out some pair that lies in an irregular interval.
BORNFIT_VECTORISED bool sum_derivatives(const FixedPairs& pairs, const FixedPairs::Block& block,
                                        const RadialGrid& grid, const FunctionDerivatives& function,
                                        RadialDerivativeWork& work) {
  const FixedPairs::Place* places = pairs.places.data();
  const int* intervals = pairs.intervals.data();
  const int* other = pairs.other.data();
  const FunctionDerivatives::Row* rows = function.rows.data();
  const char* irregular = function.irregular.data();
  Quad* slopes = work.slopes.data();
  Quad* at_to = work.at_to.data();

  const long first = grid.first;
  bool complete = true;
  for (const FixedPairs::Run run : block.runs) {
    Pack sum{};
    for (long p = run.begin; p < run.end; ++p) {
      const long k = intervals[p] - first;
      if (irregular[k] != 0) [[unlikely]] {
        complete = false;
        continue;
      }
      const double t = places[p].fraction;
      const FunctionDerivatives::Row& row = rows[k];
      const Pack inner = row.quadratic + t * row.cubic;
      const Pack outer = row.linear + t * inner;
      const Pack value = row.constant + t * outer;
      slopes[p].lane = (outer + t * (inner + t * row.cubic)) * places[p].scale;
      at_to[other[p]].lane += value;
      sum += value;
    }
    work.at_from[run.from].lane += sum;
  }
  return complete;
}

void add_irregular_pairs(const FixedPairs& pairs, const FixedPairs::Block& block,
                         const RadialGrid& grid, const FunctionDerivatives& function,
                         RadialDerivativeWork& work) {
  for (const FixedPairs::Run run : block.runs) {
    for (long p = run.begin; p < run.end; ++p) {
      const double r = (pairs.intervals[p] + pairs.places[p].fraction) * grid.step;
      if (function.irregular[pairs.intervals[p] - grid.first] == 0) continue;
      const Jet<Dual> f = function.named.function->at<Dual>(function.parameters, r);
      work.slopes[p].lane = lanes_of(f.first) / r;
      work.at_to[pairs.other[p]].lane += lanes_of(f.value);
      work.at_from[run.from].lane += lanes_of(f.value);
    }
  }
}

/// Whether the atom at either end of a block's pairs counts the function in its sums.
struct Ends {
  double from = 0, to = 0;
};

Ends ends_with(const NamedFunction& named, const EamFunctions& functions,
               const FixedPairs::Block& block) {
  const auto is = [&](const PairFunctions* set, int first, int second) {
    return set != nullptr && set->get(first, second) == named.function ? 1.0 : 0.0;
  };
  double pair = 0;
  for (const PairFunctions* set : functions.pairs) pair += is(set, block.from_type, block.to_type);
  return {pair + is(functions.densities, block.from_type, block.to_type),
          pair + is(functions.densities, block.to_type, block.from_type)};
}

/// The product rule on the kernel's third step: dE/dr changes through the function's own slope, and
/// through F′ at either end. `weights` has the energy's derivative in the function's sum, by atom.
template <bool Own, bool Embedded>
void spread_derivatives(const FixedPairs& pairs, const FixedPairs::Block& block, bool alloy,
                        const RadialWork& values, const double* weights, Ends ends,
                        RadialDerivativeWork& work, Quad* virial) {
  const int* other = pairs.other.data();
  const double* bonds = pairs.bonds.data();
  const double* from_slopes = values.slopes.data();
  const double* to_slopes = alloy ? values.other_slopes.data() : from_slopes;
  const long to_stride = alloy ? 1 : 2;
  const Quad* slopes = work.slopes.data();
  const Quad* embedding_slopes = work.embedding_slopes.data();
  Quad* gradient = work.gradient.data();
  for (const FixedPairs::Run run : block.runs) {
    Pack x{}, y{}, z{};
    const double own_weight = ends.from * weights[2L * run.from];
    const Pack own_embedding = embedding_slopes[run.from].lane;
    for (long p = run.begin; p < run.end; ++p) {
      const long to = other[p];
      Pack slope{};
      if constexpr (Own) slope = (own_weight + ends.to * weights[2 * to]) * slopes[p].lane;
      if constexpr (Embedded)
        slope += from_slopes[2 * p] * own_embedding +
                 to_slopes[to_stride * p] * embedding_slopes[to].lane;
      const double* bond = bonds + 3 * p;
      const Pack along_x = bond[0] * slope, along_y = bond[1] * slope, along_z = bond[2] * slope;
      gradient[3 * to].lane += along_x;
      gradient[3 * to + 1].lane += along_y;
      gradient[3 * to + 2].lane += along_z;
      x += along_x;
      y += along_y;
      z += along_z;
      if (virial == nullptr) continue;
      virial[0].lane += bond[0] * along_x;
      virial[1].lane += bond[1] * along_y;
      virial[2].lane += bond[2] * along_z;
      virial[3].lane += bond[1] * along_z;
      virial[4].lane += bond[0] * along_z;
      virial[5].lane += bond[0] * along_y;
    }
    gradient[3L * run.from].lane -= x;
    gradient[3L * run.from + 1].lane -= y;
    gradient[3L * run.from + 2].lane -= z;
  }
}

BORNFIT_VECTORISED void spread_block(const FixedPairs& pairs, const FixedPairs::Block& block,
                                     bool alloy, const RadialWork& values, bool pair, Ends ends,
                                     RadialDerivativeWork& work, Quad* virial) {
  const double* weights = values.sites.data() + (pair ? 1 : 0);
  if (ends.from + ends.to == 0) {
    if (!pair)
      spread_derivatives<false, true>(pairs, block, alloy, values, weights, ends, work, virial);
  } else if (pair) {
    spread_derivatives<true, false>(pairs, block, alloy, values, weights, ends, work, virial);
  } else {
    spread_derivatives<true, true>(pairs, block, alloy, values, weights, ends, work, virial);
  }
}

/// Sets the derivatives of F′, and returns those of the energy.
Pack differentiate_embedding(const FixedPairs& pairs, const RadialWork& values,
                             const FunctionDerivatives& function, RadialDerivativeWork& work) {
  work.densities.clear();
  for (std::size_t i = 0; i < pairs.types.size(); ++i) {
    if (pairs.types[i] == function.named.types[0])
      work.densities.emplace_back(values.site_densities[i]);
  }
  work.embedding.resize(work.densities.size());
  function.named.function->evaluate<Dual>(function.parameters, work.densities, work.embedding);
  Pack energy{};
  for (std::size_t i = 0, k = 0; i < pairs.types.size(); ++i) {
    if (pairs.types[i] != function.named.types[0]) continue;
    energy += lanes_of(work.embedding[k].value);
    work.embedding_slopes[i].lane = lanes_of(work.embedding[k++].first);
  }
  return energy;
}

}  // namespace

// A function's derivatives are irregular where it is, and at its cutoff, which may be moving.
void FunctionDerivatives::tabulate(const RadialTables& tables, double tolerance) {
  const RadialGrid& grid = tables.grid;
  Tabulator tabulator;
  const auto cubics = tabulator.tabulate({&named.function, 1}, tables.parameters, grid, tolerance);
  std::vector<Dual> knots(grid.count + 1);
  std::vector<Jet<Dual>> f(knots.size());
  for (int k = 0; k <= grid.count; ++k) knots[k] = (grid.first + k) * grid.step;
  named.function->evaluate<Dual>(parameters, knots, f);
  const double cutoff = named.function->cutoff(tables.parameters);
  rows.resize(grid.count);
  irregular.resize(grid.count);
  for (int k = 0; k < grid.count; ++k) {
    const auto c =
        hermite(Quad{lanes_of(f[k].value)}, Quad{lanes_of(f[k].first) * grid.step},
                Quad{lanes_of(f[k + 1].value)}, Quad{lanes_of(f[k + 1].first) * grid.step});
    rows[k] = {c[0].lane, c[1].lane, c[2].lane, c[3].lane};
    const bool at_cutoff = knots[k].value < cutoff && cutoff <= knots[k + 1].value;
    irregular[k] =
        std::isnan(cubics[k][0]) || (at_cutoff && simd::sum(c[0].lane * c[0].lane) > 1e-12);
  }
}

SnapshotOutput<Quad> differentiate_radial_terms(const RadialTables& tables, const FixedPairs& pairs,
                                                const RadialWork& values,
                                                const FunctionDerivatives& function,
                                                bool with_virial, RadialDerivativeWork& work) {
  const std::size_t atoms = pairs.types.size();
  const bool pair = function.named.role == Role::pair;
  if (work.slopes.size() < pairs.other.size()) work.slopes.resize(pairs.other.size());
  clear(work.embedding_slopes, atoms);
  SnapshotOutput<Quad> outcome;
  if (function.named.role == Role::embedding)
    outcome.energy.lane = differentiate_embedding(pairs, values, function, work);
  for (const FixedPairs::Block& block : pairs.blocks) {
    const Ends ends = ends_with(function.named, tables.functions, block);
    if (ends.from + ends.to == 0) continue;
    for (auto* array : {&work.at_from, &work.at_to}) clear(*array, atoms);
    if (!sum_derivatives(pairs, block, tables.grid, function, work))
      add_irregular_pairs(pairs, block, tables.grid, function, work);
    for (std::size_t i = 0; i < atoms; ++i) {
      const Pack sum = ends.from * work.at_from[i].lane + ends.to * work.at_to[i].lane;
      outcome.energy.lane += values.sites[2 * i + (pair ? 1 : 0)] * sum;
      work.embedding_slopes[i].lane += values.curvatures[i] * sum;
    }
  }
  clear(work.gradient, 3 * atoms);
  for (const FixedPairs::Block& block : pairs.blocks) {
    spread_block(pairs, block, tables.alloy(), values, pair,
                 ends_with(function.named, tables.functions, block), work,
                 with_virial ? outcome.virial.data() : nullptr);
  }
  outcome.gradient = work.gradient;
  return outcome;
}

}  // namespace bornfit
