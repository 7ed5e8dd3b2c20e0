#pragma once

#include "lib/engine/assembly/site_energy.hpp"
#include "lib/terms/meam/setup.hpp"

namespace bornfit::meam {

/// The farthest from either end of a bond, over its length, that an atom can screen it.
inline double screening_reach(double largest_c) {
  return largest_c <= 2 ? 1 : largest_c / (2 * std::sqrt(largest_c - 1));
}

/// Finds, in plain numbers, the bonds of a site that are not screened off, and the atoms that
/// screen them in part. Most bonds within the cutoff drop out here, before any derivative is taken.
class Screening {
 public:
  template <class T>
  Screening(const Setup& setup, std::span<const T> parameters)
      : types_(setup.size()), cutoff_(value_of(parameters[setup.rc])) {
    lowest_.reserve(setup.screenings.size());
    highest_.reserve(setup.screenings.size());
    for (const std::size_t index : setup.screenings) {
      lowest_.push_back(value_of(parameters[index]));
      highest_.push_back(value_of(parameters[index + 1]));
      reach_ = std::max(reach_, screening_reach(highest_.back()));
    }
  }

  /// As SiteEnergy::choose. The open bonds come first, and then atoms that only screen.
  int choose(int centre, const Neighbourhood& neighbours, int* chosen);

  int open_count() const { return static_cast<int>(ends_.size()); }
  /// Open bond j is partly screened by screens()[n] for n from end(j − 1), or 0, up to end(j). Each
  /// is a place among the chosen.
  std::span<const int> screens() const {
    return std::span(screens_).first(ends_.empty() ? 0 : ends_.back());
  }
  int end(int bond) const { return ends_[bond]; }

 private:
  void sort(const Neighbourhood& neighbours);

  int types_;
  double cutoff_;
  double reach_ = 1;
  /// Cmin and Cmax, as Setup::screenings orders them.
  std::vector<double> lowest_, highest_;

  /// The neighbours with the near ones first, padded to whole packs.
  std::vector<double> x_, y_, z_, squares_;
  std::vector<int> sorted_types_, origins_;
  int near_ = 0;
  double near_square_ = 0;

  std::vector<int> candidates_, places_, screens_, ends_;
};

}  // namespace bornfit::meam
