#include "fitters/data/dense_cells.hpp"

#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

TEST_CASE("the repulsion of the dense prior is that of Ziegler, Biersack and Littmark") {
  constexpr double distance = 2, molybdenum = 42;
  const double x = distance * 2 * std::pow(molybdenum, 0.23) / 0.46850;
  const double screening = 0.18175 * std::exp(-3.19980 * x) + 0.50986 * std::exp(-0.94229 * x) +
                           0.28022 * std::exp(-0.40290 * x) + 0.02817 * std::exp(-0.20162 * x);
  // Each atom of a simple cubic crystal has three bonds to itself.
  const double expected = 3 * 14.399645 * molybdenum * molybdenum * screening / distance;
  const Structure cubic{.cell = distance * Mat3::identity(), .elements = {"Mo"}, .positions = {{}}};
  CHECK(nuclear_repulsion(cubic, 1.1 * distance) == Near{expected, 1e-3 * expected});
}
