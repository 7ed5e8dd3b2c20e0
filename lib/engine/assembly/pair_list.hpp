#pragma once

#include "lib/engine/assembly/state.hpp"
#include "lib/engine/assembly/topology.hpp"

namespace bornfit {

/// A structure's topology, with a list of pairs that is renewed when the atoms have moved too far.
class PairList {
 public:
  PairList(Structure structure, Topology topology)
      : topology_(std::move(topology)), listed_(std::move(structure)) {}

  const Topology& topology() const { return topology_; }

  /// Makes sure that the list holds every pair within the cutoff in this state.
  template <class T>
  void cover(const State<T>& state, double cutoff);

 private:
  Topology topology_;
  /// The state for which the pairs were listed, and how far.
  Structure listed_;
  Mat3 listed_inverse_cell_;
  double listed_radius_ = 0;
};

}  // namespace bornfit
