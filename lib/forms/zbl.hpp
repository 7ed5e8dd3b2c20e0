#pragma once

#include "lib/autodiff/jet.hpp"
#include "support/units.hpp"

namespace bornfit {

/// The screened repulsion of two nuclei, after Ziegler, Biersack and Littmark, The Stopping and
/// Range of Ions in Matter (Pergamon, 1985): e² Z₁ Z₂ Σ cₖ exp(−dₖ r/a) / r, with a = length /
/// (Z₁^0.23 + Z₂^0.23). Programs round its constants in different ways.
struct NuclearScreening {
  /// eV Å, and Å.
  double coulomb, length;
  /// c and d.
  std::array<std::array<double, 2>, 4> terms;

  /// 1/a.
  template <class T>
  T rate(const T& first, const T& second) const {
    return (exp(0.23 * log(first)) + exp(0.23 * log(second))) / length;
  }
  /// eV, for nuclei with this product of atomic numbers and this rate.
  template <class T, class R>
  R repulsion(const T& product, const T& own_rate, const R& r) const {
    const auto x = own_rate * r;
    R screen{};
    for (const auto& [share, decay] : terms) screen += share * exp(-decay * x);
    return (coulomb * product) * screen / r;
  }
};

/// As in LAMMPS's pair_style zbl.
inline constexpr NuclearScreening universal_screening{
    units::coulomb,
    0.46850,
    {{{0.18175, 3.19980}, {0.50986, 0.94229}, {0.28022, 0.40290}, {0.02817, 0.20162}}}};

}  // namespace bornfit
