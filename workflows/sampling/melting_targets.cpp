// The melting point, the latent heat and the liquid's density as targets of a fit. Beside them, a
// thermal expansion is corrected to that of dynamics.
#include "fitters/objective/sampler.hpp"
#include "lib/properties/property.hpp"
#include "workflows/sampling/dynamic_expansion.hpp"
#include "workflows/sampling/melting_estimate.hpp"
#include "workflows/sampling/sampling.hpp"
#include "workflows/simulate/simulation.hpp"

namespace bornfit {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SolidAndLiquid, temperature, solid, liquid, snapshots)

namespace {

/// The cost of the restraint on each phase: as much as a miss of half a tolerance.
constexpr double restraint_cost = 0.25;

template <class T>
T melting_property(const std::string& name, const MeltingValues<T>& values, const Structure& cell) {
  if (name == "melting_point") return values.temperature;
  if (name == "latent_heat") return values.latent_heat();
  return mass_density(cell, 1) / values.liquid.volume;
}

/// Coexistence is costly, so it is run in full only once the targets seem near. Before and after
/// that, cheap samples of each phase carry the melting point from one potential to the next.
class MeltingSampler final : public DataSource<MeltingSampler, Sampler> {
 public:
  MeltingSampler(const std::optional<JsonNode>& settings, const NamedCrystal& named,
                 std::vector<Target> targets)
      : name_(named.name), cell_(named.crystal.conventional()), targets_(std::move(targets)) {
    bool corrects_expansion = true;
    Options arguments;
    coexistence_.declare(arguments);
    arguments.allow("snapshots", &snapshots_, "", 8, 1000);
    arguments.allow("expansion", &corrects_expansion, "");
    sampling_.declare(arguments, 1);
    if (settings) arguments.read(*settings);
    if (named.pressure != 0) targets_.front().node.fail("melting is found only at zero pressure");
    for (const Target& target : targets_) {
      if (!needs_dynamics(target) && corrects_expansion && DynamicExpansion::suits(target))
        expansions_.emplace_back(named, target);
    }
    std::erase_if(targets_, [](const Target& target) { return !needs_dynamics(target); });
  }

  std::string structure() const override { return name_; }
  bool has_begun() const override { return estimate_ != nullptr; }

  std::unique_ptr<Property> make_property(const Target& target,
                                          std::unique_ptr<Property> statics) const override {
    if (statics) {
      const auto own = std::ranges::find_if(expansions_, [&](const DynamicExpansion& expansion) {
        return expansion.target().label == target.label;
      });
      return own == expansions_.end() ? std::move(statics) : own->corrected(std::move(statics));
    }
    return bornfit::make_property(
        [name = target.property, estimate = estimate_, cell = cell_](const auto& trial) {
          return melting_property(name, estimate->at(trial.parameters), cell);
        });
  }

  std::unique_ptr<ResidualBlock> make_block() const override {
    const Ensemble& solid = estimate_->solid();
    return reweighted_block(solid.potential(), solid.types(), 2 * solid.size(),
                            [estimate = estimate_]<class T>(std::span<const T> parameters) {
                              const MeltingValues<T> values = estimate->at(parameters);
                              std::vector<T> rows;
                              add_restraint(rows, values.solid, restraint_cost);
                              add_restraint(rows, values.liquid, restraint_cost);
                              return rows;
                            });
  }

  Turn turn() const override { return Turn::after_repair; }

  Advice look(const Look& at, Recipe& recipe) override {
    const bool moved = !estimate_ || !estimate_->solid().was_sampled_with(at.potential.values());
    if (!moved && finished_) return Advice::content;
    // In tolerances: how near the targets must seem, and then be.
    constexpr double near = 3;
    constexpr double met = 0.4;
    bool stalled = estimate_ && !gains(at.potential);
    if (moved) follow(at);
    const bool out_of_rounds = sampling_.rounds_left() < 0;
    if (!is_precise() && (within(near) || stalled || out_of_rounds)) {
      measure(at);
      stalled = false;
    }
    finished_ = is_precise() && (within(met) || stalled || out_of_rounds);

    const std::shared_ptr<const Sampler> published = publish(recipe, "melting");
    for (Target& target : recipe.targets) {
      if (target.sampler && target.structure == name_) target.sampler = published;
    }
    return finished_ ? Advice::content : Advice::fit_again;
  }

  Presentation report(const Potential& /*potential*/, ThreadPool& /*pool*/) const override {
    Json own = sampling_.rounds.back();
    own.erase("method");
    own.update(sampling_.record());
    return {{{name_, own}},
            fmt::format("\nIn the last of {} samplings, {}.\nError bars are 95% intervals.\n",
                        sampling_.rounds.size(), summary())};
  }

 private:
  /// Samples a new potential, and finds its melting point roughly: from the last one's if it can.
  void follow(const Look& at) {
    const Conditions conditions{at.potential, sampling_.seed_for(at)};
    MeltingRuns runs(conditions, cell_);
    const auto [expansions, phases, located] =
        sampling_.run(at, "solid and liquid", {runs.heating()}, [&](LammpsRunner& runner) {
          std::vector<Estimate> measured;
          for (const DynamicExpansion& expansion : expansions_)
            measured.push_back(expansion.run(conditions, runner));
          if (estimate_) {
            const double expected = estimate_->at(at.potential.values()).temperature;
            SolidAndLiquid both = runs.sample(runner, expected, snapshots_);
            if (both.distinct()) return std::tuple{measured, std::move(both), false};
          }
          runner.execute(runs.heating());
          const double kelvin = runs.locate(runner, runs.guess(runner.folder()));
          SolidAndLiquid both = runs.sample(runner, kelvin, snapshots_);
          require_distinct(both, name_);
          return std::tuple{measured, std::move(both), true};
        });
    for (std::size_t k = 0; k < expansions.size(); ++k)
      expansions_[k].calibrate(expansions[k], at.potential);
    if (!located) {
      estimate_ = std::make_shared<const MeltingEstimate>(at.potential, phases, *estimate_);
      return record("free energies", at);
    }
    const Estimate kelvin{phases.temperature, MeltingRuns::located_within * phases.temperature};
    estimate_ = std::make_shared<const MeltingEstimate>(at.potential, phases, kelvin);
    measured_error_.reset();
    record("search", at);
  }

