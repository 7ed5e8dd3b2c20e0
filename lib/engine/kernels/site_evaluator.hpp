#pragma once

#include "lib/autodiff/pack.hpp"
#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// Atoms without periodicity. The first few are centres, whose site energies count; the others are
/// ghosts, which only surround them.
struct Cloud {
  /// x, y, z and zero.
  std::vector<simd::Quad> positions;
  std::vector<int> types;
  /// Centre c has neighbours[first_neighbour[c]] up to the next centre's first: every atom within
  /// the cutoff, and any beyond it.
  std::vector<int> first_neighbour{0};
  std::vector<int> neighbours;

  int centres() const { return static_cast<int>(first_neighbour.size()) - 1; }
};

/// The sum of a cloud's site energies, and its derivatives.
struct CloudSums {
  double energy = 0;
  /// By centre.
  std::vector<double> energies;
  /// ∂E/∂x by atom, ghosts too, in the first three lanes.
  std::vector<simd::Quad> gradient;
  /// ∂E/∂ε.
  Mat3 virial;
};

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
