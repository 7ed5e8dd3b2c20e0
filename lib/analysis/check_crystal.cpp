// The checks of one crystal, each with the guard that would mend its fault.

#include "lib/analysis/check.hpp"
#include "lib/analysis/predict.hpp"
#include "lib/properties/models/phases.hpp"
#include "lib/properties/models/trial_cells.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/lattice.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Level = Finding::Level;

/// eV per atom by which a guard keeps a rival phase above the crystal.
constexpr double phase_margin = 0.003;

/// A wave near `q` that repeats within a few cells, so that a fit can afford it.
Vec3 nearby_wave(const Crystal& crystal, const Vec3& q) {
  const Mat3 rows = crystal.conventional_rows.cast<double>();
  const Vec3 reduced = inverse(rows) * q;
  const int longest = std::clamp(32 / static_cast<int>(crystal.primitive.size()), 2, 12);
  Vec3 nearest = rounded(reduced) / 1;
  for (int period = 2; period <= longest; ++period) {
    const Vec3 other = rounded(period * reduced) / period;
    if (norm(other - reduced) < norm(nearest - reduced) - 0.01) nearest = other;
  }
  return norm(nearest - rounded(nearest) / 1) < 1e-6 ? Vec3{} : rows * nearest;
}

class Examination {
 public:
  Examination(const Potential& potential, const CrystalToCheck& crystal, const Evidence& evidence,
              int threads, Verdict& verdict)
      : potential_(potential),
        named_(crystal.named),
        advisory_(crystal.advisory),
        nearly_lowest_(crystal.nearly_lowest),
        has_data_(evidence.has_data()),
        threads_(threads),
        verdict_(verdict) {}

  void run() {
    const WarningCapture told_as_findings;
    if (!charges_are_stable(named_.crystal.primitive, "as given")) return;
    std::optional<Prediction> prediction;
    try {
      prediction =
          predict(potential_, named_.crystal,
                  {.pressure = named_.pressure, .all = true, .rough = true, .threads = threads_});
    } catch (const CalculationError& error) {
      add("ground_state", Level::fail, fmt::format("it does not hold: {}", error.what()),
          {{"elastic_stability", "", 0}});
      return;
    }
    const Prediction& found = *prediction;
    verdict_.crystals.push_back({named_.name, found, advisory_});
    if (!keeps_its_symmetry(found)) return;
    judge_ground_state(found);
    judge_stability(found);
    judge_surfaces(found);
    judge_defects(found);
    if (is_simple_metal(found.crystal) && found.stable && found.pressure == 0) {
      for (Finding& finding : check_metal(potential_, found)) add(std::move(finding));
    }
    for (const Prediction::Failure& failure : found.failures) judge_failure(found, failure);
    judge_compression(found.crystal.primitive);
    judge_charges(found, found.crystal.primitive);
  }

 private:
  void add(Finding finding) {
    finding.subject = named_.name;
    if (advisory_ && finding.level == Level::fail) finding.level = Level::warning;
    if (advisory_) finding.rules_out.reset();
    if (advisory_ || finding.level == Level::pass) finding.remedies.clear();
    for (Remedy& remedy : finding.remedies) {
      if (!remedy.crystal) remedy.crystal = named_;
    }
    verdict_.findings.push_back(std::move(finding));
  }

  void add(const char* check, Level level, std::string reason, std::vector<Remedy> remedies = {}) {
    add({check, "", level, std::move(reason), std::nullopt, std::move(remedies)});
  }

  static Remedy above_prototype(const std::string& name) {
    return {.property = "phase_energy",
            .keys = fmt::format(R"("phase": "{}")", name.substr(0, name.find(' '))),
            .min = 0,
            .margin = phase_margin,
            .rival = true};
  }

  Remedy above_rival(const std::string& name, const Structure& structure) const {
    return {.property = "energy_difference",
            .min = 0,
            .margin = phase_margin,
            .crystal = NamedCrystal{name, make_crystal(structure), named_.pressure},
            .reference = named_,
            .rival = true};
  }

