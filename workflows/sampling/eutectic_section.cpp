// The recipe section "eutectic": a binary's eutectic as the target of a fit of its cross terms.
#include "support/log.hpp"
#include "workflows/sampling/eutectic_estimate.hpp"
#include "workflows/sampling/sampling.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/binary_runs.hpp"

namespace bornfit {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(EnthalpyPoint, temperature, enthalpy)
inline void to_json(nlohmann::json& stored, const EnthalpyCurve& curve) { stored = curve.points(); }
inline void from_json(const nlohmann::json& stored, EnthalpyCurve& curve) {
  curve = EnthalpyCurve(stored.get<std::vector<EnthalpyPoint>>());
}
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(BinaryMeasurements::Liquid, fraction, enthalpy, exchange)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(BinaryMeasurements::Solid, enthalpy, melting_point,
                                   heat_of_solution)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(BinaryMeasurements, temperature, liquids, solids)

namespace {

/// How many snapshots are taken of each mixture.
constexpr std::size_t eutectic_snapshots = 24;

/// Rough samplings, half as long and without the slow cooling, lead the fit to near the eutectic in
/// long steps. A full one then measures it, and the fit ends with one short step from there.
class EutecticData final : public DataSource<EutecticData> {
 public:
  EutecticData(const JsonNode& section, const Potential& potential)
      : section_(section), potential_(potential) {
    section.allow_keys({"elements", "temperature", "temperature_tolerance", "fraction",
                        "fraction_tolerance", "sampling"});
    options_.liquids.elements = read_binary(section, potential);
    for (const std::string& element : options_.liquids.elements)
      types_.insert(potential.type_of(element));
    if (types_.size() != 2) section.at("elements").fail("name two different elements");
    temperature_ = read_aim("temperature", 10);
    fraction_ = read_aim("fraction", 0.03);
    if (fraction_.value >= 1)
      section.at("fraction").fail("must be between 0 and 1, not in per cent");
    Options arguments;
    options_.declare(arguments);
    sampling_.declare(arguments, 2);
    if (const auto sampling = section.find("sampling")) arguments.read(*sampling);
  }

  bool has_begun() const override { return estimate_ != nullptr; }

  std::unique_ptr<ResidualBlock> make_block() const override {
    const std::size_t mixtures = options_.liquids.points - 2;
    // For all the mixtures, in squared tolerances. What a long step does is not known well.
    const double cost = (rough_ ? 0.1 : 5) / static_cast<double>(mixtures);
    const auto rows = [this, cost, estimate = estimate_]<class T>(std::span<const T> parameters) {
      const EutecticValues<T> values = estimate->at(parameters);
      std::vector<T> result{temperature_.miss(values.temperature), fraction_.miss(values.fraction)};
      for (const Reweighted<T>& mixture : values.mixtures) add_restraint(result, mixture, cost);
      return result;
    };
    return reweighted_block(potential_, types_, 2 + mixtures * eutectic_snapshots, rows);
  }

  Advice look(const Look& at, Recipe& recipe) override {
    const Conditions conditions{at.potential, sampling_.seed_for(at)};
    if (estimate_) {
      require_same_elements(at.potential);
      if (!rough_) warn_if_noisy();
      if (settled() || sampling_.rounds_left() <= 0) return Advice::content;
      rough_ = rough_ && !is_worth_full_runs(at.potential);
    } else {
      measure_elements(at, conditions);
    }
    sample_mixtures(at, conditions);
    publish(recipe, "eutectic");
    return Advice::fit_again;
  }

  std::string problem() const override {
    if (!estimate_ || settled()) return "";
    return R"(the eutectic has not settled; raise "rounds", or free more parameters)";
  }

  Presentation report(const Potential& potential, ThreadPool& /*pool*/) const override {
    if (!estimate_) return {Json::object(), "\nThe eutectic was not sampled.\n"};
    const EutecticValues<double> values = estimate_->at(potential.values());
    const Estimate temperature{values.temperature, estimate_->temperature().error};
    const Estimate fraction{values.fraction, estimate_->fraction().error};
    Json result = sampling_.record();
    put(result, "temperature", temperature);
    put(result, "fraction", fraction);
    Table table{"", {"Eutectic", "Target", "Last samples", "Reweighted to the result"}};
    table.add({"K", format_number(temperature_.value), to_string(estimate_->temperature(), 0),
               to_string(temperature, 0)});
    table.add({"at.% " + options_.liquids.elements[1], format_number(100 * fraction_.value),
               to_string(estimate_->fraction(), 1, 100), to_string(fraction, 1, 100)});
    return {result, fmt::format("\n{}After {} samplings; error bars are 95% intervals. `bornfit "
                                "simulate phase-diagram` measures it afresh.\n",
                                to_text(table), sampling_.rounds.size())};
  }

 private:
  bool settled() const {
    // In error bars: the miss that one short step is trusted to mend.
    constexpr double mendable = 4;
    return !rough_ && temperature_.is_near(estimate_->temperature(), mendable);
  }

  struct Aim {
    double value = 0, tolerance = 1;

