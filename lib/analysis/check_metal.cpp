// The checks that hold a simple metal to the scale of real ones.

#include "lib/analysis/check.hpp"
#include "lib/analysis/crystal_analysis.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/packing.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

using Kind = Finding::Kind;
using Level = Finding::Level;

class MetalExamination {
 public:
  MetalExamination(const Potential& potential, const Prediction& found)
      : found_(found),
        analysis_(potential, found.crystal, {.rough = true}),
        scale_(found.bulk_modulus / units::gigapascal * volume_per_atom(found.crystal.primitive)) {}

  std::vector<Finding> run() {
    if (found_.phonons && found_.phonons->stable) judge_expansion();
    if (found_.equation_of_state) judge_state(*found_.equation_of_state);
    for (const DefectResult& vacancy : found_.vacancies) judge_vacancy(vacancy);
    judge_interstitial();
    return findings_;
  }

 private:
  void warn_of(Kind kind, std::vector<double> figures, std::vector<Remedy> remedies,
               std::optional<Use> use, std::string name = "") {
    findings_.push_back(
        {kind, Level::warning, std::move(figures), {std::move(name)}, std::move(remedies), use});
  }

  void judge_expansion() {
    constexpr double room = 300;
    // γ k / B V, for a Grüneisen parameter γ of 1.
    const double usual = 1e6 * units::boltzmann / scale_;
    const Remedy expand{"thermal_expansion", {}, 0.5 * usual, 4 * usual, 0.3 * usual};
    ThermalExpansion thermal;
    try {
      thermal = predict_thermal_expansion(analysis_);
    } catch (const CalculationError& error) {
      warn_of(Kind::thermal_failure, {}, {expand}, Use::dynamics, error.what());
      return;
    }
    const std::size_t row = std::min<std::size_t>(
        std::ranges::find(thermal.temperatures, room) - thermal.temperatures.begin(),
        thermal.temperatures.size() - 1);
    const double expansion = 1e6 * thermal.linear_expansions[row];
    const std::vector<double> figures{expansion, thermal.temperatures[row]};
    if (expansion < 0) warn_of(Kind::shrinks, figures, {expand}, Use::dynamics);
    if (expansion > 0) findings_.push_back({Kind::expands, Level::pass, figures});
  }

  void judge_state(const EquationOfState& state) {
    const Remedy ordinary{"bulk_modulus_derivative", {}, 2, 8, 0.5};
    if (const double slope = state.bulk_modulus_derivative; slope < 0 || slope > 12)
      warn_of(Kind::odd_pressure_derivative, {slope}, {ordinary}, Use::dynamics);
    if (std::abs(state.bulk_modulus / found_.bulk_modulus - 1) <= 0.25) return;
    // The energy of a small change of volume, as the modulus at rest has it.
    std::vector<Remedy> remedies;
    for (const double ratio : {0.96, 1.04}) {
      const double energy = 0.5 * scale_ * power<2>(ratio - 1);
      remedies.push_back({"energy_at_volume",
                          {{"volume_ratio", ratio}},
                          0.8 * energy,
                          1.2 * energy,
                          0.04 * energy});
    }
    warn_of(Kind::two_bulk_moduli, {found_.bulk_modulus, state.bulk_modulus}, remedies, {});
  }

  void judge_vacancy(const DefectResult& vacancy) {
    const double share = vacancy.formation_energy / scale_;
    if (share <= 0 || (share > 0.02 && share < 0.6)) return;
    const Remedy ordinary{"vacancy_energy", {{"primitive_cells", 3}}, 0.03 * scale_, 0.5 * scale_};
    warn_of(Kind::odd_vacancy, {share}, {ordinary}, Use::defects);
  }

  /// One dumbbell, along the direction that most metals of this structure favour.
  void judge_interstitial() {
    const Crystal& crystal = found_.crystal;
    const auto packing = packing_of(crystal);
    const IntVec3 direction = packing == Packing::bcc
                                  ? IntVec3{1, 1, 1}
                                  : (packing == Packing::fcc ? IntVec3{1, 0, 0} : IntVec3{0, 0, 1});
    const std::string indices = format_indices(direction);
    const Remedy remedy{"interstitial_energy",
                        {{"dumbbell", indices}, {"primitive_cells", 3}},
                        0.1 * scale_,
                        scale_};
    try {
      const double energy =
          predict_defect(analysis_, make_dumbbell(crystal, crystal.sites[0].atom,
                                                  crystal.primitive.elements[0], direction))
              .formation_energy;
      const double share = energy / scale_;
      if (share > 0.05 && share < 1.5) {
        findings_.push_back({Kind::dumbbell, Level::pass, {energy}, {indices}});
        return;
      }
      warn_of(Kind::odd_dumbbell, {energy, share}, {remedy}, Use::defects, indices);
      if (energy < 0) findings_.back().level = Level::fail;
    } catch (const CalculationError& error) {
      warn_of(Kind::defect_failure, {}, {remedy}, Use::defects, error.what());
    }
  }

  const Prediction& found_;
  CrystalAnalysis analysis_;
  /// B V, eV. The cohesive energy would be the usual scale, but a fit to forces leaves that open.
  double scale_;
  std::vector<Finding> findings_;
};

}  // namespace

bool is_simple_metal(const Crystal& crystal) {
  return packing_of(crystal) && is_metallic(crystal.primitive.elements[0]);
}

std::vector<Finding> check_metal(const Potential& potential, const Prediction& found) {
  return MetalExamination(potential, found).run();
}

}  // namespace bornfit
