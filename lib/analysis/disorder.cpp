#include "lib/analysis/disorder.hpp"

#include "support/units.hpp"

namespace bornfit {
namespace {

const DefectResult* lowest_of(const std::vector<DefectResult>& defects,
                              const std::string& element) {
  const DefectResult* lowest = nullptr;
  for (const DefectResult& defect : defects) {
    if (defect.element == element &&
        (lowest == nullptr || defect.formation_energy < lowest->formation_energy))
      lowest = &defect;
  }
  return lowest;
}

void add_defects(const DefectResult& defect, int count, Disorder& sum) {
  sum.defects += count;
  sum.energy += count * defect.formation_energy;
  if (defect.size_error) sum.size_error = sum.size_error.value_or(0) + count * *defect.size_error;
}

}  // namespace

std::vector<Disorder> intrinsic_disorder(const Prediction& found) {
  const Structure& primitive = found.crystal.primitive;
  const auto counts = composition(primitive);
  // A vacancy that failed might have been the lowest.
  if (counts.size() < 2 || found.vacancies.size() < found.crystal.sites.size()) return {};
  const double enthalpy_per_atom =
      found.energy_per_atom + found.pressure * primitive.volume() /
                                  static_cast<double>(primitive.size()) / units::gigapascal;
  std::vector<Disorder> all(1);
  for (const auto& [element, count] : counts) {
    const DefectResult& vacancy = *lowest_of(found.vacancies, element);
    const int in_formula = count / formula_units(primitive);
    add_defects(vacancy, in_formula, all.front());
    // A charged vacancy's ion went to infinity, and comes back to add to the crystal.
    if (vacancy.charge != 0) all.front().energy += in_formula * enthalpy_per_atom;
    if (const DefectResult* interstitial = lowest_of(found.interstitials, element)) {
      all.push_back({element});
      add_defects(vacancy, 1, all.back());
      add_defects(*interstitial, 1, all.back());
    }
  }
  return all;
}

}  // namespace bornfit
