#include "lib/analysis/check.hpp"

#include <mutex>

#include "lib/properties/models/phase_search.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

using Level = Finding::Level;

struct Candidate {
  NamedCrystal named;
  bool advisory = false;
};

bool holds(const std::vector<std::string>& names, const std::string& name) {
  return std::count(names.begin(), names.end(), name) > 0;
}

JsonNode ground_states() {
  return JsonNode::parse(bundled_files().at("ground_states.json"), "ground states");
}

/// The prototype of two elements that lies lowest against theirs, if any lies below them.
std::optional<Phase> lowest_compound(const Potential& potential,
                                     const std::vector<std::string>& pair,
                                     const std::map<std::string, double>& references) {
  std::optional<Phase> best;
  double lowest = -degenerate;
  for (const Phase& phase : relaxed_prototypes(potential, pair, nullptr, 0, 12)) {
    double heat = phase.enthalpy;
    for (const std::string& element : phase.structure.elements) {
      heat -= references.at(element) / static_cast<double>(phase.structure.size());
    }
    if (heat > lowest - 1e-6) continue;
    lowest = heat;
    best = phase;
  }
  return best;
}

std::vector<Candidate> find_crystals(const Potential& potential) {
  const WarningCapture of_guesses;
  const JsonNode known = ground_states();
  const std::vector<std::string>& elements = potential.elements();
  std::vector<Candidate> found;
  std::map<std::string, double> references;
  for (const std::string& element : elements) {
    const std::vector<Phase> phases = relaxed_prototypes(potential, {element}, nullptr, 0, 12);
    references[element] = phases.empty() ? 0 : phases.front().enthalpy;
    if (fixed_charge(potential, element) != 0) continue;
    PropertyContext context(potential, {});
    const double own = Reservoir(element, 0, context).energy(context.trial(potential.values()));
    if (context.failures().penalty == 0) references[element] = std::min(references[element], own);
    const std::size_t before = found.size();
    for (const auto& [prototype, members] : known.at("crystals").members()) {
      if (!holds(members.strings(), element)) continue;
      found.push_back({{prototype + " " + element, load_crystal(prototype + ":" + element)}});
    }
    const bool molecular = elements.size() > 1 && holds(known.at("molecules").strings(), element);
    if (found.size() == before && !molecular && !phases.empty()) {
      found.push_back({{phases.front().name, make_crystal(phases.front().structure)},
                       holds(known.at("near_ties").strings(), element)});
    }
  }
  const bool only_compound = found.empty() && elements.size() == 2;
  std::set<std::vector<std::string>> covered;
  for (const std::string& name : bundled_names("crystals")) {
    const Structure structure = load_structure(name);
    const std::vector<std::string> own = distinct_elements(structure);
    if (std::includes(elements.begin(), elements.end(), own.begin(), own.end()) &&
        is_neutral(potential, structure)) {
      found.push_back({{name, make_crystal(structure)}});
      covered.insert(own);
    }
  }
  for (std::size_t i = 0; i < elements.size(); ++i) {
    for (std::size_t j = i + 1; j < elements.size(); ++j) {
      const std::vector<std::string> pair{elements[i], elements[j]};
      if (covered.contains(pair)) continue;
      if (const auto compound = lowest_compound(potential, pair, references)) {
        found.push_back({{compound->name, make_crystal(compound->structure)}, !only_compound});
      }
    }
  }
  return found;
}

/// The crystal of DFT data stands in for a mere guess at the ground state, and beside a known one.
void add_implied(const NamedCrystal& implied, std::vector<Candidate>& candidates) {
  const auto alike = std::ranges::find_if(candidates, [&](const Candidate& known) {
    return same_composition(known.named.crystal.primitive, implied.crystal.primitive);
  });
  if (alike != candidates.end() && alike->advisory) {
    alike->named = implied;
  } else if (alike == candidates.end() ||
             alike->named.crystal.space_group.number != implied.crystal.space_group.number) {
    candidates.push_back({implied, true});
  }
}

