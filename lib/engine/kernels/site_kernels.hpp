#pragma once

#include "lib/autodiff/lanes.hpp"
#include "lib/engine/assembly/site_energy.hpp"
#include "lib/engine/interface/kernel.hpp"

// Two ways to make a kernel of a site energy.
namespace bornfit {

/// One atom at a time.
std::unique_ptr<SiteKernel> make_serial_kernel(std::unique_ptr<SiteEnergy<double>> energy,
                                               double cutoff);

/// Four atoms of one type at a time. Their bonds are lined up by the neighbour's type, so all lanes
/// share their parameters; a lane that runs short is filled with bonds beyond the cutoff.
class LaneKernel : public SiteKernel {
 public:
  LaneKernel(double cutoff, std::span<const int> types);

  double cutoff() const final { return cutoff_; }
  void add(const SiteBatch& batch) final;

 protected:
  /// On entry each bond's `direction` is its whole vector; on return `by_direction` is the gradient
  /// in that vector.
  virtual void evaluate(int centre, std::span<SiteBond<Lanes>> bonds, Lanes& energy) const = 0;

 private:
  /// `centres` are of one type.
  void add_group(const SiteBatch& batch, std::span<const int> centres);
  /// Sets where each type's bonds start, and returns the number of bonds.
  int line_up(const SiteBatch& batch, std::span<const int> centres);

  double cutoff_;
  int lowest_type_;
  std::vector<int> order_, ranks_, starts_, next_, slots_;
  std::vector<SiteBond<Lanes>> bonds_;
};

}  // namespace bornfit
