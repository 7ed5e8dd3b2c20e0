#include "lib/forms/zbl.hpp"

#include "lib/forms/formula.hpp"

namespace bornfit {
namespace {

const Register<FormEntry> zbl{formula(
    "zbl", "Z1 Z2 e^2 phi(r / a) / r, the screened nuclei of Ziegler, Biersack and Littmark",
    Argument::distance, {{"Z1", 13}, {"Z2", 8}},
    [](const auto& r, const auto& first, const auto& second) {
      return universal_screening.repulsion(first * second, universal_screening.rate(first, second),
                                           r);
    })};

}  // namespace
}  // namespace bornfit
