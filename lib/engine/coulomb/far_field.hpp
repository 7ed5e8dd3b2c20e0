#pragma once

#include "lib/engine/coulomb/summation.hpp"
#include "lib/engine/interface/kernel.hpp"

namespace bornfit {

inline constexpr double two_pi = 2 * std::numbers::pi;

/// The part of a large structure's Coulomb energy that the pairs within the cutoff leave out. It
/// is q·M q / 2, with M symmetric. The folder far_field has the methods.
class FarField {
 public:
  virtual ~FarField() = default;
  /// The structure must last until the next call.
  virtual void place(const Structure& structure, ThreadPool& pool) = 0;
  /// Adds M q.
  virtual void add_potentials(std::span<const double> charges, std::span<double> potentials,
                              ThreadPool& pool) = 0;
  /// The same to about three digits, if that is cheaper.
  virtual void add_rough_potentials(std::span<const double> charges, std::span<double> potentials,
                                    ThreadPool& pool) {
    add_potentials(charges, potentials, pool);
  }
  /// Adds the energy, its gradient and its virial.
  virtual void add_derivatives(std::span<const double> charges, CellSums& sums,
                               ThreadPool& pool) = 0;
};

/// The terms of Ewald's sum that have no wave: a slab's dipole, and the background of a net charge.
class UniformTerms {
 public:
  UniformTerms() = default;
  UniformTerms(const Split& split, const Mat3& box, const Structure& structure);

  /// For neutral charges.
  void add_potentials(std::span<const double> charges, std::span<double> potentials) const;
  void add_derivatives(std::span<const double> charges, CellSums& sums) const;

 private:
  double weight_ = 0, alpha_ = 0;
  /// Of a slab, and each atom's place along it. Otherwise zero.
  Vec3 normal_;
  std::vector<double> heights_;
};

/// Ewald's waves by the smooth particle-mesh method of Essmann et al., J. Chem. Phys. 103, 8577
/// (1995), in time N log N. It serves crystals and slabs.
std::unique_ptr<FarField> make_mesh(const Split& split);

/// The same wave by wave, which is exact, and faster for a few hundred atoms. Null for more.
std::unique_ptr<FarField> make_wave_table(const Split& split, const Structure& structure);

/// 1/r over every pair of a cluster, in time N, by the fast multipole method of Greengard and
/// Rokhlin, J. Comput. Phys. 73, 325 (1987), as Campbell et al., Phys. Rev. B 71, 205413 (2005),
/// use it for ES+. `accuracy` is the relative error of the potentials. Pairs for which multipoles
/// would not pay are summed directly, and with an accuracy of zero all are, in time N².
std::unique_ptr<FarField> make_multipoles(double accuracy);

}  // namespace bornfit
