#include "lib/forms/zbl.hpp"

#include "lib/forms/formula.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// As in LAMMPS's pair_style zbl.
constexpr NuclearScreening universal_screening{
    units::coulomb,
    0.46850,
    {{{0.18175, 3.19980}, {0.50986, 0.94229}, {0.28022, 0.40290}, {0.02817, 0.20162}}}};

const Register<FormEntry> zbl{formula(
    "zbl", "Z1 Z2 e^2 phi(r / a) / r, the screened nuclei of Ziegler, Biersack and Littmark",
    Argument::distance, {{"Z1", 13}, {"Z2", 8}},
    [](const auto& r, const auto& first, const auto& second) {
      const auto x = universal_screening.rate(first, second) * r;
      std::remove_cvref_t<decltype(r)> screen;
      for (const auto& [share, decay] : universal_screening.terms)
        screen += share * exp(-decay * x);
      return (universal_screening.coulomb * first * second) * screen / r;
    })};

}  // namespace
}  // namespace bornfit
