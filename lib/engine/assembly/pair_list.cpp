#include "lib/engine/assembly/pair_list.hpp"

namespace bornfit {

template <class T>
void PairList::cover(const State<T>& state, double cutoff) {
  const Mat3 cell = value_of(state.cell);
  if (listed_radius_ > 0 && list_reach(listed_.cell, listed_.positions, listed_radius_, cell,
                                       state.positions) >= cutoff) {
    return;
  }
  // A small cell is strained a lot in a fit, and a spare shell costs it next to nothing.
  const double skin = topology_.sites.size() <= 4    ? 0.2 * cutoff + 0.3
                      : topology_.sites.size() <= 24 ? std::max(0.8, 0.2 * cutoff)
                                                     : 0.8;
  listed_.cell = cell;
  for (std::size_t i = 0; i < listed_.size(); ++i) {
    listed_.positions[i] = value_of(state.positions[i]);
  }
  listed_radius_ = 0;
  std::vector<AtomPair> pairs = find_pairs(listed_, cutoff + skin);
  if (const std::vector<int>& owners = topology_.core_owners; !owners.empty()) {
    const auto first_core = static_cast<int>(listed_.size() - owners.size());
    std::erase_if(pairs, [&](const AtomPair& pair) {
      return pair.second >= first_core && owners[pair.second - first_core] == pair.first &&
             pair.image == IntVec3{};
    });
  }
  group_pairs(topology_, pairs, topology_.symmetry);
  listed_inverse_cell_ = inverse(cell);
  listed_radius_ = cutoff + skin;
}

template void PairList::cover(const State<double>&, double);
template void PairList::cover(const State<Dual>&, double);

}  // namespace bornfit
