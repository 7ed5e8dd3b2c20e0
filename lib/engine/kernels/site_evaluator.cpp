#include "lib/engine/kernels/site_evaluator.hpp"

#include "lib/engine/kernels/radial_kernel.hpp"

namespace bornfit {
namespace {

using simd::Pack;

constexpr int batch_size = 32;

/// The arrays behind a SiteBatch.
struct Bonds {
  std::array<int, batch_size + 1> first{};
  std::vector<int> other, types;
  std::vector<double> x, y, z, r, gradient_x, gradient_y, gradient_z;

  void make_room(std::size_t count) {
    if (other.size() >= count) return;
    for (auto* array : {&other, &types}) array->resize(2 * count);
    for (auto* array : {&x, &y, &z, &r, &gradient_x, &gradient_y, &gradient_z}) {
      array->resize(2 * count);
    }
  }
};

/// Lists the bonds of centres [begin, end) within the cutoff, and returns how many there are.
BORNFIT_VECTORISED int gather_bonds(const Cloud& cloud, int begin, int end, double cutoff,
                                    Bonds& bonds) {
  const simd::Quad* positions = cloud.positions.data();
  const int* neighbours = cloud.neighbours.data();
  int* other = bonds.other.data();
  // Until the last loop, `types` holds each bond's centre.
  int* types = bonds.types.data();
  const double limit = cutoff * cutoff;
  long count = 0;
  for (int i = begin; i < end; ++i) {
    const Pack centre = positions[i].lane;
    for (int k = cloud.first_neighbour[i], last = cloud.first_neighbour[i + 1]; k < last; ++k) {
      const int j = neighbours[k];
      const Pack bond = positions[j].lane - centre;
      other[count] = j;
      types[count] = i;
      count += static_cast<int>(simd::sum(bond * bond) < limit);
    }
    bonds.first[i - begin + 1] = static_cast<int>(count);
  }
  if (count == 0) {
    std::fill_n(bonds.r.data(), SiteBatch::padding, 1.0);
    std::fill_n(types, SiteBatch::padding, cloud.types[begin]);
    return 0;
  }
  std::fill_n(other + count, SiteBatch::padding + simd::lanes, other[0]);
  std::fill_n(types + count, SiteBatch::padding + simd::lanes, types[0]);

  const int* atom_types = cloud.types.data();
  double *xs = bonds.x.data(), *ys = bonds.y.data(), *zs = bonds.z.data(), *rs = bonds.r.data();
  for (long b = 0; b < count + SiteBatch::padding; b += simd::lanes) {
    const auto bond = [&](long k) {
      const Pack vector = positions[other[k]].lane - positions[types[k]].lane;
      types[k] = atom_types[other[k]];
      return vector;
    };
    Pack x = bond(b), y = bond(b + 1), z = bond(b + 2), spare = bond(b + 3);
    simd::transpose(x, y, z, spare);
    simd::store(xs + b, x);
    simd::store(ys + b, y);
    simd::store(zs + b, z);
    simd::store(rs + b, simd::sqrt(x * x + y * y + z * z));
  }
  for (auto* array : {&bonds.gradient_x, &bonds.gradient_y, &bonds.gradient_z}) {
    std::fill_n(array->data(), count + SiteBatch::padding, 0.0);
  }
  return static_cast<int>(count);
}

BORNFIT_VECTORISED void scatter_bonds(const Bonds& bonds, int begin, int end,
                                      simd::Quad* gradient) {
  const int* other = bonds.other.data();
  const double* x = bonds.gradient_x.data();
  const double* y = bonds.gradient_y.data();
  const double* z = bonds.gradient_z.data();
  for (int i = begin, b = 0; i < end; ++i) {
    Pack sum{};
    for (const int last = bonds.first[i - begin + 1]; b < last; ++b) {
      const Pack bond_gradient{x[b], y[b], z[b], 0};
      gradient[other[b]].lane += bond_gradient;
      sum += bond_gradient;
    }
    gradient[i].lane -= sum;
  }
}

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
  Bonds bonds;
  RadialWork radial_work;

  void make_site_kernels() {
    for (const auto& term : potential->terms()) {
      if (term->has_site_kernel())
        kernels.push_back(term->make_site_kernel(potential->values(), types));
    }
  }

  void add(SiteKernel& kernel, const Cloud& cloud, CloudSums& sums) {
    const double cutoff = kernel.cutoff();
    for (int begin = 0; begin < cloud.centres(); begin += batch_size) {
      const int end = std::min(begin + batch_size, cloud.centres());
      bonds.make_room(cloud.first_neighbour[end] - cloud.first_neighbour[begin] +
                      SiteBatch::padding + simd::lanes);
      const int count = gather_bonds(cloud, begin, end, cutoff, bonds);
      kernel.add({end - begin, count, &cloud.types[begin], bonds.first.data(), bonds.types.data(),
                  bonds.x.data(), bonds.y.data(), bonds.z.data(), bonds.r.data(),
                  &sums.energies[begin], bonds.gradient_x.data(), bonds.gradient_y.data(),
                  bonds.gradient_z.data()});
      scatter_bonds(bonds, begin, end, sums.gradient.data());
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
  for (const auto& kernel : work_->kernels) work_->add(*kernel, cloud, sums);
  sums.energy = 0;
  for (const double energy : sums.energies) sums.energy += energy;
  sums.virial = virial_of(cloud, sums);
}

}  // namespace bornfit
