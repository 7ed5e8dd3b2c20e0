#include "lib/engine/assembly/geometry.hpp"

#include <algorithm>
#include <limits>

namespace bornfit {

template <class T>
void Geometry<T>::update(const Topology& topology, const State<T>& state, double cutoff) {
  shells.clear();
  blocks.clear();
  bonds.clear();
  distances.clear();
  nearest = std::numeric_limits<double>::infinity();

  // Plain numbers decide which shells are in reach: the others then cost little.
  plain_.cell = value_of(state.cell);
  plain_.positions.resize(state.positions.size());
  std::transform(state.positions.begin(), state.positions.end(), plain_.positions.begin(),
                 [](const Vector3<T>& position) { return value_of(position); });

  for (ShellBlock block : topology.blocks) {
    const std::size_t begin = shells.size();
    for (std::size_t s = block.begin; s < block.end; ++s) {
      const AtomPair& pair = topology.pairs[topology.shells[s].first_pair];
      const Vec3 bond = plain_.positions[pair.second] - plain_.positions[pair.first] +
                        pair.image.cast<double>() * plain_.cell;
      if (dot(bond, bond) >= cutoff * cutoff) continue;
      shells.push_back(topology.shells[s]);
      if constexpr (is_dual<T>) {
        bonds.push_back(bond_vector(state, pair));
      } else {
        bonds.push_back(bond);
      }
      distances.push_back(norm(bonds.back()));
      nearest = std::min(nearest, value_of(distances.back()));
    }
    block.begin = begin;
    block.end = shells.size();
    if (block.size() > 0) blocks.push_back(block);
  }
}

template struct Geometry<double>;
template struct Geometry<Dual>;

}  // namespace bornfit