    template <class T>
    T miss(const T& found) const {
      return (found - value) / tolerance;
    }
    bool is_near(const Estimate& found, double error_bars) const {
      return std::abs(found.value - value) <= std::max(tolerance, error_bars * found.error);
    }
  };

  Aim read_aim(const std::string& key, double usual_tolerance) const {
    const Aim aim{section_.at(key).number(),
                  section_.number_or(key + "_tolerance", usual_tolerance)};
    if (aim.value <= 0) section_.at(key).fail("must be above zero");
    if (aim.tolerance <= 0) section_.at(key + "_tolerance").fail("must be above zero");
    return aim;
  }

  void warn_if_noisy() const {
    constexpr double most_tolerances = 5;
    const double error = estimate_->temperature().error;
    if (error <= most_tolerances * temperature_.tolerance) return;
    warn(
        fmt::format(R"(the eutectic is known only within {:.0f} K; lengthen "time", "cooling" and )"
                    R"("slow_cooling" under "sampling")",
                    error));
  }

  void require_same_elements(const Potential& potential) const {
    for (std::size_t k = 0; k < first_values_.size(); ++k) {
      const auto is_own = [&](int type) { return potential.depends_on(k, {type}); };
      if (std::abs(potential.values()[k] - first_values_[k]) < 1e-9 ||
          std::ranges::none_of(types_, is_own))
        continue;
      section_.fail(fmt::format(R"({} belongs to a pure element; fit it in an earlier stage, and )"
                                R"(let the last have only cross terms "free")",
                                potential.parameters()[k].name));
    }
  }

  /// Whether rough samplings can tell no more: the last were near, the fit expects no better
  /// composition from this potential than they had, or rounds are running out.
  bool is_worth_full_runs(const Potential& potential) const {
    constexpr int full_rounds = 2;
    const Estimate& sampled = estimate_->fraction();
    const double gain = std::abs(estimate_->at(potential.values()).fraction - sampled.value);
    return sampling_.rounds_left() <= full_rounds ||
           (temperature_.is_near(estimate_->temperature(), 2) &&
            (fraction_.is_near(sampled, 0) || gain < fraction_.tolerance / 2));
  }

  void measure_elements(const Look& at, const Conditions& conditions) {
    BinaryRuns runs(conditions, options_);
    elements_ = sampling_.run(at, "elements", runs.typical_runs(temperature_.value),
                              [&](LammpsRunner& runner) {
                                runner.execute(runs.heating());
                                return runs.measure_elements(runner);
                              });
    first_values_ = at.minimum.values;
    for (const BinaryMeasurements::Solid& solid : elements_.solids) {
      if (temperature_.value < solid.melting_point.value) continue;
      section_.at("temperature")
          .fail(fmt::format("a eutectic lies below both melting points, and one is {} K",
                            to_string(solid.melting_point, 0)));
    }
  }

  void sample_mixtures(const Look& at, const Conditions& conditions) {
    BinaryOptions options = options_;
    if (rough_) {
      options.liquids.time /= 2;
      options.cooling /= 2;
      options.slow_cooling = 0;
    }
    const double kelvin = temperature_.value;
    const BinaryRuns runs(conditions, options);
    const double hottest = std::min(1.5 * kelvin, elements_.temperature);
    const auto [measured, snapshots] =
        sampling_.run(at, "mixtures", runs.typical_runs(kelvin), [&](LammpsRunner& runner) {
          BinaryMeasurements found = runs.measure_mixtures(runner, elements_);
          const double fraction = nearby_eutectic(BinaryModel(found), kelvin).fraction;
          found = runs.refine(runner, std::move(found), fraction, kelvin);
          return std::pair{
              found, runs.snapshots(runner.folder(), found, hottest, kelvin, eutectic_snapshots)};
        });
    estimate_ = std::make_shared<const EutecticEstimate>(at.potential, measured, kelvin, snapshots,
                                                         (hottest + kelvin) / 2);

    Json& round = sampling_.rounds.emplace_back(Json{{"rough", rough_}});
    put(round, "temperature", estimate_->temperature());
    put(round, "fraction", estimate_->fraction());
    at.control.note(fmt::format("sampling {}: eutectic near {} K, at {} at.% {}",
                                sampling_.rounds.size(), to_string(estimate_->temperature(), 0),
                                to_string(estimate_->fraction(), 0, 100),
                                options_.liquids.elements[1]));
  }

  JsonNode section_;
  Potential potential_;
  std::set<int> types_;
  BinaryOptions options_;
  Aim temperature_, fraction_;
  Sampling sampling_{10};
  BinaryMeasurements elements_;
  /// The parameters that `elements_` was measured with.
  std::vector<double> first_values_;
  std::shared_ptr<const EutecticEstimate> estimate_;
  bool rough_ = true;
};

const Register<SectionEntry> eutectic_section{
    {"eutectic", {}, [](const JsonNode& section, const Potential& potential, const RecipeOptions&) {
       return std::make_shared<const EutecticData>(section, potential);
     }}};

}  // namespace
}  // namespace bornfit
