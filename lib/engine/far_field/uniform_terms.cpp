#include <numeric>

#include "lib/engine/coulomb/far_field.hpp"
#include "support/matrix.hpp"

namespace bornfit {

UniformTerms::UniformTerms(const Split& split, const Mat3& box, const Structure& structure)
    : weight_(two_pi * units::coulomb / determinant(box)), alpha_(split.alpha) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (!structure.periodic[axis]) normal_ = box[axis] / norm(box[axis]);
  }
  for (const Vec3& position : structure.positions) heights_.push_back(dot(normal_, position));
}

void UniformTerms::add_potentials(std::span<const double> charges,
                                  std::span<double> potentials) const {
  const double field = 2 * weight_ * dot(charges, heights_);
  for (std::size_t j = 0; j < heights_.size(); ++j) potentials[j] += field * heights_[j];
}

void UniformTerms::add_derivatives(std::span<const double> charges, CellSums& sums) const {
  const double dipole = dot(charges, heights_);
  const double slab = weight_ * dipole * dipole;
  const double total = std::accumulate(charges.begin(), charges.end(), 0.0);
  const double background = -weight_ * power<2>(total / (2 * alpha_));
  sums.energy += slab + background;
  sums.virial =
      sums.virial + 2 * slab * outer(normal_, normal_) - (slab + background) * Mat3::identity();
  for (std::size_t j = 0; j < charges.size(); ++j)
    sums.gradient[j] += (2 * weight_ * dipole * charges[j]) * normal_;
}

}  // namespace bornfit
