#include "lib/engine/kernels/radial_steps.hpp"

namespace bornfit::radial {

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

void begin_sums(const RadialTables& tables, std::size_t atoms, std::size_t pairs,
                RadialWork& work) {
  make_room(work.slopes, 2 * (pairs + simd::lanes));
  if (tables.alloy()) make_room(work.other_slopes, pairs + simd::lanes);
  work.sites.assign(2 * atoms, 0);
}

void embed(const RadialTables& tables, std::span<const int> types, RadialWork& work,
           CloudSums& sums) {
  work.site_densities.resize(types.size());
  work.curvatures.resize(types.size());
  for (const int type : tables.types) {
    work.alike.clear();
    work.densities.clear();
    for (int i = 0; i < std::ssize(types); ++i) {
      if (types[i] != type) continue;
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
}

}  // namespace bornfit::radial
