#pragma once

#include "lib/engine/kernels/partition.hpp"

namespace bornfit {

/// The site energies of a whole structure, as a kernel: it keeps neighbour lists with a skin, and
/// shares the structure's domains among the threads.
class SiteSum final : public CellKernel {
 public:
  /// For the terms that SiteEvaluator covers. `types` is by atom.
  SiteSum(const Potential& potential, std::vector<int> types);

  void add(const Structure& structure, ThreadPool& pool, CellSums& sums) override;

 private:
  struct Worker {
    SiteEvaluator evaluator;
    std::vector<simd::Quad> positions;
    CloudSums sums;
  };
  /// What a domain leaves for the sum over them all.
  struct Share {
    double energy = 0;
    Mat3 virial;
    std::vector<simd::Quad> gradient;
  };

  bool lists_hold(const Structure& structure) const;
  void make_lists(const Structure& structure);
  void compute(std::size_t domain, Worker& worker);
  void collect(std::size_t range, std::vector<Vec3>& gradient) const;

  std::vector<int> types_;
  std::vector<Worker> workers_;
  const Structure* structure_ = nullptr;
  std::vector<Domain> domains_;
  std::vector<Share> shares_;
  /// By atom, the gradients of its images in every domain.
  std::vector<int> first_image_;
  std::vector<const simd::Quad*> image_gradients_;

  /// The state for which the lists were made, and how far they reach.
  Mat3 listed_cell_;
  std::vector<Vec3> listed_positions_;
  double listed_radius_ = 0;
};

}  // namespace bornfit
