#include "lib/engine/kernels/site_evaluator.hpp"

#include "lib/engine/kernels/radial_kernel.hpp"

namespace bornfit {
namespace {

using simd::Pack;

/// With no periodicity, ∂E/∂ε = Σ x ⊗ ∂E/∂x. An origin among the atoms keeps rounding small.
BORNFIT_VECTORISED Mat3 virial_of(const Cloud& cloud, const CloudSums& sums) {
  Pack x{}, y{}, z{};
  for (std::size_t i = 0; i < cloud.positions.size(); ++i) {
    const Pack position = cloud.positions[i].lane - cloud.positions[0].lane;
    const Pack gradient = sums.gradient[i].lane;
    x += position[0] * gradient;
    y += position[1] * gradient;
    z += position[2] * gradient;
  }
  return Mat3::from_rows({x[0], x[1], x[2]}, {y[0], y[1], y[2]}, {z[0], z[1], z[2]});
}

}  // namespace

struct SiteEvaluator::Work {
  /// Shared, because the kernels of every copy point into its values.
  std::shared_ptr<const Potential> potential;
  std::vector<int> types;
  std::vector<std::shared_ptr<const RadialTables>> radial;
  std::vector<std::unique_ptr<SiteKernel>> kernels;
  RadialWork radial_work;

  void make_site_kernels() {
    for (const auto& term : potential->terms()) {
      if (term->has_site_kernel())
        kernels.push_back(term->make_site_kernel(potential->values(), types));
    }
  }
};

bool SiteEvaluator::covers(const Term& term) {
  return term.eam_functions() || term.has_site_kernel();
}

SiteEvaluator::SiteEvaluator(const Potential& potential, std::vector<int> types)
    : work_(new Work{std::make_shared<const Potential>(potential), std::move(types)}) {
  for (const EamFunctions& group : radial_groups(potential)) {
    work_->radial.push_back(
        std::make_shared<RadialTables>(group, work_->potential->values(), work_->types));
  }
  work_->make_site_kernels();
}

SiteEvaluator::SiteEvaluator(const SiteEvaluator& other)
    : work_(new Work{other.work_->potential, other.work_->types, other.work_->radial}) {
  work_->make_site_kernels();
}

SiteEvaluator::~SiteEvaluator() = default;

double SiteEvaluator::cutoff() const {
  double longest = 0;
  for (const auto& tables : work_->radial) longest = std::max(longest, tables->cutoff);
  for (const auto& kernel : work_->kernels) longest = std::max(longest, kernel->cutoff());
  return longest;
}

bool SiteEvaluator::needs_full_lists() const { return !work_->kernels.empty(); }

void SiteEvaluator::evaluate(const Cloud& cloud, CloudSums& sums) {
  sums.energies.assign(cloud.centres(), 0);
  sums.gradient.resize(cloud.positions.size());
  std::fill(sums.gradient.begin(), sums.gradient.end(), simd::Quad{});
  for (const auto& tables : work_->radial)
    add_radial_terms(*tables, cloud, work_->radial_work, sums);
  for (const auto& kernel : work_->kernels) kernel->add(cloud, sums);
  sums.energy = 0;
  for (const double energy : sums.energies) sums.energy += energy;
  sums.virial = virial_of(cloud, sums);
}

}  // namespace bornfit
