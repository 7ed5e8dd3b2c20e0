#include "lib/engine/kernels/bond_list.hpp"

#include <algorithm>
#include <numeric>

namespace bornfit {
namespace {

BORNFIT_VECTORISED void select_bonds(const Cloud& cloud, double cutoff, double inner,
                                     BondList& list) {
  int* const atoms = list.atoms.data();
  int count = 0;
  const auto keep = [&](int centre, auto wanted) {
    cloud.for_each_four(centre, [&](simd::Indices four, simd::Pack squares, simd::Indices listed) {
      const simd::Selection kept(listed & wanted(squares));
      kept.store(atoms + count, four);
      count += kept.count();
    });
  };
  for (int i = list.begin; i < list.end; ++i) {
    if (inner > 0 && inner < cutoff) {
      keep(i, [&](simd::Pack squares) { return within(squares, inner); });
      keep(i,
           [&](simd::Pack squares) { return within(squares, cutoff) & ~within(squares, inner); });
    } else {
      keep(i, [&](simd::Pack squares) { return within(squares, cutoff); });
    }
    list.first[i - list.begin + 1] = count;
  }
  std::fill_n(atoms + count, simd::lanes, 0);
}

}  // namespace

void BondList::select(const Cloud& cloud, int first_centre, double cutoff, double inner) {
  begin = first_centre;
  end = std::min(begin + most_centres, cloud.centres());
  make_room(atoms, cloud.first_neighbour[end] - cloud.first_neighbour[begin] + simd::wide_lanes);
  select_bonds(cloud, cutoff, inner, *this);
}

LineUp::LineUp(std::span<const int> types) {
  int count = 1;
  if (!types.empty()) {
    const auto [lowest, highest] = std::minmax_element(types.begin(), types.end());
    lowest_type_ = *lowest;
    count = *highest - *lowest + 1;
  }
  starts_.resize(count + 1);
  free_.resize(count);
}

void LineUp::start(const Cloud& cloud, const BondList& list) {
  cloud_ = &cloud;
  list_ = &list;
  done_ = 0;
  int sizes = 1;
  for (int c = 0; c < list.centres(); ++c) sizes = std::max(sizes, list.count(c) + 1);
  // A counting sort, so that lanes seldom run short.
  const int* types = cloud.types.data() + list.begin;
  const auto rank = [&](int c) { return (types[c] - lowest_type_) * sizes + list.count(c); };
  ranks_.assign(free_.size() * sizes + 1, 0);
  for (int c = 0; c < list.centres(); ++c) ++ranks_[rank(c) + 1];
  std::partial_sum(ranks_.begin(), ranks_.end(), ranks_.begin());
  for (int c = 0; c < list.centres(); ++c) order_[ranks_[rank(c)]++] = c;
}

bool LineUp::next() {
  const int left = std::min(width, list_->centres() - done_);
  if (left == 0) return false;
  const int* types = cloud_->types.data();
  const auto centre = [&](int lane) { return list_->begin + order_[done_ + lane]; };
  for (filled_ = 1; filled_ < left && types[centre(filled_)] == types[centre(0)];) ++filled_;
  for (int lane = 0; lane < width; ++lane) centres_[lane] = centre(lane < filled_ ? lane : 0);

  count_slots();
  gap_count_ = 0;
  for (int lane = 0; lane < width; ++lane) fill_lane(lane);
  done_ += filled_;
  return true;
}

void LineUp::count_slots() {
  if (free_.size() == 1) {
    starts_[1] = list_->count(order_[done_ + filled_ - 1]);
  } else {
    std::ranges::fill(starts_, 0);
    for (const int c : std::span(order_).subspan(done_, filled_)) {
      std::ranges::fill(free_, 0);
      for (int b = list_->first[c]; b < list_->first[c + 1]; ++b)
        ++free_[cloud_->types[list_->atoms[b]] - lowest_type_];
      for (std::size_t k = 0; k < free_.size(); ++k)
        starts_[k + 1] = std::max(starts_[k + 1], free_[k]);
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }
  if (std::ssize(slot_types_) < slots()) {
    slot_types_.resize(2L * slots(), lowest_type_);
    for (auto* array : {&atoms_, &bonds_, &gaps_}) array->resize(slot_types_.size() * width);
  }
  for (int k = 0; free_.size() > 1 && k < std::ssize(free_); ++k)
    std::fill_n(slot_types_.begin() + starts_[k], starts_[k + 1] - starts_[k], k + lowest_type_);
}

void LineUp::fill_lane(int lane) {
  const int c = centres_[lane] - list_->begin;
  const int first = list_->first[c], last = lane < filled_ ? list_->first[c + 1] : first;
  const int* listed = list_->atoms.data();
  const auto put = [&](int slot, int atom, int bond) {
    atoms_[slot * width + lane] = atom;
    bonds_[slot * width + lane] = bond;
  };
  if (free_.size() == 1) {
    for (int b = first; b < last; ++b) put(b - first, listed[b], b);
    free_[0] = last - first;
  } else {
    std::copy_n(starts_.begin(), free_.size(), free_.begin());
    for (int b = first; b < last; ++b)
      put(free_[cloud_->types[listed[b]] - lowest_type_]++, listed[b], b);
  }
  for (std::size_t k = 0; k < free_.size(); ++k) {
    for (int slot = free_[k]; slot < starts_[k + 1]; ++slot) {
      put(slot, centres_[lane], list_->size());
      gaps_[gap_count_++] = slot * width + lane;
    }
  }
}

}  // namespace bornfit
