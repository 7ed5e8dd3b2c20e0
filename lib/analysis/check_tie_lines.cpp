#include "lib/analysis/check.hpp"
#include "lib/properties/models/phase_search.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// The share of the first element, and the energy per atom.
using Mixture = std::pair<double, double>;

double share_of(const std::string& element, const Structure& structure) {
  return static_cast<double>(
             std::count(structure.elements.begin(), structure.elements.end(), element)) /
         static_cast<double>(structure.size());
}

/// The least energy of two of the known phases mixed to that share.
double tie_line(const std::vector<Mixture>& known, double share) {
  double lowest = std::numeric_limits<double>::infinity();
  for (const Mixture& left : known) {
    for (const Mixture& right : known) {
      if (left.first > share || right.first <= share) continue;
      lowest = std::min(lowest, std::lerp(left.second, right.second,
                                          (share - left.first) / (right.first - left.first)));
    }
  }
  return lowest;
}

}  // namespace

void check_tie_lines(const Potential& potential, Verdict& verdict) {
  constexpr double margin = 0.1;  // eV per atom
  const WarningCapture of_guesses;
  std::map<std::vector<std::string>, std::vector<Mixture>> systems;
  for (const Verdict::Examined& examined : verdict.crystals) {
    const Structure& structure = examined.prediction.crystal.primitive;
    const std::vector<std::string> pair = distinct_elements(structure);
    if (pair.size() != 2 || examined.advisory || examined.prediction.pressure != 0 ||
        fixed_charge(potential, pair[0]) != 0 || fixed_charge(potential, pair[1]) != 0) {
      continue;
    }
    systems[pair].emplace_back(share_of(pair[0], structure), examined.prediction.energy_per_atom);
  }
  for (auto& [pair, known] : systems) {
    PropertyContext context(potential, {});
    const Trial<double> trial = context.trial(potential.values());
    known.emplace_back(1, Reservoir(pair[0], 0, context).energy(trial));
    known.emplace_back(0, Reservoir(pair[1], 0, context).energy(trial));
    if (context.failures().penalty > 0) continue;
    Finding finding{"ground_state", join(pair, "-"), Finding::Level::warning, "",
                    Use::other_compositions};
    double deepest = margin;
    for (const Phase& phase : relaxed_prototypes(potential, pair, nullptr, 0, 4)) {
      const double share = share_of(pair[0], phase.structure);
      const double line = tie_line(known, share);
      if (line - phase.enthalpy <= margin) continue;
      finding.remedies.push_back(
          {.property = "energy_per_atom",
           .min = line - margin,
           .margin = margin / 2,
           .crystal = NamedCrystal{phase.name, make_crystal(phase.structure)},
           .rival = true});
      if (line - phase.enthalpy <= deepest) continue;
      deepest = line - phase.enthalpy;
      finding.reason = fmt::format(
          "{} lies {:.2f} eV/atom below any mixture of the crystals checked and the elements",
          phase.name, deepest);
    }
    if (!finding.remedies.empty()) verdict.findings.push_back(std::move(finding));
  }
}

}  // namespace bornfit
