#include "lib/properties/defects/image_charge.hpp"

#include "lib/engine/statics/calculator.hpp"
#include "support/io/json.hpp"
#include "support/log.hpp"
#include "support/matrix.hpp"

namespace bornfit {

// Lengths divided by the root of the tensor make this a sum in vacuum.
double image_charge_energy(const Mat3& cell, const Mat3& screening) {
  Matrix<double> tensor(3, 3);
  for (std::size_t k = 0; k < 9; ++k) tensor(k / 3, k % 3) = screening[k / 3][k % 3];
  Eigensystem axes;
  diagonalise(tensor, axes);
  if (!(axes.values.front() > 0))
    throw CalculationError("the crystal is unstable, so a defect has no energy");
  Mat3 shrink;
  for (std::size_t k = 0; k < 3; ++k) {
    const Vec3 axis{axes.vectors(k, 0), axes.vectors(k, 1), axes.vectors(k, 2)};
    shrink = shrink + outer(axis / std::sqrt(axes.values[k]), axis);
  }
  const WarningCapture a_background_cancels_its_charge;
  const Potential unit(JsonNode::parse(
      R"({"elements": ["H"], "terms": [{"type": "fixed_charges", "charges": {"H": 1}}]})",
      "a unit charge"));
  const Structure lattice{.cell = cell * shrink, .elements = {"H"}, .positions = {Vec3{}}};
  return Calculator(unit, lattice).evaluate().energy * determinant(shrink);
}

}  // namespace bornfit
