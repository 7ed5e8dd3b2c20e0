#pragma once

#include "lib/engine/assembly/site_energy.hpp"
#include "lib/engine/kernels/cloud.hpp"
#include "lib/terms/meam/screening.hpp"

namespace bornfit::meam {

/// Finds the bonds of a site that are not screened off, and the atoms that screen them in part.
/// Most bonds within the cutoff drop out here, before any derivative is taken. It works in single
/// precision and keeps what is in doubt, for ScreenFactor to decide.
class ScreenSearch {
 public:
  /// `types` are those that occur.
  template <class T>
  ScreenSearch(const Setup& setup, std::span<const T> parameters, std::span<const int> types)
      : all_types_(setup.size()),
        types_(types.begin(), types.end()),
        cutoff_(static_cast<float>(value_of(parameters[setup.rc]))) {
    for (const std::size_t index : setup.screenings) {
      const double highest = value_of(parameters[index + 1]);
      lowest_.push_back(static_cast<float>(std::max(value_of(parameters[index]), 0.0)));
      highest_.push_back(static_cast<float>(std::max(highest, 0.0)));
      reach_ = std::max(reach_, static_cast<float>(screening_reach(highest)));
    }
  }

  /// Among these neighbours, which the results name by their places.
  void search(int centre_type, const Neighbourhood& neighbours);
  /// Among these atoms of a cloud, which the results name by their indices in it. Three more
  /// indices must be readable.
  void search(const Cloud& cloud, int centre, std::span<const int> atoms);

  /// An atom that screens the open bond at this place.
  struct Screen {
    int bond = 0, atom = 0;
  };
  std::span<const int> open() const { return std::span(open_).first(open_count_); }
  /// In the order of their bonds.
  std::span<const Screen> screens() const { return std::span(screens_).first(screen_count_); }

  /// Neighbours relative to the centre, padded to whole vectors with atoms that screen nothing.
  struct Atoms {
    int count = 0;
    std::vector<float> x, y, z, squares;
    std::vector<int> types, names;
    /// Negative if the bond to that atom may be open.
    std::vector<float> blocks;

    void resize(int size);
    void pad();
  };

 private:
  /// The three steps, on all_.
  void run(int centre_type);
  void block_by_first_shell(int centre_type);
  void keep_close_atoms();
  void list_screens(int centre_type);

  /// Lists the places in all_ of the atoms whose squared distance is below the limit.
  std::span<const int> within(float limit);
  struct Limits {
    const float* rows;
    std::ptrdiff_t by_type, by_atom;
    const float* at(int type, int atom) const { return rows + type * by_type + atom * by_atom; }
  };
  /// Fills a row for each type that occurs, with limit(that type, the atom's type) for each atom.
  template <class Limit>
  Limits spread(const Atoms& atoms, std::vector<float>& rows, Limit limit) const;
  std::size_t limits_of(int centre, int bond, int screen) const {
    return (centre * all_types_ + bond) * all_types_ + screen;
  }

  friend void search_in_vectors(ScreenSearch& search, int centre_type);

  std::size_t all_types_;
  std::vector<int> types_;
  float cutoff_, reach_ = 1;
  /// Cmin and Cmax, as Setup::screenings orders them.
  std::vector<float> lowest_, highest_;

  /// All the neighbours, and those close enough to screen a bond that the first shell leaves open.
  Atoms all_, close_;
  std::vector<int> places_;
  std::vector<float> lows_, highs_;

  std::vector<int> open_;
  std::vector<Screen> screens_;
  std::size_t open_count_ = 0, screen_count_ = 0;
};

}  // namespace bornfit::meam