  /// Adds a finding if the crystal has relaxed into one of higher symmetry, as L1₀ does into B2.
  /// The guard holds its given shape below that crystal, so that no way downhill leads there.
  bool keeps_its_symmetry(const Prediction& found) {
    const Crystal& given = named_.crystal;
    const SpaceGroup& reached = found.crystal.space_group;
    // A cell without symmetry, or a strained frame of the data, was not meant to keep its shape.
    constexpr double strain_of_a_frame = 0.3;  // Å
    if (reached.number == given.space_group.number || given.space_group.number <= 2 ||
        (nearly_lowest_ &&
         find_space_group(given.primitive, strain_of_a_frame).number == reached.number))
      return true;
    const Structure& relaxed = found.crystal.primitive;
    add("ground_state", Level::fail,
        fmt::format("it turns into another crystal: from space group {} to {}",
                    given.space_group.symbol, reached.symbol),
        {{.property = "energy_at_volume",
          .keys = fmt::format(R"("volume": {:.3g})", volume_per_atom(relaxed)),
          .max = 0,
          .margin = phase_margin,
          .reference =
              NamedCrystal{fmt::format("{} as {}", named_.name, reached.symbol), found.crystal}}});
    return false;
  }

  /// A structure of the crystal's composition that lies below it, by `depth` eV per atom.
  struct LowerForm {
    std::string name;
    Structure structure;
    double depth = 0;
    Remedy remedy;
  };

  /// The lowest comes first. Those that may be real are only named, and not guarded against.
  void add_lower_forms(const std::string& opening, const std::vector<LowerForm>& forms) {
    if (forms.empty()) return;
    Finding finding{"ground_state", "", Level::warning};
    std::vector<std::string> figures;
    for (const auto& [name, structure, depth, remedy] : forms) {
      figures.push_back(fmt::format("{} by {:.1f} meV/atom", name, 1000 * depth));
      finding.rivals.push_back(structure);
      if (nearly_lowest_ && depth <= false_depth) continue;
      finding.level = Level::fail;
      finding.remedies.push_back(remedy);
    }
    finding.reason = opening + join(figures, ", ");
    add(std::move(finding));
  }

  void judge_ground_state(const Prediction& found) {
    const double given = volume_per_atom(named_.crystal.primitive);
    const double stretch = std::cbrt(volume_per_atom(found.crystal.primitive) / given);
    if (std::abs(stretch - 1) > 0.18 && named_.pressure == 0) {
      add("ground_state", Level::fail,
          fmt::format("it does not hold: its lengths relax by {:+.0f}%", 100 * (stretch - 1)),
          {{"volume_per_atom", "", 0.7 * given, 1.4 * given}});
      return;
    }
    if (!found.phases) return;
    const double heat = found.phases->front().heat_of_formation.value_or(0);
    const std::size_t before = verdict_.findings.size();
    // Data fix the heat of formation themselves, or else leave the elements a guess.
    if (named_.pressure == 0 && heat > degenerate && !has_data_) {
      add("ground_state", Level::fail,
          fmt::format("it lies {:.3g} eV/atom above its elements", heat),
          {{.property = "heat_of_formation", .max = 0}});
    }
    std::vector<LowerForm> below;
    std::string next = "no other prototype of its composition holds";
    for (const PhaseResult& phase : *found.phases) {
      const double difference = *phase.energy_difference;
      const std::string& name = phase.name;
      if (difference < -degenerate && below.size() < 3) {
        // From the crystal's volume, a prototype may not find a minimum that lies far from it.
        const bool near = std::abs(phase.volume / found.phases->front().volume - 1) < 0.08;
        below.push_back({name, phase.structure, -difference,
                         near ? above_prototype(name) : above_rival(name, phase.structure)});
      } else if (difference > 1e-5) {
        next =
            fmt::format("it is lowest; next is {}, at {:+.1f} meV/atom", name, 1000 * difference);
        break;
      }
    }
    add_lower_forms("it lies above ", below);
    if (verdict_.passed() && found.stable && !advisory_) search(found);
    if (verdict_.findings.size() == before) add("ground_state", Level::pass, next);
  }

