// The Coulomb sum's kernel: forces on many atoms, in nearly linear time.
#include <numeric>

#include "lib/engine/coulomb/bounded_charges.hpp"
#include "lib/engine/coulomb/coulomb_sum.hpp"
#include "lib/engine/coulomb/far_field.hpp"
#include "lib/engine/coulomb/near_field.hpp"
#include "support/random.hpp"

namespace bornfit {
namespace {

/// An approximate inverse of the charge matrix. For a wave the matrix is J + 4πe²n/k², whose
/// inverse goes as k² when k is small and levels off when it is large. So does the flow of charge
/// along bonds down differences of potential, which also keeps the total. With it, conjugate
/// gradients take as many steps for a large structure as for a small one.
class ChargeFlow {
 public:
  /// `softness` is by atom: 1, or less for a charge against a wall.
  void set(const std::vector<NearField::Contact>& contacts, std::vector<double> softness) {
    constexpr double screening_length = 0.6;  // Å
    softness_ = std::move(softness);
    std::vector<double> totals(softness_.size(), 0.01);
    links_.clear();
    for (const auto& [first, second, distance] : contacts) {
      const double weight = std::exp(-distance / screening_length);
      links_.push_back({first, second, weight});
      totals[first] += weight;
      totals[second] += weight;
    }
    for (Link& link : links_) {
      link.weight *= std::min(softness_[link.first], softness_[link.second]) /
                     std::sqrt(totals[link.first] * totals[link.second]);
    }
    // A leak joins pieces that no bond does. It is about the flow of the longest wave.
    leak_ = 3 * std::pow(static_cast<double>(softness_.size()), -2.0 / 3);
    for (std::size_t i = 0; i < softness_.size(); ++i)
      softness_[i] *= leak_ + 1e-4 / power<2>(totals[i]);
    total_softness_ = std::accumulate(softness_.begin(), softness_.end(), 0.0);
  }

  /// The change of the charges, e, for these potentials, eV/e.
  void apply(std::span<const double> potentials, std::vector<double>& charges) const {
    constexpr double typical_hardness = 10;
    const double level = dot(softness_, potentials) / total_softness_;
    charges.resize(potentials.size());
    for (std::size_t i = 0; i < charges.size(); ++i) {
      charges[i] = softness_[i] * (potentials[i] - level) / typical_hardness;
    }
    for (const Link& link : links_) {
      const double flow =
          link.weight * (potentials[link.first] - potentials[link.second]) / typical_hardness;
      charges[link.first] += flow;
      charges[link.second] -= flow;
    }
  }

 private:
  struct Link {
    int first, second;
    double weight;
  };
  std::vector<Link> links_;
  std::vector<double> softness_;
  double leak_ = 0, total_softness_ = 0;
};

/// For a structure that the model leaves neutral.
class NeutralKernel final : public CellKernel {
 public:
  void add(const Structure& structure, ThreadPool& /*pool*/, CellSums& sums) override {
    sums.charges.assign(structure.size(), 0.0);
  }
};

class CoulombKernel final : public CellKernel, private BoundedCharges {
 public:
  CoulombKernel(const ChargeModel& model, std::vector<Ion<double>> ions, const Split& split,
                std::span<const int> types)
      : ions_(std::move(ions)),
        split_(split),
        variable_(model.equilibrates()),
        tolerance_(std::clamp(model.summation().accuracy(), 1e-11, 1e-6)),
        near_(split, ions_, variable_, {types.begin(), types.end()}) {
    if (split.method == Split::Method::ewald) far_ = make_mesh(split);
    if (split.method == Split::Method::direct) far_ = make_direct_field();
    for (const int type : types) {
      unknowns_.push_back({&ions_[type], 1});
      charges_.push_back(ions_[type].charge);
    }
  }

  void add(const Structure& structure, ThreadPool& pool, CellSums& sums) override {
    pool_ = &pool;
    near_.place(structure);
    if (far_) far_->place(structure);
    if (variable_) equilibrate();
    near_.add_derivatives(charges_, sums, pool);
    if (far_) far_->add_derivatives(charges_, sums, pool);
    for (std::size_t i = 0; i < charges_.size(); ++i) {
      const Ion<double>& ion = *unknowns_[i].ion;
      const double q = charges_[i];
      sums.energy +=
          q * (ion.electronegativity + 0.5 * q * (ion.hardness + split_.self_hardness())) +
          0.5 * ion.wall_stiffness * power<2>(ion.excess(q));
    }
    sums.charges = charges_;
  }

