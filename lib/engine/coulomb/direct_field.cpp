#include "lib/engine/coulomb/far_field.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

class DirectField final : public FarField {
 public:
  void place(const Structure& structure) override { positions_ = structure.positions; }

  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& pool) override {
    pool.for_each(positions_.size(), [&](std::size_t i, std::size_t) {
      double sum = 0;
      for (std::size_t j = 0; j < positions_.size(); ++j) {
        if (j != i) sum += charges[j] / norm(positions_[j] - positions_[i]);
      }
      potentials[i] += units::coulomb * sum;
    });
  }

  void add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool) override {
    std::vector<double> energies(positions_.size());
    std::vector<Vec3> gradients(positions_.size());
    pool.for_each(positions_.size(), [&](std::size_t i, std::size_t) {
      for (std::size_t j = 0; j < positions_.size(); ++j) {
        if (j == i) continue;
        const Vec3 bond = positions_[j] - positions_[i];
        const double inverse = 1 / norm(bond);
        const double energy = units::coulomb * charges[i] * charges[j] * inverse;
        energies[i] += energy / 2;
        gradients[i] += (energy * inverse * inverse) * bond;
      }
    });
    for (std::size_t i = 0; i < positions_.size(); ++i) {
      sums.energy += energies[i];
      sums.gradient[i] += gradients[i];
      sums.virial = sums.virial + outer(gradients[i], positions_[i]);
    }
  }

 private:
  std::span<const Vec3> positions_;
};

}  // namespace

std::unique_ptr<FarField> make_direct_field() { return std::make_unique<DirectField>(); }

}  // namespace bornfit
