#pragma once

#include "lib/autodiff/lane_rows.hpp"
#include "lib/engine/assembly/site_energy.hpp"
#include "lib/engine/interface/kernel.hpp"
#include "lib/engine/kernels/bond_list.hpp"

// Site energies for eight atoms at once. N is PairedLanes, or WideLanes with AVX-512.
namespace bornfit {

/// Hands the bonds of a list to a site energy, and its derivatives back to the atoms.
template <InLanes N>
class LaneGroups {
  static_assert(N::width == LineUp::width);

 public:
  /// A lane that runs short gets bonds a little longer than the cutoff, which must add nothing.
  LaneGroups(double cutoff, std::span<const int> types) : beyond_(cutoff + 0.1), line_up_(types) {}

  /// Calls energy(type of the centres, bonds) for each group.
  template <class Energy>
  void add(const Cloud& cloud, const BondList& list, CloudSums& sums, Energy energy) {
    for (line_up_.start(cloud, list); line_up_.next();) {
      const int* centres = line_up_.centres();
      const std::span<SiteBond<N>> bonds = gather(cloud.positions.data());
      const N energies = energy(cloud.types[centres[0]], bonds);
      scatter(bonds, sums.gradient.data());
      for (int lane = 0; lane < line_up_.filled(); ++lane)
        sums.energies[centres[lane]] += energies[lane];
    }
  }

  /// Of the present group.
  const LineUp& line_up() const { return line_up_; }

 private:
  std::span<SiteBond<N>> gather(const simd::Quad* positions) {
    const int slots = line_up_.slots();
    make_room(bonds_, slots);
    make_room(shifts_, slots);
    for (const int gap : line_up_.gaps()) shifts_[gap / N::width][gap % N::width] = beyond_;
    const Vector3<N> centre = gather_vectors<N>(positions, line_up_.centres());
    for (int slot = 0; slot < slots; ++slot) {
      Vector3<N> vector = gather_vectors<N>(positions, line_up_.atoms(slot)) - centre;
      vector.x += std::exchange(shifts_[slot], N{});
      bonds_[slot].type = line_up_.type(slot);
      bonds_[slot].set(vector, sqrt(dot(vector, vector)));
    }
    return std::span(bonds_).first(slots);
  }

  void scatter(std::span<const SiteBond<N>> bonds, simd::Quad* gradient) const {
    Vector3<N> of_centres;
    for (int slot = 0; slot < std::ssize(bonds); ++slot) {
      const Vector3<N> own = bonds[slot].gradient();
      of_centres -= own;
      add_vectors(gradient, line_up_.atoms(slot), own);
    }
    add_vectors(gradient, line_up_.centres(), of_centres);
  }

  double beyond_;
  LineUp line_up_;
  std::vector<SiteBond<N>> bonds_;
  /// By slot, what moves a missing neighbour from its centre to beyond the cutoff.
  std::vector<N> shifts_;
};

namespace detail {

template <class Batch>
BORNFIT_VECTORISED void add_narrow(Batch& batch, const Cloud& cloud, int begin, CloudSums& sums) {
  batch.add(cloud, begin, sums);
}
template <class Batch>
BORNFIT_WIDE void add_wide(Batch& batch, const Cloud& cloud, int begin, CloudSums& sums) {
  batch.add(cloud, begin, sums);
}

template <class N, class Make>
class BatchKernel final : public SiteKernel {
 public:
  BatchKernel(double cutoff, const Make& make) : cutoff_(cutoff), batch_(make(N{})) {}

  double cutoff() const override { return cutoff_; }
  void add(const Cloud& cloud, CloudSums& sums) override {
    for (int begin = 0; begin < cloud.centres(); begin += BondList::most_centres) {
      if constexpr (N::pack_width == simd::lanes) {
        add_narrow(batch_, cloud, begin, sums);
      } else {
        add_wide(batch_, cloud, begin, sums);
      }
    }
  }

 private:
  double cutoff_;
  std::invoke_result_t<Make, N> batch_;
};

template <class N, class Site>
struct SiteBatch {
  Site site;
  double cutoff, inner;
  LaneGroups<N> groups;
  BondList list{};

  void add(const Cloud& cloud, int begin, CloudSums& sums) {
    list.select(cloud, begin, cutoff, inner);
    groups.add(cloud, list, sums, std::ref(site));
  }
};

}  // namespace detail

/// A kernel of the width that suits the processor. make(N{}) returns an object whose
/// add(cloud, first centre, sums) computes the centres of one BondList.
template <class Make>
std::unique_ptr<SiteKernel> make_batch_kernel(double cutoff, const Make& make) {
  if (vector_width() == simd::wide_lanes)
    return std::make_unique<detail::BatchKernel<WideLanes, Make>>(cutoff, make);
  return std::make_unique<detail::BatchKernel<PairedLanes, Make>>(cutoff, make);
}

/// The same for an energy that needs only each atom's bonds. make(N{}) returns it, as
/// LaneGroups::add calls it. Among the bonds to one type, those within `inner` come first.
template <class Make>
std::unique_ptr<SiteKernel> make_lane_kernel(double cutoff, std::span<const int> types,
                                             const Make& make, double inner = 0) {
  return make_batch_kernel(cutoff, [&]<class N>(const N& kind) {
    return detail::SiteBatch<N, decltype(make(kind))>{make(kind), cutoff, inner, {cutoff, types}};
  });
}

}  // namespace bornfit
