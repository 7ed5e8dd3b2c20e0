#include "lib/engine/kernels/site_sum.hpp"

#include <numeric>

#include "support/parallel.hpp"

namespace bornfit {
namespace {

/// Å. The first lists may well be the only ones; atoms that outrun them are worth a wider skin.
constexpr double first_skin = 0.3;
constexpr double later_skin = 0.9;

/// Atoms whose gradients one task collects.
constexpr std::size_t range_size = 1024;

std::vector<int> distinct(std::vector<int> types) {
  std::sort(types.begin(), types.end());
  types.erase(std::unique(types.begin(), types.end()), types.end());
  return types;
}

}  // namespace

SiteSum::SiteSum(const Potential& potential, std::vector<int> types) : types_(std::move(types)) {
  workers_.push_back({SiteEvaluator(potential, distinct(types_))});
}

bool SiteSum::lists_hold(const Structure& structure) const {
  if (domains_.empty()) return false;
  // No length shrinks by a larger fraction than the norm of the cell's strain.
  const Mat3 deformation = inverse(listed_cell_) * structure.cell;
  const Mat3 strain = deformation - Mat3::identity();
  const double spare =
      listed_radius_ * (1 - std::sqrt(dot(strain, strain))) - workers_[0].evaluator.cutoff();
  const bool strained = structure.cell != listed_cell_;
  bool hold = spare > 0;
  for (std::size_t i = 0; hold && i < structure.size(); ++i) {
    const Vec3& listed = listed_positions_[i];
    const Vec3 moved = structure.positions[i] - (strained ? listed * deformation : listed);
    hold = 4 * dot(moved, moved) < spare * spare;
  }
  return hold;
}

void SiteSum::make_lists(const Structure& structure) {
  for (const Vec3& position : structure.positions) {
    if (!(norm(position) < 1e8)) throw CalculationError("an atom has flown out of all bounds");
  }
  const SiteEvaluator& evaluator = workers_[0].evaluator;
  const double radius = evaluator.cutoff() + (listed_positions_.empty() ? first_skin : later_skin);
  // With half lists, a pair that joins two domains is computed twice, so they are kept larger.
  const bool full = evaluator.needs_full_lists();
  domains_.clear();
  domains_ = partition(structure, types_, radius, full, full ? 400 : 1300);
  listed_cell_ = structure.cell;
  listed_positions_ = structure.positions;
  listed_radius_ = radius;

  shares_.resize(domains_.size());
  first_image_.assign(structure.size() + 1, 0);
  for (const Domain& domain : domains_) {
    for (const Domain::Image& image : domain.images) ++first_image_[image.atom];
  }
  std::partial_sum(first_image_.begin(), first_image_.end(), first_image_.begin());
  image_gradients_.resize(first_image_.back());
  for (std::size_t d = 0; d < domains_.size(); ++d) {
    const std::vector<Domain::Image>& images = domains_[d].images;
    shares_[d].gradient.resize(images.size());
    for (std::size_t k = 0; k < images.size(); ++k) {
      image_gradients_[--first_image_[images[k].atom]] = &shares_[d].gradient[k];
    }
  }
}

// The cloud borrows the worker's positions, which stay in its cache from one domain to the next.
void SiteSum::compute(std::size_t domain, Worker& worker) {
  Cloud& cloud = domains_[domain].cloud;
  domains_[domain].place(*structure_, worker.positions);
  std::swap(cloud.positions, worker.positions);
  worker.evaluator.evaluate(cloud, worker.sums);
  std::swap(cloud.positions, worker.positions);
  Share& share = shares_[domain];
  share.energy = worker.sums.energy;
  share.virial = worker.sums.virial;
  std::copy(worker.sums.gradient.begin(), worker.sums.gradient.end(), share.gradient.begin());
}

void SiteSum::collect(std::size_t range, std::vector<Vec3>& gradient) const {
  const std::size_t end = std::min((range + 1) * range_size, gradient.size());
  for (std::size_t atom = range * range_size; atom < end; ++atom) {
    Vec3 sum = gradient[atom];
    for (int k = first_image_[atom]; k < first_image_[atom + 1]; ++k) {
      __builtin_prefetch(image_gradients_[std::min(k + 32, first_image_.back() - 1)]);
      const simd::Pack& part = image_gradients_[k]->lane;
      sum += Vec3{part[0], part[1], part[2]};
    }
    gradient[atom] = sum;
  }
}

void SiteSum::add(const Structure& structure, ThreadPool& pool, CellSums& sums) {
  if (!lists_hold(structure)) make_lists(structure);
  workers_.reserve(pool.size());
  while (workers_.size() < pool.size()) workers_.push_back({workers_[0].evaluator});
  structure_ = &structure;
  pool.for_each(domains_.size(), [this](std::size_t domain, std::size_t worker) {
    compute(domain, workers_[worker]);
  });
  pool.for_each((structure.size() + range_size - 1) / range_size,
                [this, &sums](std::size_t range, std::size_t) { collect(range, sums.gradient); });
  for (const Share& share : shares_) {
    sums.energy += share.energy;
    sums.virial = sums.virial + share.virial;
  }
}

}  // namespace bornfit