  void measure(const Look& at) {
    const Conditions conditions{at.potential, sampling_.seed_for(at)};
    MeltingRuns runs(conditions, cell_);
    const auto [kelvin, phases] =
        sampling_.run(at, "coexistence", {runs.heating()}, [&](LammpsRunner& runner) {
          Melting melting =
              runs.measure(runner, estimate_->melting_point().value, coexistence_, snapshots_);
          return std::pair{melting.temperature, std::move(melting.phases)};
        });
    estimate_ = std::make_shared<const MeltingEstimate>(at.potential, phases, kelvin);
    measured_error_ = kelvin.error;
    record("coexistence", at);
  }

  /// Whether coexistence has been run, and carrying its result has not blurred it since.
  bool is_precise() const {
    constexpr double most_blur = 0.015;
    const auto [kelvin, error] = estimate_->melting_point();
    return measured_error_ && error <= std::hypot(*measured_error_, most_blur * kelvin);
  }

  Estimate sampled(const std::string& property) const {
    const Ensemble& liquid = estimate_->liquid();
    const double value =
        melting_property(property, estimate_->at(liquid.potential().values()), cell_);
    if (property == "melting_point") return {value, estimate_->melting_point().error};
    if (property == "latent_heat") {
      return {value,
              std::hypot(liquid.state().enthalpy.error, estimate_->solid().state().enthalpy.error)};
    }
    return {value, value * liquid.state().volume.error / liquid.state().volume.value};
  }

  bool within(double tolerances) const {
    const auto is_near = [&](const Target& target, const Estimate& found) {
      if (target.kind == Target::Kind::guard) return target.met(found.value);
      // These are measured anew in each round, and their noise is not worth following.
      const double noise = target.property == "melting_point" ? 0 : found.error / target.tolerance;
      return std::abs(target.residual(found.value)) <= std::max(tolerances, std::min(noise, 1.0));
    };
    return std::ranges::all_of(
               targets_,
               [&](const Target& target) { return is_near(target, sampled(target.property)); }) &&
           std::ranges::all_of(expansions_, [&](const DynamicExpansion& expansion) {
             return is_near(expansion.target(), expansion.measured());
           });
  }

  /// Whether the fit expects this potential to come nearer the targets than the sampled one.
  bool gains(const Potential& potential) const {
    const auto differs = [](const Target& target, double expected, const Estimate& found) {
      constexpr double least_gain = 0.15;
      return std::abs(target.residual(expected) - target.residual(found.value)) > least_gain;
    };
    const MeltingValues<double> expected = estimate_->at(potential.values());
    return std::ranges::any_of(targets_,
                               [&](const Target& target) {
                                 return differs(target,
                                                melting_property(target.property, expected, cell_),
                                                sampled(target.property));
                               }) ||
           std::ranges::any_of(expansions_, [&](const DynamicExpansion& expansion) {
             return differs(expansion.target(), expansion.expected(potential),
                            expansion.measured());
           });
  }

  std::string summary() const {
    std::string text =
        fmt::format("{} melts at {} K, with {} eV/atom, to a liquid of {} g/cm³", name_,
                    to_string(sampled("melting_point"), 0), to_string(sampled("latent_heat"), 3),
                    to_string(sampled("liquid_density"), 2));
    for (const DynamicExpansion& expansion : expansions_)
      text += fmt::format("; it expands by ({}) × 10⁻⁶/K", to_string(expansion.measured(), 1));
    return text;
  }

  void record(const char* method, const Look& at) {
    Json& round = sampling_.rounds.emplace_back(Json{{"method", method}});
    for (const char* property : {"melting_point", "latent_heat", "liquid_density"})
      put(round, property, sampled(property));
    for (const DynamicExpansion& expansion : expansions_)
      put(round, expansion.target().label, expansion.measured());
    at.control.note(fmt::format("by {}, {}", method, summary()));
  }

  CoexistenceOptions coexistence_;
  int snapshots_ = 40;
  Sampling sampling_{12};
  std::string name_;
  Structure cell_;
  std::vector<Target> targets_;
  std::shared_ptr<const MeltingEstimate> estimate_;
  std::vector<DynamicExpansion> expansions_;
  /// The error bar of the last coexistence, if the melting point has been carried over from it.
  std::optional<double> measured_error_;
  bool finished_ = false;
};

const Register<PropertyEntry> melting_point{
    {"melting_point", "temperature at which crystal and liquid coexist; a fit needs LAMMPS for it",
     "K", 10}};
const Register<PropertyEntry> latent_heat{
    {"latent_heat", "enthalpy of melting; a fit needs LAMMPS for it", "eV/atom", 0.005}};
const Register<PropertyEntry> liquid_density{
    {"liquid_density", "density of the liquid at the melting point; a fit needs LAMMPS for it",
     "g/cm³", 0.02}};

const Register<SamplerEntry> melting_sampler{
    {"melting",
     {"melting_point", "latent_heat", "liquid_density"},
     {"thermal_expansion"},
     [](const std::optional<JsonNode>& settings, const NamedCrystal& named,
        std::vector<Target> targets) {
       return std::make_shared<const MeltingSampler>(settings, named, std::move(targets));
     }}};

}  // namespace
}  // namespace bornfit
