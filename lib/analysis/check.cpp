#include "lib/analysis/check.hpp"

#include "lib/analysis/predict.hpp"
#include "lib/properties/models/phase_search.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

using Level = Finding::Level;

/// eV per atom. Phases closer than this count as equal.
constexpr double degenerate = 1e-3;

struct Candidate {
  NamedCrystal named;
  bool advisory = false;
};

bool holds(const std::vector<std::string>& names, const std::string& name) {
  return std::count(names.begin(), names.end(), name) > 0;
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
  const JsonNode known = JsonNode::parse(bundled_files().at("ground_states.json"), "ground states");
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

/// A stable fcc, bcc or hcp element, for which real metals set the scale of what is sensible.
bool is_metal(const Prediction& found) {
  const int group = found.crystal.space_group.number;
  const Structure& cell = found.crystal.primitive;
  const bool packed =
      cell.size() == 1 ? group == 225 || group == 229 : cell.size() == 2 && group == 194;
  return packed && composition(cell).size() == 1 && found.stable && found.pressure == 0;
}

/// The checks of one crystal.
class Examination {
 public:
  Examination(const Potential& potential, const Candidate& candidate, Verdict& verdict)
      : potential_(potential),
        named_(candidate.named),
        advisory_(candidate.advisory),
        verdict_(verdict) {}

  void run(int threads) {
    const WarningCapture told_as_findings;
    if (!charges_are_stable(named_.crystal.primitive, "as given")) return;
    std::optional<Prediction> prediction;
    try {
      prediction =
          predict(potential_, named_.crystal,
                  {.pressure = named_.pressure, .all = true, .rough = true, .threads = threads});
    } catch (const CalculationError& error) {
      add("ground_state", Level::fail, fmt::format("it does not hold: {}", error.what()));
      return;
    }
    const Prediction& found = *prediction;
    verdict_.crystals.push_back({named_.name, found, advisory_});
    judge_ground_state(found);
    judge_stability(found);
    judge_surfaces(found);
    judge_defects(found);
    if (is_metal(found)) judge_metal(found);
    for (const auto& [part, reason] : found.failures) {
      const std::map<std::string, const char*> checks{{"surfaces", "surfaces"},
                                                      {"vacancies", "defects"},
                                                      {"stacking_fault", "defects"},
                                                      {"phonons", "phonons"}};
      const auto check = checks.find(part);
      if (check != checks.end()) {
        add(check->second, Level::fail, reason);
      } else if (found.stable) {
        add("elastic", Level::warning, reason);
      }
    }
    judge_compression(prediction->crystal.primitive);
    judge_charges(found, prediction->crystal.primitive);
  }

 private:
  void add(const char* check, Level level, std::string reason, std::optional<Use> use = {}) {
    if (advisory_ && level == Level::fail) level = Level::warning;
    verdict_.findings.push_back(
        {check, named_.name, level, std::move(reason), advisory_ ? std::nullopt : use});
  }

  void judge_ground_state(const Prediction& found) {
    const double stretch = std::cbrt(volume_per_atom(found.crystal.primitive) /
                                     volume_per_atom(named_.crystal.primitive));
    if (std::abs(stretch - 1) > 0.18 && named_.pressure == 0) {
      add("ground_state", Level::fail,
          fmt::format("it does not hold: its lengths relax by {:+.0f}%", 100 * (stretch - 1)));
      return;
    }
    if (!found.phases) return;
    const double heat = found.phases->front().heat_of_formation.value_or(0);
    const std::size_t before = verdict_.findings.size();
    if (named_.pressure == 0 && heat > degenerate) {
      add("ground_state", Level::fail,
          fmt::format("it lies {:.3g} eV/atom above its elements", heat));
    }
    std::vector<std::string> below;
    std::string next = "no other prototype of its composition holds";
    for (const PhaseResult& phase : *found.phases) {
      const double difference = *phase.energy_difference;
      const std::string& name = phase.name;
      if (difference < -degenerate) {
        below.push_back(fmt::format("{} by {:.1f} meV/atom", name, -1000 * difference));
      } else if (difference > 1e-5) {
        next =
            fmt::format("it is lowest; next is {}, at {:+.1f} meV/atom", name, 1000 * difference);
        break;
      }
    }
    if (below.size() > 3) below.resize(3);
    if (!below.empty()) add("ground_state", Level::fail, "it lies above " + join(below, ", "));
    if (verdict_.findings.size() == before) add("ground_state", Level::pass, next);
  }

  void judge_stability(const Prediction& found) {
    const double least = lowest_elastic_eigenvalue(found.elastic);
    add("elastic", found.stable ? Level::pass : Level::fail,
        least > 0 && !found.stable
            ? "it is a saddle: a motion within its cell lowers the energy"
            : fmt::format("the lowest eigenvalue of C is {:.3g} GPa", least));
    if (!found.phonons) return;
    const PhononResult& phonons = *found.phonons;
    if (phonons.stable) {
      add("phonons", Level::pass,
          fmt::format("all are real, up to {:.3g} THz", phonons.highest_frequency));
      return;
    }
    const Vec3& q = phonons.softest.q;
    const auto tidy = [](double x) { return std::rint(1000 * x) / 1000 + 0.0; };
    add("phonons", Level::fail,
        fmt::format("a mode at q = ({:g}, {:g}, {:g}) is imaginary: {:.3g}i THz", tidy(q[0]),
                    tidy(q[1]), tidy(q[2]), -phonons.softest.frequency));
  }

  void judge_surfaces(const Prediction& found) {
    std::vector<std::string> figures;
    bool positive = true;
    for (const SurfaceResult& surface : found.surfaces) {
      const double energy = *surface.lowest.relaxed;
      positive = positive && energy > 0;
      figures.push_back(fmt::format("({}) {:.0f}", surface.label, energy));
    }
    if (figures.empty()) return;
    add("surfaces", positive ? Level::pass : Level::fail,
        fmt::format("{}{} mJ/m²",
                    positive ? "" : "cleaving it releases energy: ", join(figures, ", ")));
  }

  // In a compound only the sum over a formula unit is free of the choice of chemical potentials.
  void judge_defects(const Prediction& found) {
    const Crystal& crystal = found.crystal;
    std::map<std::string, double> lowest;
    for (const DefectResult& vacancy : found.vacancies) {
      const double energy = vacancy.formation_energy;
      double& kept = lowest.try_emplace(vacancy.element, energy).first->second;
      kept = std::min(kept, energy);
    }
    const auto parts = composition(crystal.primitive);
    if (lowest.size() == parts.size()) {
      double mean = 0;
      for (const auto& [element, count] : parts) {
        mean += lowest[element] * count / static_cast<double>(crystal.primitive.size());
      }
      // Ions of fixed charge went to infinity, and are to be brought back to the crystal.
      if (fixed_charge(potential_, parts[0].first) != 0) mean += found.energy_per_atom;
      add("defects", mean > 0 ? Level::pass : Level::fail,
          fmt::format("{} {:.3f} eV",
                      parts.size() == 1 ? "a vacancy costs" : "Schottky vacancies each cost",
                      mean));
    }
    if (!found.stacking_fault) return;
    const FaultResult& fault = *found.stacking_fault;
    const double least = std::ranges::min(fault.relaxed);
    if (least < -1) {
      add("defects", Level::fail, fmt::format("a stacking fault releases {:.0f} mJ/m²", -least));
    } else if (fault.stable) {
      add("defects", Level::pass,
          fmt::format("the stacking fault costs {:.1f} mJ/m²", fault.stable->energy));
    }
  }

  void judge_metal(const Prediction& found) {
    if (found.phonons && found.phonons->stable) judge_expansion(found.crystal);
    if (const auto& state = found.equation_of_state) {
      if (const double slope = state->bulk_modulus_derivative; slope < 0 || slope > 12) {
        add("thermal", Level::warning, fmt::format("B′ is {:.3g}, where metals have 3 to 7", slope),
            Use::dynamics);
      }
      if (std::abs(state->bulk_modulus / found.bulk_modulus - 1) > 0.25) {
        add("elastic", Level::warning,
            fmt::format("its bulk modulus is {:.3g} GPa at rest, but {:.3g} GPa over a few per "
                        "cent of volume",
                        found.bulk_modulus, state->bulk_modulus));
      }
    }
    // The cohesive energy would be the usual scale, but a fit to forces leaves that open.
    const double scale =
        found.bulk_modulus / units::gigapascal * volume_per_atom(found.crystal.primitive);
    for (const DefectResult& vacancy : found.vacancies) {
      const double share = vacancy.formation_energy / scale;
      if (share <= 0 || (share > 0.02 && share < 0.6)) continue;
      add("defects", Level::warning,
          fmt::format("a vacancy costs {:.2g} of B V, where in metals it costs 0.04 to 0.3", share),
          Use::defects);
    }
  }

  void judge_expansion(const Crystal& crystal) {
    constexpr double room = 300;
    const auto thermal =
        predict(potential_, crystal, {.thermal_expansion = true, .rough = true}).thermal_expansion;
    if (!thermal) return;
    const std::size_t row = std::min<std::size_t>(
        std::ranges::find(thermal->temperatures, room) - thermal->temperatures.begin(),
        thermal->temperatures.size() - 1);
    const double expansion = 1e6 * thermal->linear_expansions[row];
    const std::string figure =
        fmt::format("{:.1f} × 10⁻⁶ /K at {:g} K", expansion, thermal->temperatures[row]);
    if (expansion < 0)
      add("thermal", Level::warning, "it shrinks on heating: " + figure, Use::dynamics);
    if (expansion > 0) add("thermal", Level::pass, "it expands by " + figure);
  }

  void judge_compression(const Structure& relaxed) {
    constexpr double least_barrier = 1;
    std::vector<double> scales;
    for (int k = 0; k <= 20; ++k) scales.push_back(1 - 0.02 * k);
    const std::vector<double> energies = scaled_energies(potential_, relaxed, scales);
    const Barrier barrier(energies);
    const std::string rise =
        fmt::format("squeezed to {:.0f}% of its lengths, it gains {:.3g} eV/atom",
                    100 * scales[barrier.top], barrier.height);
    if (barrier.hole && std::isnan(energies[*barrier.hole])) {
      const double scale = scales[*barrier.hole];
      add("charges", scale > 0.93 ? Level::fail : (scale > 0.8 ? Level::warning : Level::pass),
          fmt::format("they have no minimum once it is squeezed to {:.0f}% of its lengths",
                      100 * scale));
    } else if (barrier.height < least_barrier) {
      add("repulsion", Level::fail, rise + (barrier.hole ? ", and then collapses" : " at most"));
    } else {
      add("repulsion", barrier.hole ? Level::warning : Level::pass,
          rise + (barrier.hole ? ", and then collapses" : ""));
    }
  }

  /// Adds a finding if they are not.
  bool charges_are_stable(const Structure& structure, const char* where) {
    if (potential_.charge_model() == nullptr) return true;
    if (!is_neutral(potential_, structure)) {
      add("charges", Level::fail, "its fixed charges do not add up to zero");
      return false;
    }
    Model model(potential_, structure);
    const auto lowest = model.lowest_charge_eigenvalue(potential_.values(), model.initial_state());
    if (!lowest || *lowest > 0) return true;
    add("charges", Level::fail,
        fmt::format(
            "they have no minimum in the crystal {}: the charge matrix has an eigenvalue of "
            "{:.3g} eV/e²",
            where, *lowest));
    return false;
  }

  void judge_charges(const Prediction& found, const Structure& relaxed) {
    if (found.charges.empty() || composition(relaxed).size() == 1) return;
    const Structure doubled = relaxed.size() <= 20 ? repeated(relaxed, {2, 2, 2}) : relaxed;
    if (!charges_are_stable(doubled, "as relaxed, over a longer wave")) return;
    std::vector<std::string> figures;
    double excess = 0;
    for (std::size_t site = 0; site < found.charges.size(); ++site) {
      const std::string& element = relaxed.elements[found.crystal.sites[site].atom];
      const double charge = found.charges[site];
      const auto [lowest, highest] = charge_range(element).value_or(std::pair{-2, 7});
      excess = std::max({excess, charge - highest, lowest - charge});
      figures.push_back(fmt::format("{} {:+.3f}", element, charge));
    }
    add("charges", excess > 0.3 ? Level::fail : (excess > 1e-3 ? Level::warning : Level::pass),
        join(figures, ", ") + (excess > 1e-3 ? " e: beyond a closed shell" : " e"));
  }

  const Potential& potential_;
  const NamedCrystal& named_;
  bool advisory_;
  Verdict& verdict_;
};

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

Verdict check_potential(const Potential& potential, std::vector<NamedCrystal> crystals,
                        int threads) {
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
  if (candidates.empty()) candidates = find_crystals(potential);
  Verdict verdict{potential.name(), {}, {}};
  if (candidates.empty()) {
    verdict.findings.push_back({"ground_state", "all", Level::fail,
                                "no prototype holds together; name a structure to check"});
  }
  for (const Candidate& candidate : candidates) {
    try {
      Examination(potential, candidate, verdict).run(threads);
    } catch (const std::runtime_error& error) {
      verdict.findings.push_back({"ground_state", candidate.named.name, Level::fail,
                                  fmt::format("it could not be examined: {}", error.what())});
    }
  }
  check_tie_lines(potential, verdict);
  check_functions(potential, verdict.findings);
  return verdict;
}

}  // namespace bornfit
