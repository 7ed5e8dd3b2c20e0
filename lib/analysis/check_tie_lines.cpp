// The checks across compositions: what lies below the convex hull of the phases that are known, and
// which compositions nothing is known of.

#include "lib/analysis/check.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/properties/models/tie_lines.hpp"
#include "lib/properties/models/trial_cells.hpp"
#include "structures/crystal/elements.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

using Kind = Finding::Kind;
using Level = Finding::Level;
using Elements = std::vector<std::string>;

/// eV per atom by which a real crystal may lie below a liquid or a random solution.
constexpr double ordering_energy = 0.4;

bool is_within(const Structure& structure, const Elements& system) {
  return std::ranges::includes(system, distinct_elements(structure));
}

/// A structure that lies below the known phases, by `depth` eV per atom.
struct LowPhase {
  Phase phase;
  double depth = 0;
  /// Whether it is too deep to be a real crystal.
  bool is_false = false;
};

/// With the three worst of them.
Finding finding_of(Kind kind, const Elements& system, std::vector<LowPhase> low) {
  std::ranges::stable_sort(low, std::greater{}, [](const LowPhase& one) {
    return std::pair{one.is_false, one.depth};
  });
  low.resize(std::min<std::size_t>(low.size(), 3));
  Finding finding{kind, low.front().is_false ? Level::fail : Level::warning};
  finding.subject = join(system, "-");
  finding.rules_out = Use::other_compositions;
  for (const LowPhase& one : low) {
    finding.list(one.phase.name, {one.depth});
    finding.rivals.push_back(one.phase.structure);
  }
  return finding;
}

std::vector<Phase> examined_phases(const Verdict& verdict) {
  std::vector<Phase> phases;
  for (const auto& [name, found, advisory] : verdict.crystals) {
    if (found.pressure == 0)
      phases.push_back({name, found.crystal.primitive, found.energy_per_atom});
  }
  return phases;
}

/// How far a frame may fall when it relaxes, in eV per atom: what its forces and stress would
/// release from a soft solid.
double likely_relaxation(const Structure& frame, const Evaluation& at_start) {
  constexpr double least = 0.05, stiffness = 2, modulus = 50;  // eV, eV/Å², GPa
  double squares = 0;
  for (const Vec3& force : at_start.forces) squares += dot(force, force);
  return least + squares / (2 * stiffness * static_cast<double>(frame.size())) +
         dot(at_start.stress, at_start.stress) / (6 * modulus) * volume_per_atom(frame) /
             units::gigapascal;
}