 private:
  /// Starts from the last charges.
  void equilibrate() {
    if (!warm_) {
      // In a perfect crystal, a start with its symmetry would never meet a mode that is unstable.
      Random random(1);
      std::fill(charges_.begin(), charges_.end(), 0.0);
      for (std::size_t i = 1; i < charges_.size(); ++i) {
        const double transfer = random.uniform(-1e-3, 1e-3);
        charges_[i - 1] -= transfer;
        charges_[i] += transfer;
      }
    }
    linear_.clear();
    for (const Unknown& atom : unknowns_) linear_.push_back(atom.ion->electronegativity);
    near_.find_matrix(linear_, *pool_);
    warm_ = minimise();
    if (!warm_) throw CalculationError("the charges have no minimum in this structure");
  }

  void multiply(std::span<const double> charges, std::span<double> result) {
    for (std::size_t i = 0; i < charges.size(); ++i) {
      result[i] = (unknowns_[i].ion->hardness + split_.self_hardness()) * charges[i];
    }
    near_.add_potentials(charges, result, *pool_);
    if (far_) far_->add_potentials(charges, result, *pool_);
  }

  void find_gradient(std::span<double> gradient) override {
    multiply(charges_, gradient);
    for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] += linear_[i];
  }

  double curvature_along_step() override {
    std::vector<double> product(step_.size());
    multiply(step_, product);
    return dot(step_, product);
  }

  // Preconditioned conjugate gradients.
  bool find_step() override {
    constexpr int most_iterations = 5000;
    const std::size_t size = charges_.size();
    std::vector<double> softness(size);
    for (std::size_t i = 0; i < size; ++i) softness[i] = 1 / (1 + walls_[i] / 10);
    flow_.set(near_.contacts(), softness);

    std::vector<double> residual(size);
    std::vector<double> direction(size);
    std::vector<double> product(size);
    std::vector<double> change;
    std::transform(gradient_.begin(), gradient_.end(), residual.begin(), std::negate());
    std::fill(step_.begin(), step_.end(), 0.0);
    const double total_softness = std::accumulate(softness.begin(), softness.end(), 0.0);
    double last_overlap = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      // The common chemical potential moves nothing, and would swamp the rest in rounding.
      const double level = dot(softness, residual) / total_softness;
      for (double& value : residual) value -= level;
      flow_.apply(residual, change);
      const double overlap = dot(residual, change);
      // This is about J δq² for each atom, δq being the error of its charge.
      if (overlap < 10 * tolerance_ * tolerance_ * total_softness) return true;
      for (std::size_t i = 0; i < size; ++i) {
        direction[i] = change[i] + overlap / last_overlap * direction[i];
      }
      last_overlap = overlap;
      multiply(direction, product);
      for (std::size_t i = 0; i < size; ++i) product[i] += walls_[i] * direction[i];
      const double curvature = dot(direction, product);
      if (!(curvature > 0)) return false;
      for (std::size_t i = 0; i < size; ++i) {
        step_[i] += overlap / curvature * direction[i];
        residual[i] -= overlap / curvature * product[i];
      }
    }
    throw CalculationError("the charges did not converge in {} steps", most_iterations);
  }

  std::vector<Ion<double>> ions_;
  Split split_;
  bool variable_;
  /// Of a charge, e.
  double tolerance_;
  NearField near_;
  std::unique_ptr<FarField> far_;
  ChargeFlow flow_;
  ThreadPool* pool_ = nullptr;
  std::vector<double> linear_;
  bool warm_ = false;
};

}  // namespace

std::unique_ptr<CellKernel> ChargeModel::make_cell_kernel(std::span<const double> parameters,
                                                          const Structure& structure,
                                                          std::span<const int> types) const {
  std::vector<int> present(types.begin(), types.end());
  std::sort(present.begin(), present.end());
  present.erase(std::unique(present.begin(), present.end()), present.end());
  if (!acts_on(present)) return std::make_unique<NeutralKernel>();
  // The dense sums are the faster for few atoms, and the tables end at about ten digits.
  const std::size_t fewest_atoms = summation_.accuracy() < 1e-10 ? 2000 : 200;
  if (structure.size() < fewest_atoms || has_shells(present)) return nullptr;
  check(parameters, structure, types);
  std::vector<Ion<double>> by_type = ions(parameters);
  const Split split = split_for(*this, by_type, present, structure.periodic);
  return std::make_unique<CoulombKernel>(*this, std::move(by_type), split, types);
}

}  // namespace bornfit
