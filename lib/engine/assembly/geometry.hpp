#pragma once

#include "lib/engine/assembly/state.hpp"
#include "lib/engine/assembly/topology.hpp"

namespace bornfit {

template <class T>
inline Vector3<T> bond_vector(const State<T>& state, const AtomPair& pair) {
  Vector3<T> bond;
  if (pair.first != pair.second) bond = state.positions[pair.second] - state.positions[pair.first];
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (pair.image[axis] != 0) bond += static_cast<double>(pair.image[axis]) * state.cell[axis];
  }
  return bond;
}

/// The shells that lie within the cutoff in one state, with their distances.
template <class T>
struct Geometry {
  std::vector<Shell> shells;
  std::vector<ShellBlock> blocks;
  /// By shell: the vector of its first pair, and the length of that.
  std::vector<Vector3<T>> bonds;
  std::vector<T> distances;
  /// The shortest of the distances; infinite if there are none.
  double nearest = 0;

  std::span<const T> distances_in(const ShellBlock& block) const {
    return {distances.data() + block.begin, block.size()};
  }

  void update(const Topology& topology, const State<T>& state, double cutoff);

 private:
  State<double> plain_;
};

extern template struct Geometry<double>;
extern template struct Geometry<Dual>;

}  // namespace bornfit