/// Searches the compositions that DFT data span. Its findings have no remedy: a guard would move a
/// hole elsewhere, or lift a real compound that the data lack.
class HullSearch {
 public:
  HullSearch(const Potential& potential, const CheckOptions& options, Verdict& verdict)
      : potential_(potential), pool_(options.threads), verdict_(verdict) {
    std::vector<Structure> cells;
    for (const Evidence::Frame& frame : options.evidence.hull) cells.push_back(frame.structure);
    const auto ends = roughly_relaxed(potential, cells, pool_);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (ends[k]) add_frame(options.evidence.hull[k], *ends[k]);
    }
  }

  void search(const Elements& system) {
    constexpr int random_cells = 30, unseen_cells = 40;
    constexpr std::size_t most_atoms = 12;
    std::vector<Phase> known = frames_;
    std::ranges::move(examined_phases(verdict_), std::back_inserter(known));
    std::erase_if(known, [&](const Phase& phase) { return !is_within(phase.structure, system); });
    std::vector<LowPhase> low;
    std::ranges::copy_if(collapsed_, std::back_inserter(low), [&](const LowPhase& one) {
      return distinct_elements(one.phase.structure) == system;
    });
    const bool spans = elements_of(known) == system && has_several_compositions(known);
    std::vector<Phase> beyond;
    const auto place = [&](const Phase& phase) {
      if (!lowest_mixture(known, phase.structure)) beyond.push_back(phase);
      if (const auto found = below_hull(known, phase)) low.push_back(*found);
    };
    if (spans) {
      std::ranges::for_each(relaxed_prototypes(potential_, system, nullptr, 0, most_atoms), place);
      std::vector<Structure> cells = trial_cells({known, most_atoms}, random_cells, 1);
      std::erase_if(cells, [&](const Structure& cell) { return !is_neutral(potential_, cell); });
      std::ranges::for_each(minima_of(potential_, cells, 0, pool_), place);
    }
    // The repair lifts just the rivals that a crystal's own search finds, so a pass must also stand
    // up to cells that the repair has never seen.
    for (const Phase& crystal : examined_phases(verdict_)) {
      if (system.size() == 1 || distinct_elements(crystal.structure) != system || !low.empty() ||
          !verdict_.passed())
        continue;
      const std::vector<Structure> cells =
          trial_cells({{&crystal, 1}, most_atoms}, unseen_cells, 2);
      std::ranges::for_each(minima_of(potential_, cells, 0, pool_), place);
    }
    if (!low.empty()) verdict_.findings.push_back(finding_of(Kind::below_hull, system, low));
    if (low.empty() && spans)
      verdict_.findings.push_back({.kind = Kind::none_below_hull, .subject = join(system, "-")});
    if (!beyond.empty()) judge_decomposition(system, known, beyond);
  }

 private:
  /// A frame counts as relaxed only as far as its own forces explain, or a false minimum beside it
  /// would pull the hull down with it.
  void add_frame(const Evidence::Frame& frame, const Phase& relaxed) {
    const Evaluation start = Calculator(potential_, frame.structure).evaluate();
    const double floor = start.energy / static_cast<double>(frame.structure.size()) -
                         likely_relaxation(frame.structure, start);
    frames_.push_back({relaxed.name, frame.structure, std::max(relaxed.enthalpy, floor)});
    if (!frame.crystal) disordered_.insert(relaxed.name);
    const double depth = floor - relaxed.enthalpy;
    if (depth > false_depth + (frame.crystal ? 0 : ordering_energy))
      collapsed_.push_back({{"relaxed " + relaxed.name, relaxed.structure}, depth, true});
  }

  std::optional<LowPhase> below_hull(std::span<const Phase> known, const Phase& phase) const {
    const auto mixture = lowest_mixture(known, phase.structure);
    if (!mixture || mixture->enthalpy - phase.enthalpy <= false_depth) return std::nullopt;
    double allowed = false_depth;
    for (const auto& [index, share] : mixture->parts)
      allowed += disordered_.contains(known[index].name) ? share * ordering_energy : 0;
    const double depth = mixture->enthalpy - phase.enthalpy;
    return LowPhase{phase, depth, depth > allowed};
  }

  /// Beyond the data's compositions anything may be real, unless it would make a crystal of the
  /// data fall apart.
  void judge_decomposition(const Elements& system, const std::vector<Phase>& known,
                           std::vector<Phase> all) {
    const std::size_t beyond = all.size();
    all.insert(all.end(), known.begin(), known.end());
    for (const Phase& crystal : examined_phases(verdict_)) {
      if (distinct_elements(crystal.structure) != system) continue;
      const PhaseMixture products = lowest_mixture(all, crystal.structure).value();
      const double gain =
          lowest_mixture(known, crystal.structure).value().enthalpy - products.enthalpy;
      if (gain <= false_depth) continue;
      Finding finding{.kind = Kind::decomposes,
                      .level = Level::fail,
                      .figures = {gain},
                      .subject = crystal.name};
      for (const PhaseMixture::Part& part : products.parts) {
        finding.names.push_back(all[part.phase].name);
        if (part.phase < beyond) finding.rivals.push_back(all[part.phase].structure);
      }
      verdict_.findings.push_back(std::move(finding));
    }
  }

  const Potential& potential_;
  ThreadPool pool_;
  Verdict& verdict_;
  /// The frames of the hull under this potential, and the names of those that are no crystals.
  std::vector<Phase> frames_;
  std::set<std::string> disordered_;
  std::vector<LowPhase> collapsed_;
};

