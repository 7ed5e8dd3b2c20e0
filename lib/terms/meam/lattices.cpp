// Shape factors: Baskes, Phys. Rev. B 46, 2727 (1992), with the third-order density made orthogonal
// to the first. Second neighbours: Lee and Baskes, Phys. Rev. B 62, 8564 (2000). The names are
// LAMMPS's.
#include "lib/terms/meam/lattices.hpp"

#include <numbers>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit::meam {
namespace {

using std::numbers::sqrt2, std::numbers::sqrt3;
using Shape = std::array<double, 3>;

constexpr Shape cubic{0, 0, 0};
constexpr Shape tetrahedral{0, 0, 32.0 / 9};
constexpr Shape one_bond{1, 2.0 / 3, 2.0 / 5};

constexpr std::array<Sublattice, 2> both(double neighbours, const Shape& shape, int screens) {
  const Sublattice site{0.5, neighbours, 0, shape, screens, 0};
  return {site, site};
}

constexpr std::array<Lattice, 11> lattices{{
    {"fcc", 1 / sqrt2, 6, sqrt2, both(12, cubic, 4), false},
    {"bcc", sqrt3 / 2, 6, 2 / sqrt3, both(8, cubic, 4), false},
    {"hcp", 1, 6, sqrt2, both(12, {0, 0, 1.0 / 3}, 4), false},
    {"sc", 1, 12, sqrt2, both(6, cubic, 2)},
    {"dia", sqrt3 / 4, 12, 2 * sqrt2 / sqrt3, both(4, tetrahedral, 1)},
    {"dim", 1, 0, 1, both(1, one_bond, 0)},
    {"lin", 1, 0, 1, both(2, {0, 8.0 / 3, 0}, 0)},
    {"b1", 0, 12, sqrt2, both(6, cubic, 2)},
    {"b2", 0, 6, 2 / sqrt3, both(8, cubic, 4)},
    {"l12", 0, 6, sqrt2, {{{0.75, 4, 8, {0, 8.0 / 3, 0}, 2, 2}, {0.25, 12, 0, cubic, 4, 0}}}},
    {"ch4", 0, 0, 1, {{{0.2, 4, 0, tetrahedral, 0, 0}, {0.8, 1, 0, one_bond, 0, 0}}}},
}};

}  // namespace

const Lattice& find_lattice(std::string_view name, bool for_element, std::string_view place) {
  std::vector<std::string> names;
  for (const Lattice& lattice : lattices) {
    if (for_element ? lattice.bond == 0 : lattice.name == "sc") continue;
    if (lattice.name == lowercase(name)) return lattice;
    names.emplace_back(lattice.name);
  }
  throw InputError("{}: the reference lattice \"{}\" is not supported for {}; use one of {}", place,
                   excerpt(name), for_element ? "an element" : "a pair", join(names));
}

}  // namespace bornfit::meam
