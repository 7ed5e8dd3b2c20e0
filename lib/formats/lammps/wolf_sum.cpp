#include "lib/formats/lammps/wolf_sum.hpp"

#include <nlohmann/json.hpp>

#include "lib/analysis/results.hpp"
#include "lib/engine/coulomb/slater.hpp"
#include "lib/properties/models/phase_search.hpp"
#include "structures/builders/prototypes.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// α times the cutoff. The fix does not shift erfc(αr)/r as the pair style does, and this leaves
/// erfc at 6 × 10⁻⁶ there. With 3, that step alone moves C13 of corundum by 2%.
constexpr double damping = 3.2;
/// Å. A shorter sum may suit a crystal, but not the longer waves of charge in disordered matter.
constexpr int shortest_cutoff = 10, longest_cutoff = 20;

/// The fix does not shift the overlap of two orbitals either.
bool orbitals_end_within(const Potential& potential, double cutoff) {
  constexpr double negligible = 2e-5;  // eV/e²
  const auto ends = [&](const Ion<double>& ion) {
    const double tail = SlaterPair<double>(ion.decay, ion.decay, true).at(cutoff).both.value;
    return units::coulomb * tail / cutoff < negligible;
  };
  return std::ranges::all_of(potential.charge_model()->ions(potential.values()), ends);
}

bool conserves_energy(const Potential& potential) {
  const Summation& sum = potential.charge_model()->summation();
  const Split split = sum.split(std::numeric_limits<double>::infinity(), {true, true, true});
  return sum.is_wolf() && split.alpha * split.cutoff > 0.999 * damping &&
         orbitals_end_within(potential, split.cutoff);
}

/// None unless the crystal relaxes, and is firmly stable: near a soft mode no sum is close enough.
std::optional<BulkPrediction> firm_crystal(const Potential& potential, const Crystal& crystal) {
  try {
    BulkPrediction bulk = predict_bulk(potential, crystal);
    if (bulk.stable &&
        polycrystal_moduli(bulk.elastic, Average::reuss).shear > 0.05 * bulk.bulk_modulus)
      return bulk;
  } catch (const CalculationError&) {
    // A prototype that the potential was not made for may collapse.
  }
  return std::nullopt;
}

/// Every choice of so many elements, in order, that ends with the most electronegative one.
std::vector<std::vector<std::string>> salts(const Potential& potential, std::size_t count) {
  const auto ions = potential.charge_model()->ions(potential.values());
  const auto anion = std::ranges::max_element(ions, {}, &Ion<double>::electronegativity);
  std::vector<std::vector<std::string>> choices{{potential.elements()[anion - ions.begin()]}};
  for (std::size_t size = 1; size < count; ++size) {
    for (const std::vector<std::string>& ending : std::exchange(choices, {})) {
      for (const std::string& cation : potential.elements()) {
        if (std::ranges::count(ending, cation) > 0) continue;
        choices.push_back(ending);
        choices.back().insert(choices.back().begin(), cation);
      }
    }
  }
  return choices;
}

/// Of the open prototypes, which ionic compounds take, the lowest for each formula.
std::map<std::string, BulkPrediction> ionic_crystals(const Potential& potential) {
  std::map<std::string, BulkPrediction> lowest;
  for (const Prototype& prototype : prototypes()) {
    const auto kinds = std::ranges::count_if(prototype.formula, [](char c) { return c >= 'A'; });
    if (prototype.dense || kinds < 2) continue;
    for (const std::vector<std::string>& elements : salts(potential, kinds)) {
      const Structure start = primitive_prototype(prototype.name, elements, prototype.name);
      const auto bulk = firm_crystal(potential, make_crystal(well_sized(potential, start)));
      if (!bulk) continue;
      BulkPrediction& kept = lowest.try_emplace(formula(start), *bulk).first->second;
      if (bulk->energy_per_atom < kept.energy_per_atom) kept = *bulk;
    }
  }
  return lowest;
}

/// The largest relative change of the bulk modulus, the shear modulus or an elastic constant. A
/// constant that is smaller than the shear modulus is measured against that.
double change_of_moduli(const BulkPrediction& exact, const Potential& approximate) {
  const auto moved = firm_crystal(approximate, exact.crystal);
  if (!moved) return std::numeric_limits<double>::infinity();
  const Moduli<double> before = polycrystal_moduli(exact.elastic, Average::hill),
                       after = polycrystal_moduli(moved->elastic, Average::hill);
  double change =
      std::max(std::abs(after.bulk / before.bulk - 1), std::abs(after.shear / before.shear - 1));
  for (std::size_t k = 0; k < 36; ++k) {
    const double constant = exact.elastic[k / 6][k % 6];
    change = std::max(change, std::abs(moved->elastic[k / 6][k % 6] - constant) /
                                  std::max(std::abs(constant), before.shear));
  }
  return change;
}

}  // namespace

Potential with_wolf_sum(const Potential& potential, double cutoff) {
  if (!orbitals_end_within(potential, cutoff)) {
    throw InputError(
        "{}: its orbitals reach past {:g} Å, so LAMMPS would not conserve energy; take a longer "
        "cutoff",
        potential.charge_model()->place(), cutoff);
  }
  Json document = potential.to_json();
  for (std::size_t k = 0; k < potential.terms().size(); ++k) {
    if (potential.terms()[k]->charge_model() == nullptr) continue;
    document["terms"][k].erase("accuracy");
    document["terms"][k].update(
        {{"summation", "wolf"}, {"cutoff", cutoff}, {"alpha", damping / cutoff}});
  }
  return Potential(JsonNode::wrap(std::move(document), potential.name()));
}

Potential with_sum_for_lammps(const Potential& potential) {
  // The rest of the 2% is for the fix, whose charges are not quite those of Wolf's sum.
  constexpr double allowed_change = 0.015;
  // With no crystal to judge by, the sum is one that is long enough for common oxides.
  constexpr int safe_cutoff = 12;
  if (conserves_energy(potential)) return potential;
  const WarningCapture far_from_equilibrium;
  const std::map<std::string, BulkPrediction> crystals = ionic_crystals(potential);
  std::string obstacle = "its orbitals reach further; raise the smallest xi";
  for (int cutoff = crystals.empty() ? safe_cutoff : shortest_cutoff; cutoff <= longest_cutoff;
       ++cutoff) {
    if (!orbitals_end_within(potential, cutoff)) continue;
    Potential candidate = with_wolf_sum(potential, cutoff);
    const auto moved = std::ranges::find_if(crystals, [&](const auto& crystal) {
      return change_of_moduli(crystal.second, candidate) > allowed_change;
    });
    if (moved == crystals.end()) return candidate;
    obstacle = fmt::format(
        R"(the moduli of {} move by 2% or more; refit with "summation": "wolf", "cutoff": {} and )"
        R"("alpha": {:g}, which LAMMPS runs as it is)",
        moved->first, safe_cutoff, damping / safe_cutoff);
  }
  throw InputError(
      "{}: in LAMMPS variable charges conserve energy only under Wolf's sum, and even with a "
      "cutoff of {} Å {}",
      potential.charge_model()->place(), longest_cutoff, obstacle);
}

}  // namespace bornfit
