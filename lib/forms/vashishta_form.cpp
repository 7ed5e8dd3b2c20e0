// The pair part of the potential of Vashishta et al., J. Appl. Phys. 101, 103515 (2007).
#include "lib/forms/formula.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// As in LAMMPS, a screening length of zero stands for none.
template <class T>
Jet<T> screened(const Jet<T>& r, const T& length) {
  return value_of(length) == 0 ? Jet<T>{T(1.0)} : exp(-r / length);
}

const Register<FormEntry> vashishta_pair{formula(
    "vashishta",
    "H / r^eta + Zi Zj e^2 exp(-r / lambda1) / r - D exp(-r / lambda4) / r^4 - W / r^6",
    Argument::distance,
    {{"H", 300},
     {"eta", 8},
     {"Zi", 0.3},
     {"Zj", 0.2},
     {"lambda1", 5},
     {"D", 2},
     {"lambda4", 3},
     {"W", 6}},
    [](const auto& r, const auto& steric, const auto& eta, const auto& first, const auto& second,
       const auto& lambda1, const auto& dipolar, const auto& lambda4, const auto& dispersion) {
      const auto inverse = 1.0 / r;
      return steric * pow(inverse, eta) +
             (units::coulomb * first * second) * screened(r, lambda1) * inverse -
             dipolar * screened(r, lambda4) * power<4>(inverse) - dispersion * power<6>(inverse);
    })};

}  // namespace
}  // namespace bornfit