/// Without data, a real compound that nobody named may lie below the tie lines. Only one that lies
/// lower than any real heat of formation is a fault.
void check_pair(const Potential& potential, const Elements& pair, std::vector<Phase> known,
                Verdict& verdict) {
  PropertyContext context(potential, {});
  const Trial<double> trial = context.trial(potential.values());
  for (const std::string& element : pair) {
    if (fixed_charge(potential, element) != 0) return;
    known.push_back({element,
                     {.elements = {element}, .positions = {{}}},
                     Reservoir(element, 0, context).energy(trial)});
  }
  if (context.failures().penalty > 0) return;
  bool has_compound = false, has_firm_compound = false;
  for (const auto& [name, found, advisory] : verdict.crystals) {
    if (distinct_elements(found.crystal.primitive) != pair || found.pressure != 0) continue;
    has_compound = true;
    has_firm_compound = has_firm_compound || !advisory;
  }
  // eV per atom. With no compound known, even a shallow one changes what the alloy does.
  const double margin = has_compound ? false_depth : 0.02;
  const double deepest_real = std::ranges::all_of(pair, is_metallic) ? 1.5 : 4.5;
  std::vector<LowPhase> low;
  std::vector<Remedy> remedies;
  for (const Phase& phase :
       relaxed_prototypes(potential, pair, nullptr, 0, has_firm_compound ? 4 : 12)) {
    const double line = lowest_mixture(known, phase.structure).value().enthalpy;
    const double depth = line - phase.enthalpy;
    if (depth <= margin) continue;
    low.push_back({phase, depth, depth > deepest_real});
    if (!has_firm_compound) continue;
    remedies.push_back({.property = "energy_per_atom",
                        .min = line - margin,
                        .margin = margin / 2,
                        .crystal = NamedCrystal{phase.name, make_crystal(phase.structure)},
                        .rival = true});
  }
  if (low.empty()) return;
  verdict.findings.push_back(finding_of(Kind::below_tie_lines, pair, low));
  verdict.findings.back().remedies = std::move(remedies);
}

}  // namespace

void check_tie_lines(const Potential& potential, const CheckOptions& options, Verdict& verdict) {
  const WarningCapture of_guesses;
  if (options.evidence.has_data()) {
    HullSearch search(potential, options, verdict);
    for (const Elements& system : options.evidence.systems) search.search(system);
    return;
  }
  std::vector<Phase> known = examined_phases(verdict);
  for (const Structure& structure : options.evidence.targeted) {
    if (auto phase = relaxed_phase(potential, structure, "", {}))
      known.push_back(std::move(*phase));
  }
  const Elements elements = elements_of(known);
  for (std::size_t i = 0; i < elements.size(); ++i) {
    for (std::size_t j = i + 1; j < elements.size(); ++j)
      check_pair(potential, {elements[i], elements[j]}, known, verdict);
  }
}

std::vector<std::string> uncovered_compositions(const Potential& potential,
                                                const Evidence& evidence,
                                                const std::vector<CrystalToCheck>& crystals) {
  std::vector<Structure> known = evidence.targeted;
  for (const Evidence::Frame& frame : evidence.hull) known.push_back(frame.structure);
  std::set<Elements> checked, systems = evidence.systems;
  for (const CrystalToCheck& crystal : crystals)
    checked.insert(distinct_elements(known.emplace_back(crystal.named.crystal.primitive)));
  std::map<std::string, double> richest;
  for (const Structure& structure : known) {
    systems.insert(distinct_elements(structure));
    for (const auto& [element, count] : composition(structure))
      richest[element] = std::max(richest[element], 100.0 * count / structure.size());
  }
  const auto are_mixed = [&](const Elements& some) {
    return std::ranges::any_of(
        systems, [&](const Elements& system) { return std::ranges::includes(system, some); });
  };

  std::vector<std::string> uncovered;
  Elements present;
  for (const std::string& element : potential.elements()) {
    if (!richest.contains(element)) {
      uncovered.push_back("any " + element);
      continue;
    }
    // An ion of fixed charge has no other compositions, and a molecule is its own reference.
    if (fixed_charge(potential, element) != 0) continue;
    present.push_back(element);
    if (checked.contains({element}) || (!evidence.has_data() && is_molecular(element))) continue;
    uncovered.push_back(richest[element] == 100
                            ? "pure " + element
                            : fmt::format("over {:.0f}% {}", richest[element], element));
  }
  for (std::size_t i = 0; i < present.size(); ++i) {
    for (std::size_t j = i + 1; j < present.size(); ++j) {
      if (!are_mixed({present[i], present[j]}))
        uncovered.push_back(present[i] + " with " + present[j]);
    }
  }
  if (evidence.has_data() && present.size() > 2 && !are_mixed(present))
    uncovered.push_back(join(present, "-") + " all together");
  return uncovered;
}

}  // namespace bornfit
