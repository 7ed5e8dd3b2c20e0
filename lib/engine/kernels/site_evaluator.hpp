#pragma once

#include "lib/engine/interface/potential.hpp"
#include "lib/engine/kernels/cloud.hpp"

namespace bornfit {

/// The short-ranged terms of a potential, through their kernels. Each thread needs its own; a copy
/// shares the tables and has its own scratch memory.
class SiteEvaluator {
 public:
  /// Whether the term is a sum of site energies that this class can compute.
  static bool covers(const Term& term);

  /// For the terms that it covers, on atoms of these types (each named once).
  SiteEvaluator(const Potential& potential, std::vector<int> types);
  SiteEvaluator(const SiteEvaluator& other);
  SiteEvaluator& operator=(const SiteEvaluator&) = delete;
  ~SiteEvaluator();

  double cutoff() const;
  /// If not, a centre's list may leave out the atoms of lower index than its own.
  bool needs_full_lists() const;
  /// Overwrites `sums`. Once its arrays have grown, it allocates nothing.
  void evaluate(const Cloud& cloud, CloudSums& sums);

 private:
  struct Work;
  std::unique_ptr<Work> work_;
};

}  // namespace bornfit
