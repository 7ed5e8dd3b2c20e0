#pragma once

#include "lib/engine/kernels/site_evaluator.hpp"

namespace bornfit {

/// A compact part of a structure as a cloud. Atoms of other parts and periodic images are its
/// ghosts, so it is computed on its own, within one core's cache.
struct Domain {
  struct Image {
    int atom = 0;
    IntVec3 shift;
  };
  /// Without positions.
  Cloud cloud;
  /// What each atom of the cloud is an image of.
  std::vector<Image> images;

  /// The positions of the cloud's atoms in this state of the structure.
  void place(const Structure& structure, std::vector<simd::Quad>& positions) const;
};

/// Bisects the structure until no part has over `most_centres` atoms, and lists for each atom its
/// neighbours within `radius`: all of them if `full`, or else those after it in its cloud. `types`
/// is by atom. The parts depend on the structure alone, and so does the rounding of their sum.
std::vector<Domain> partition(const Structure& structure, std::span<const int> types, double radius,
                              bool full, std::size_t most_centres);

}  // namespace bornfit