/// A crystal's parts differ much in cost, so many crystals share the threads better than they do.
void check_crystals(const Potential& potential, const std::vector<Candidate>& candidates,
                    const CheckOptions& options, Verdict& verdict) {
  constexpr std::size_t fewest_for_each_thread = 3;
  ThreadPool pool(options.threads);
  const bool many = candidates.size() >= fewest_for_each_thread * pool.size();
  std::mutex mutex;
  std::vector<Verdict> verdicts(candidates.size());
  const auto examine = [&](std::size_t index, std::size_t /*worker*/) {
    const Candidate& candidate = candidates[index];
    if (options.on_crystal) {
      const std::lock_guard one_at_a_time(mutex);
      options.on_crystal(candidate.named.name);
    }
    try {
      check_crystal(potential, candidate.named, candidate.advisory, many ? 1 : options.threads,
                    verdicts[index]);
    } catch (const std::runtime_error& error) {
      verdicts[index].findings.push_back(
          {"ground_state", candidate.named.name, Level::fail,
           fmt::format("it could not be examined: {}", error.what())});
    }
  };
  if (many) pool.for_each(candidates.size(), examine);
  for (std::size_t index = 0; index < candidates.size(); ++index) {
    if (!many) examine(index, 0);
    std::ranges::move(verdicts[index].findings, std::back_inserter(verdict.findings));
    std::ranges::move(verdicts[index].crystals, std::back_inserter(verdict.crystals));
  }
}

}  // namespace

std::size_t Verdict::count(Level level) const {
  return std::count_if(findings.begin(), findings.end(),
                       [&](const Finding& finding) { return finding.level == level; });
}

bool Verdict::allows(Use use) const {
  const std::map<std::string, Use> harmed{{"surfaces", Use::defects},
                                          {"defects", Use::defects},
                                          {"repulsion", Use::dynamics},
                                          {"cutoffs", Use::dynamics},
                                          {"anneal", Use::dynamics}};
  return std::ranges::none_of(findings, [&](const Finding& finding) {
    if (finding.level != Level::fail) return finding.rules_out == use;
    return !harmed.contains(finding.check) || harmed.at(finding.check) == use;
  });
}

std::optional<std::string> usual_prototype(const Potential& potential, const std::string& element) {
  for (const auto& [prototype, members] : ground_states().at("crystals").members()) {
    if (holds(members.strings(), element)) return prototype;
  }
  const std::vector<Phase> phases = relaxed_prototypes(potential, {element}, nullptr, 0, 12);
  if (phases.empty()) return std::nullopt;
  return phases.front().name.substr(0, phases.front().name.find(' '));
}

Verdict check_potential(const Potential& potential, std::vector<NamedCrystal> crystals,
                        const CheckOptions& options) {
  std::vector<Candidate> candidates;
  for (NamedCrystal& named : crystals) {
    for (const std::string& element : named.crystal.primitive.elements) potential.type_of(element);
    const bool second =
        std::any_of(candidates.begin(), candidates.end(), [&](const Candidate& first) {
          return first.named.pressure == named.pressure &&
                 same_composition(first.named.crystal.primitive, named.crystal.primitive);
        });
    candidates.push_back({std::move(named), second});
  }
  if (candidates.empty()) {
    candidates = find_crystals(potential);
    for (const ImpliedCrystal& implied : options.implied) add_implied(implied.named(), candidates);
  }
  Verdict verdict{potential.name(), {}, {}};
  if (candidates.empty()) {
    verdict.findings.push_back({"ground_state", "all", Level::fail,
                                "no prototype holds together; name a structure to check"});
  }
  check_crystals(potential, candidates, options, verdict);
  for (const ImpliedCrystal& implied : options.implied)
    verdict.findings.push_back(check_implied(potential, implied));
  check_tie_lines(potential, verdict);
  check_functions(potential, verdict.findings);
  return verdict;
}

}  // namespace bornfit