  /// Adds a finding if a random cell relaxes to something lower.
  void search(const Prediction& found) {
    const Phase own{named_.name, found.crystal.primitive, found.phases->front().enthalpy};
    const std::size_t most_atoms = composition(own.structure).size() == 1 ? 8 : 10;
    const std::vector<Structure> cells =
        trial_cells({{&own, 1}, most_atoms}, found.charges.empty() ? 28 : 6, 1);
    ThreadPool pool(threads_);
    std::vector<LowerForm> below;
    for (const Phase& phase : minima_of(potential_, cells, named_.pressure, pool)) {
      const double depth = own.enthalpy - phase.enthalpy;
      if (depth < degenerate || below.size() == 2) break;
      below.push_back(
          {phase.name, phase.structure, depth, above_rival(phase.name, phase.structure)});
    }
    add_lower_forms("a random search finds it above ", below);
  }

  void judge_stability(const Prediction& found) {
    const double least = lowest_elastic_eigenvalue(found.elastic);
    const bool internal = least > 0 && !found.stable;
    const Remedy stiffen{.property = internal ? "internal_stability" : "elastic_stability",
                         .min = 0,
                         .margin = internal ? 0 : std::clamp(0.03 * found.bulk_modulus, 0.1, 5.0)};
    add("elastic", found.stable ? Level::pass : Level::fail,
        internal ? "it is a saddle: a motion within its cell lowers the energy"
                 : fmt::format("the lowest eigenvalue of C is {:.3g} GPa", least),
        {stiffen});
    if (!found.phonons) return;
    const PhononResult& phonons = *found.phonons;
    if (phonons.stable) {
      add("phonons", Level::pass,
          fmt::format("all are real, up to {:.3g} THz", phonons.highest_frequency));
      return;
    }
    const Vec3& q = phonons.softest.q;
    const Vec3 wave = nearby_wave(found.crystal, q);
    const Remedy raise{"phonon_frequency",
                       fmt::format(R"("q": [{:.6g}, {:.6g}, {:.6g}])", wave.x, wave.y, wave.z), 0,
                       std::nullopt, 0.06 * phonons.highest_frequency};
    const auto tidy = [](double x) { return std::rint(1000 * x) / 1000 + 0.0; };
    add("phonons", Level::fail,
        fmt::format("a mode at q = ({:g}, {:g}, {:g}) is imaginary: {:.3g}i THz", tidy(q[0]),
                    tidy(q[1]), tidy(q[2]), -phonons.softest.frequency),
        {norm(wave) > 0 && found.stable ? raise : stiffen});
  }

  static Remedy surface_guard(const std::string& miller) {
    return {"surface_energy", fmt::format(R"("miller": "{}", "thickness": 10)", miller), 0};
  }

  void judge_surfaces(const Prediction& found) {
    std::vector<std::string> figures;
    std::vector<Remedy> remedies;
    for (const SurfaceResult& surface : found.surfaces) {
      const double energy = *surface.lowest.relaxed;
      if (!(energy > 0)) remedies.push_back(surface_guard(surface.label));
      figures.push_back(fmt::format("({}) {:.0f}", surface.label, energy));
    }
    if (figures.empty()) return;
    add("surfaces", remedies.empty() ? Level::pass : Level::fail,
        fmt::format("{}{} mJ/m²",
                    remedies.empty() ? "" : "cleaving it releases energy: ", join(figures, ", ")),
        remedies);
  }

