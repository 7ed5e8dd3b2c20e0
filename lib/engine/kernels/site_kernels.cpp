#include "lib/engine/kernels/site_kernels.hpp"

#include <algorithm>
#include <numeric>

namespace bornfit {
namespace {

static_assert(SiteBatch::padding >= Neighbourhood::padding);

template <class X>
void make_room(std::vector<X>& values, int count) {
  if (std::ssize(values) < count) values.resize(count);
}

class SerialKernel final : public SiteKernel {
 public:
  SerialKernel(std::unique_ptr<SiteEnergy<double>> energy, double cutoff)
      : energy_(std::move(energy)), cutoff_(cutoff) {}

  double cutoff() const override { return cutoff_; }

  void add(const SiteBatch& batch) override {
    for (int c = 0; c < batch.centres; ++c) {
      const int first = batch.first_bond[c];
      const Neighbourhood all{batch.first_bond[c + 1] - first,
                              batch.types + first,
                              batch.x + first,
                              batch.y + first,
                              batch.z + first,
                              batch.r + first};
      make_room(chosen_, all.count);
      make_room(bonds_, all.count);
      const int count = energy_->choose(batch.centre_types[c], all, chosen_.data());
      for (int b = 0; b < count; ++b) {
        const int k = chosen_[b];
        bonds_[b].type = all.types[k];
        bonds_[b].set({all.x[k], all.y[k], all.z[k]}, all.r[k]);
      }
      batch.energies[c] += energy_->evaluate(batch.centre_types[c], std::span(bonds_).first(count));
      for (int b = 0; b < count; ++b) {
        const Vec3 gradient = bonds_[b].gradient();
        batch.gradient_x[first + chosen_[b]] += gradient.x;
        batch.gradient_y[first + chosen_[b]] += gradient.y;
        batch.gradient_z[first + chosen_[b]] += gradient.z;
      }
    }
  }

 private:
  std::unique_ptr<SiteEnergy<double>> energy_;
  double cutoff_;
  std::vector<int> chosen_;
  std::vector<SiteBond<double>> bonds_;
};

}  // namespace

std::unique_ptr<SiteKernel> make_serial_kernel(std::unique_ptr<SiteEnergy<double>> energy,
                                               double cutoff) {
  return std::make_unique<SerialKernel>(std::move(energy), cutoff);
}

LaneKernel::LaneKernel(double cutoff, std::span<const int> types)
    : cutoff_(cutoff), lowest_type_(0) {
  int count = 1;
  if (!types.empty()) {
    const auto [lowest, highest] = std::minmax_element(types.begin(), types.end());
    lowest_type_ = *lowest;
    count = *highest - *lowest + 1;
  }
  starts_.resize(count + 1);
  next_.resize(count);
}

void LaneKernel::add(const SiteBatch& batch) {
  // A counting sort by type and then by the number of bonds, so that lanes seldom run short.
  constexpr int sizes = 32;
  const auto rank = [&](int c) {
    return (batch.centre_types[c] - lowest_type_) * sizes +
           std::min(batch.first_bond[c + 1] - batch.first_bond[c], sizes - 1);
  };
  ranks_.assign(next_.size() * sizes + 1, 0);
  make_room(order_, batch.centres);
  make_room(slots_, batch.bonds);
  for (int c = 0; c < batch.centres; ++c) ++ranks_[rank(c) + 1];
  std::partial_sum(ranks_.begin(), ranks_.end(), ranks_.begin());
  for (int c = 0; c < batch.centres; ++c) order_[ranks_[rank(c)]++] = c;

  for (int first = 0; first < batch.centres;) {
    int count = 1;
    while (count < simd::lanes && first + count < batch.centres &&
           batch.centre_types[order_[first + count]] == batch.centre_types[order_[first]]) {
      ++count;
    }
    add_group(batch, std::span(order_).subspan(first, count));
    first += count;
  }
}

int LaneKernel::line_up(const SiteBatch& batch, std::span<const int> centres) {
  for (int type = 0; type < std::ssize(next_); ++type) {
    int most = 0;
    for (const int c : centres) {
      const int* first = batch.types + batch.first_bond[c];
      const int* last = batch.types + batch.first_bond[c + 1];
      const auto count =
          next_.size() == 1 ? last - first : std::count(first, last, type + lowest_type_);
      most = std::max(most, static_cast<int>(count));
    }
    starts_[type + 1] = starts_[type] + most;
  }
  return starts_.back();
}

void LaneKernel::add_group(const SiteBatch& batch, std::span<const int> centres) {
  const int count = line_up(batch, centres);
  make_room(bonds_, count);
  SiteBond<Lanes>* const bonds = bonds_.data();
  const double beyond = cutoff_ + 0.1;
  for (int type = 0; type < std::ssize(next_); ++type) {
    for (int slot = starts_[type]; slot < starts_[type + 1]; ++slot) {
      bonds[slot].type = type + lowest_type_;
      bonds[slot].r = beyond;
      bonds[slot].direction = {beyond, 0.0, 0.0};
    }
  }
  const bool one_type = next_.size() == 1;
  for (std::size_t lane = 0; lane < centres.size(); ++lane) {
    if (!one_type) std::copy_n(starts_.begin(), next_.size(), next_.begin());
    const int first = batch.first_bond[centres[lane]];
    const int last = batch.first_bond[centres[lane] + 1];
    for (int b = first; b < last; ++b) {
      slots_[b] = one_type ? b - first : next_[batch.types[b] - lowest_type_]++;
      SiteBond<Lanes>& bond = bonds[slots_[b]];
      bond.r.pack[lane] = batch.r[b];
      bond.direction.x.pack[lane] = batch.x[b];
      bond.direction.y.pack[lane] = batch.y[b];
      bond.direction.z.pack[lane] = batch.z[b];
    }
  }

  Lanes energy;
  evaluate(batch.centre_types[centres[0]], std::span(bonds, count), energy);

  for (std::size_t lane = 0; lane < centres.size(); ++lane) {
    const int c = centres[lane];
    batch.energies[c] += energy.pack[lane];
    for (int b = batch.first_bond[c]; b < batch.first_bond[c + 1]; ++b) {
      const Vector3<Lanes>& gradient = bonds[slots_[b]].by_direction;
      batch.gradient_x[b] += gradient.x.pack[lane];
      batch.gradient_y[b] += gradient.y.pack[lane];
      batch.gradient_z[b] += gradient.z.pack[lane];
    }
  }
}

}  // namespace bornfit
