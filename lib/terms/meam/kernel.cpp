// Screening atoms differ from centre to centre, so their factors are computed as one long list. The
// open bonds then go through Site, a centre in each lane.
#include "lib/terms/meam/kernel.hpp"

#include "lib/engine/kernels/lane_kernel.hpp"
#include "lib/terms/meam/pair_table.hpp"
#include "lib/terms/meam/screen_search.hpp"
#include "lib/terms/meam/site.hpp"

namespace bornfit::meam {
namespace {

template <class N>
class Batch {
 public:
  Batch(double reach, const Setup& setup, std::span<const double> parameters,
        std::span<const int> types)
      : reach_(reach),
        one_type_(types.size() == 1),
        functions_(setup, parameters),
        table_(functions_),
        search_(setup, parameters, types),
        groups_(parameters[setup.rc], types) {}

  void add(const Cloud& cloud, int begin, CloudSums& sums) {
    neighbours_.select(cloud, begin, reach_);
    find_open_bonds(cloud);
    screen(cloud);
    groups_.add(cloud, open_, sums,
                [&](int centre, std::span<SiteBond<N>> bonds) { return energy(centre, bonds); });
    add_screens_gradient(cloud, sums.gradient.data());
  }

 private:
  void find_open_bonds(const Cloud& cloud) {
    open_.begin = neighbours_.begin;
    open_.end = neighbours_.end;
    make_room(open_.atoms, neighbours_.size());
    int count = 0;
    for (int c = 0; c < open_.centres(); ++c) {
      search_.search(
          cloud, open_.begin + c,
          std::span(neighbours_.atoms).subspan(neighbours_.first[c], neighbours_.count(c)));
      const int first = open_.first[c];
      std::ranges::copy(search_.open(), open_.atoms.begin() + first);
      open_.first[c + 1] = first + static_cast<int>(search_.open().size());
      make_room(screens_, count + search_.screens().size() + N::width);
      for (Screen* next = &screens_[count]; const auto [bond, atom] : search_.screens())
        *next++ = {open_.begin + c, first + bond, search_.open()[bond], atom};
      first_screen_[c + 1] = count += static_cast<int>(search_.screens().size());
    }
    if (count > 0) std::fill_n(screens_.begin() + count, N::width, screens_[0]);
  }

  /// Sets the factors, and their product for each open bond.
  void screen(const Cloud& cloud) {
    const int count = first_screen_[open_.centres()];
    make_room(factors_, count / N::width + 1);
    const simd::Quad* positions = cloud.positions.data();
    for (int n = 0; n < count; n += N::width) {
      const Screen* screens = &screens_[n];
      const auto vector_to = [&](int Screen::*atom) {
        const auto [x, y, z, spare] = from_rows<N>([&](int lane) {
          return positions[screens[lane].*atom].lane - positions[screens[lane].centre].lane;
        });
        return Vector3<N>{x, y, z};
      };
      const auto limits = [&](const Screen& one) {
        return &functions_.parameters()[functions_.setup().screening(
            cloud.types[one.centre], cloud.types[one.end], cloud.types[one.atom])];
      };
      const Vector3<N> bond = vector_to(&Screen::end), other = vector_to(&Screen::atom);
      const auto factor = [&](const auto& lowest, const auto& highest) {
        return ScreenFactor<N>(dot(bond, bond), dot(other, other), dot(bond, other), lowest,
                               highest);
      };
      const double* first = limits(screens[0]);
      factors_[n / N::width] =
          one_type_ ? factor(first[0], first[1])
                    : factor(N::by_lane([&](int lane) { return limits(screens[lane])[0]; }),
                             N::by_lane([&](int lane) { return limits(screens[lane])[1]; }));
    }
    by_bond_.assign(open_.size() + 1, 1.0);
    for (unsigned n = 0; n < static_cast<unsigned>(count); ++n)
      by_bond_[screens_[n].bond] *= factors_[n / N::width].value[n % N::width];
  }

  N energy(int centre, std::span<SiteBond<N>> bonds) {
    make_room(parts_, bonds.size());
    by_bond_.back() = 0;
    const LineUp& line_up = groups_.line_up();
    for (int slot = 0; slot < std::ssize(bonds); ++slot) {
      const int* places = line_up.bonds(slot);
      parts_[slot].screening = N::by_lane([&](int lane) { return by_bond_[places[lane]]; });
      parts_[slot].pair = table_.at(centre, bonds[slot].type, bonds[slot].r);
    }
    const N result = site_.energy(functions_, centre, bonds, parts_);
    for (int slot = 0; slot < line_up.slots(); ++slot) {
#pragma GCC unroll 8
      for (int lane = 0; lane < N::width; ++lane)
        by_bond_[line_up.bonds(slot)[lane]] = parts_[slot].by_log_screening[lane];
    }
    return result;
  }

  void add_screens_gradient(const Cloud& cloud, simd::Quad* gradient) const {
    const simd::Quad* positions = cloud.positions.data();
    const Screen* screens = screens_.data();
    const ScreenFactor<N>* factors = factors_.data();
    const double* weights = by_bond_.data();
    unsigned n = 0;
    for (int c = 0; c < open_.centres(); ++c) {
      const simd::Pack centre = positions[open_.begin + c].lane;
      simd::Pack sum{};
      for (const unsigned last = first_screen_[c + 1]; n < last; ++n) {
        const Screen screen = screens[n];
        const ScreenFactor<N>& factor = factors[n / N::width];
        const unsigned lane = n % N::width;
        const simd::Pack bond = weights[screen.bond] * (positions[screen.end].lane - centre);
        const simd::Pack other = weights[screen.bond] * (positions[screen.atom].lane - centre);
        const double mixed = factor.by_product[lane];
        const simd::Pack of_end = factor.by_bond_square[lane] * (bond + bond) + mixed * other;
        const simd::Pack of_atom = factor.by_atom_square[lane] * (other + other) + mixed * bond;
        gradient[screen.end].lane += of_end;
        gradient[screen.atom].lane += of_atom;
        sum += of_end + of_atom;
      }
      gradient[open_.begin + c].lane -= sum;
    }
  }

  /// `atom` screens the bond from `centre` to `end`, whose place in open_ is `bond`.
  struct Screen {
    int centre = 0, bond = 0, end = 0, atom = 0;
  };

  double reach_;
  bool one_type_;
  Functions<double> functions_;
  PairTable table_;
  ScreenSearch search_;
  BondList neighbours_, open_;
  std::array<int, BondList::most_centres + 1> first_screen_{};
  std::vector<Screen> screens_;
  std::vector<ScreenFactor<N>> factors_;
  /// By open bond: first its screening S, and then ∂E/∂ln S. One more is for lanes that run short.
  std::vector<double> by_bond_;
  LaneGroups<N> groups_;
  std::vector<OpenBond<N>> parts_;
  Site<double, N> site_;
};

}  // namespace

std::unique_ptr<SiteKernel> make_kernel(const Setup& setup, std::span<const double> parameters,
                                        std::span<const int> types, double reach) {
  return make_batch_kernel(
      reach, [&]<class N>(const N& /*kind*/) { return Batch<N>(reach, setup, parameters, types); });
}

}  // namespace bornfit::meam
