#pragma once

#include "lib/engine/coulomb/summation.hpp"
#include "lib/engine/interface/kernel.hpp"

namespace bornfit {

inline constexpr double two_pi = 2 * std::numbers::pi;

/// The part of a large structure's Coulomb energy that the pairs within the cutoff leave out. It
/// is q·M q / 2, with M symmetric.
class FarField {
 public:
  virtual ~FarField() = default;
  /// The structure must last until the next call.
  virtual void place(const Structure& structure) = 0;
  /// Adds M q.
  virtual void add_potentials(std::span<const double> charges, std::span<double> potentials,
                              ThreadPool& pool) = 0;
  /// Adds the energy, its gradient and its virial.
  virtual void add_derivatives(std::span<const double> charges, CellSums& sums,
                               ThreadPool& pool) = 0;
};

/// Ewald's waves by the smooth particle-mesh method of Essmann et al., J. Chem. Phys. 103, 8577
/// (1995), in time N log N. It serves crystals and slabs.
std::unique_ptr<FarField> make_mesh(const Split& split);

/// 1/r over every pair of a cluster, in time N² and memory N.
std::unique_ptr<FarField> make_direct_field();

}  // namespace bornfit