  static Remedy vacancy_guard(const Crystal& crystal, const std::string& element, double least) {
    const std::size_t atoms = crystal.primitive.size();
    return {"vacancy_energy",
            fmt::format(R"("site": "{}", "primitive_cells": {})", element,
                        atoms <= 2 ? 3 : (atoms <= 8 ? 2 : 1)),
            least};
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
      const bool ionic = fixed_charge(potential_, parts[0].first) != 0;
      if (ionic) mean += found.energy_per_atom;
      std::vector<Remedy> remedies;
      for (const auto& [element, energy] : lowest) {
        if (!ionic) remedies.push_back(vacancy_guard(crystal, element, energy - mean));
      }
      add("defects", mean > 0 ? Level::pass : Level::fail,
          fmt::format("{} {:.3f} eV",
                      parts.size() == 1 ? "a vacancy costs" : "Schottky vacancies each cost", mean),
          remedies);
    }
    if (!found.stacking_fault) return;
    const FaultResult& fault = *found.stacking_fault;
    const auto least = std::ranges::min_element(fault.relaxed);
    if (*least < -1) {
      const double shift = fault.shifts[least - fault.relaxed.begin()];
      add("defects", Level::fail, fmt::format("a stacking fault releases {:.0f} mJ/m²", -*least),
          {{"stacking_fault_energy", fmt::format(R"("shift": {:g})", shift), 0}});
    } else if (fault.stable) {
      add("defects", Level::pass,
          fmt::format("the stacking fault costs {:.1f} mJ/m²", fault.stable->energy));
    }
  }

  /// The guard on a part that failed is that part itself: a fit avoids whatever does not relax.
  void judge_failure(const Prediction& found, const Prediction::Failure& failure) {
    const auto& [part, reason, which] = failure;
    if (part == "surfaces") {
      add("surfaces", Level::fail, reason, {surface_guard(which)});
    } else if (part == "vacancies") {
      std::vector<Remedy> remedies;
      if (fixed_charge(potential_, which) == 0)
        remedies.push_back(vacancy_guard(found.crystal, which, found.energy_per_atom));
      add("defects", Level::fail, reason, remedies);
    } else if (part == "stacking_fault") {
      add("defects", Level::fail, reason, {{"stacking_fault_energy", R"("shift": 0.5)", 0}});
    } else if (part == "phonons") {
      add("phonons", Level::fail, reason);
    } else if (found.stable) {
      add("elastic", Level::warning, reason);
    }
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
                      100 * scale),
          {{"compression", R"("down_to": 0.9)", 0}});
    } else if (barrier.height < least_barrier) {
      add("repulsion", Level::fail, rise + (barrier.hole ? ", and then collapses" : " at most"),
          {{"energy_at_volume", R"("volume_ratio": 0.45)", least_barrier, std::nullopt, 0.1}});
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
            where, *lowest),
        {{"charge_stability", "", 1 - *lowest}});
    return false;
  }

  void judge_charges(const Prediction& found, const Structure& relaxed) {
    if (found.charges.empty() || composition(relaxed).size() == 1) return;
    const Structure doubled = relaxed.size() <= 20 ? repeated(relaxed, {2, 2, 2}) : relaxed;
    if (!charges_are_stable(doubled, "as relaxed, over a longer wave")) return;
    std::vector<std::string> figures;
    std::vector<Remedy> remedies;
    double excess = 0;
    for (std::size_t site = 0; site < found.charges.size(); ++site) {
      const std::string& element = relaxed.elements[found.crystal.sites[site].atom];
      const double charge = found.charges[site];
      const auto [lowest, highest] = charge_range(element).value_or(std::pair{-2, 7});
      const double beyond = std::max(charge - highest, lowest - charge);
      excess = std::max(excess, beyond);
      if (beyond > 0.3)
        remedies.push_back({"charge", fmt::format(R"("site": {})", site + 1), lowest, highest});
      figures.push_back(fmt::format("{} {:+.3f}", element, charge));
    }
    add("charges", excess > 0.3 ? Level::fail : (excess > 1e-3 ? Level::warning : Level::pass),
        join(figures, ", ") + (excess > 1e-3 ? " e: beyond a closed shell" : " e"), remedies);
  }

  const Potential& potential_;
  const NamedCrystal& named_;
  bool advisory_, nearly_lowest_, has_data_;
  int threads_;
  Verdict& verdict_;
};

}  // namespace

void check_crystal(const Potential& potential, const CrystalToCheck& crystal,
                   const Evidence& evidence, int threads, Verdict& verdict) {
  Examination(potential, crystal, evidence, threads, verdict).run();
}

}  // namespace bornfit
