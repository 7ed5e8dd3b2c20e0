#include "lib/engine/coulomb/charge_model.hpp"

#include "lib/engine/coulomb/coulomb_sum.hpp"
#include "support/log.hpp"

namespace bornfit {

ChargeModel::ChargeModel(const JsonNode& node, const ParameterTable& table, bool equilibrates)
    : place_(node.place()),
      type_count_(static_cast<int>(table.elements().size())),
      summation_(node),
      equilibrates_(equilibrates),
      skips_pure_elements_(node.boolean_or("skip_pure_elements", false)) {}

std::vector<std::string> ChargeModel::common_keys() {
  return {"type",   "name",  "summation",  "accuracy",
          "cutoff", "alpha", "multipoles", "skip_pure_elements"};
}

void ChargeModel::check(std::span<const double> parameters, const Structure& structure,
                        std::span<const int> types) const {
  const auto directions = std::count(structure.periodic.begin(), structure.periodic.end(), true);
  if (summation_.is_wolf() || directions == 0) return;
  if (directions == 1) {
    throw InputError(
        "{}: Ewald's sum needs a structure that is periodic in 0, 2 or 3 directions, not 1; put "
        R"(the wire in a wide periodic cell, or use "summation": "wolf")",
        place_);
  }
  const std::vector<Ion<double>> by_type = ions(parameters);
  double total = 0;
  double magnitude = 0;
  for (const int type : types) {
    total += by_type[type].charge;
    magnitude += std::abs(by_type[type].charge);
  }
  if (std::abs(total) <= 1e-6 * magnitude) return;
  if (directions == 2) {
    throw InputError(
        "{}: a slab of {} has a net charge of {:.4g} e, and so no finite energy; make it "
        "stoichiometric",
        place_, formula(structure), total);
  }
  warn(fmt::format("{}: a cell of {} has a net charge of {:.4g} e; a uniform background cancels it",
                   place_, formula(structure), total));
}

void ChargeModel::add(Assembly<double>& assembly) const { add_coulomb_sum(*this, assembly); }
void ChargeModel::add(Assembly<Dual>& assembly) const { add_coulomb_sum(*this, assembly); }

}  // namespace bornfit
