#pragma once

#include <array>
#include <span>

#include "lib/engine/kernels/cloud.hpp"

namespace bornfit {

/// The bonds of a batch of consecutive centres.
struct BondList {
  /// Enough for atoms with equal numbers of bonds to meet, and few enough to stay in the cache.
  static constexpr int most_centres = 96;

  /// The centres [begin, end) of the cloud.
  int begin = 0, end = 0;
  /// Centre begin + c has the bonds [first[c], first[c + 1]).
  std::array<int, most_centres + 1> first{};
  /// By bond, the other atom. Four more may be read.
  std::vector<int> atoms;

  /// Takes the batch that starts at this centre, with its neighbours within the cutoff. Those
  /// within `inner` come first.
  void select(const Cloud& cloud, int first_centre, double cutoff, double inner = 0);

  int centres() const { return end - begin; }
  int size() const { return first[centres()]; }
  int count(int c) const { return first[c + 1] - first[c]; }
};

/// Deals the centres of a BondList into groups of one type, a centre for each lane. A group's bonds
/// are lined up in slots by the neighbour's type, so that all lanes share their parameters.
class LineUp {
 public:
  static constexpr int width = simd::wide_lanes;

  explicit LineUp(std::span<const int> types);

  /// Starts on a list, which must last until the last group.
  void start(const Cloud& cloud, const BondList& list);
  /// Lines up the next group, or returns false.
  bool next();

  /// The lanes in use. The others repeat the first centre, without bonds.
  int filled() const { return filled_; }
  /// By lane, an atom of the cloud.
  const int* centres() const { return centres_.data(); }
  int slots() const { return starts_.back(); }
  int type(int slot) const { return slot_types_[slot]; }
  /// By lane: the neighbour, and the bond's place in the list. Where a lane runs short, they are
  /// its centre and the list's size.
  const int* atoms(int slot) const { return &atoms_[std::size_t{1} * slot * width]; }
  const int* bonds(int slot) const { return &bonds_[std::size_t{1} * slot * width]; }
  /// The places, slot × width + lane, where a lane runs short.
  std::span<const int> gaps() const { return std::span(gaps_).first(gap_count_); }

 private:
  void count_slots();
  void fill_lane(int lane);

  int lowest_type_ = 0;
  const Cloud* cloud_ = nullptr;
  const BondList* list_ = nullptr;
  /// The list's centres by type and then by their number of bonds, and how many are done.
  std::array<int, BondList::most_centres> order_{};
  int done_ = 0;
  std::vector<int> ranks_;

  int filled_ = 0;
  std::array<int, width> centres_{};
  /// By type less the lowest: its first slot, and the next free one of a lane.
  std::vector<int> starts_, free_;
  std::vector<int> slot_types_, atoms_, bonds_, gaps_;
  std::size_t gap_count_ = 0;
};

}  // namespace bornfit
