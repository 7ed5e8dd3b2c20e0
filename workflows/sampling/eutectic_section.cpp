// The recipe section "eutectic": a binary's eutectic as the target of a fit of its cross terms.
#include "fitters/objective/data_set.hpp"
#include "support/log.hpp"
#include "workflows/sampling/eutectic_estimate.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/binary_runs.hpp"

namespace bornfit {
namespace {

/// Of each mixture.
constexpr std::size_t eutectic_snapshots = 24;

/// Rough samplings, half as long and without the slow cooling, lead the fit to near the eutectic in
/// long steps. A full one then measures it, and the fit ends with one short step from there.
class EutecticData : public DataSet {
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
    arguments.allow("rounds", &most_rounds_, "", 2, 1000);
    arguments.allow("ranks", &lammps_.ranks, "", 1, 1e6);
    arguments.allow("folder", &lammps_.folder, "");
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

  bool resample(const Potential& potential, std::uint64_t seed, ThreadPool& pool) const override {
    // In error bars: the miss that one short step is trusted to mend.
    constexpr double mendable = 4;
    if (estimate_) {
      require_same_elements(potential);
      if (!rough_) warn_if_noisy();
      if (!rough_ && temperature_.is_near(estimate_->temperature(), mendable)) return false;
      if (std::ssize(history_) >= most_rounds_) {
        warn(R"(the eutectic has not settled; raise "rounds", or free more parameters)");
        return false;
      }
      rough_ = rough_ && !is_worth_full_runs(potential);
    }
    lammps_.threads = static_cast<int>(pool.size());
    sample(potential, static_cast<int>(seed % 100'000 + 10'007 * (history_.size() + 1)));
    return true;
  }

  Presentation report(const Potential& potential, ThreadPool& /*pool*/) const override {
    if (!estimate_) return {Json::object(), "\nThe eutectic was not sampled.\n"};
    const EutecticValues<double> values = estimate_->at(potential.values());
    const Estimate temperature{values.temperature, estimate_->temperature().error};
    const Estimate fraction{values.fraction, estimate_->fraction().error};
    Json result = {{"rounds", history_}, {"cpu_seconds", cpu_seconds_}};
    put(result, "temperature", temperature);
    put(result, "fraction", fraction);
    Table table{"", {"Eutectic", "Target", "Last samples", "Reweighted to the result"}};
    table.add({"K", format_number(temperature_.value), to_string(estimate_->temperature(), 0),
               to_string(temperature, 0)});
    table.add({"at.% " + options_.liquids.elements[1], format_number(100 * fraction_.value),
               to_string(estimate_->fraction(), 1, 100), to_string(fraction, 1, 100)});
    return {result, fmt::format("\n{}After {} samplings; error bars are 95% intervals. `bornfit "
                                "simulate phase-diagram` measures it afresh.\n",
                                to_text(table), history_.size())};
  }

 private:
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
    return std::ssize(history_) + full_rounds >= most_rounds_ ||
           (temperature_.is_near(estimate_->temperature(), 2) &&
            (fraction_.is_near(sampled, 0) || gain < fraction_.tolerance / 2));
  }

  void sample(const Potential& potential, int seed) const {
    const Conditions conditions{potential, seed};
    if (!elements_) {
      BinaryRuns runs(conditions, options_);
      LammpsRunner runner(potential, runs.typical_runs(temperature_.value), lammps_);
      runner.execute(runs.heating());
      elements_ = runs.measure_elements(runner);
      cpu_seconds_ += runner.cpu_seconds();
      first_values_.assign(potential.values().begin(), potential.values().end());
      for (const BinaryMeasurements::Solid& solid : elements_->solids) {
        if (temperature_.value < solid.melting_point.value) continue;
        section_.at("temperature")
            .fail(fmt::format("a eutectic lies below both melting points, and one is {} K",
                              to_string(solid.melting_point, 0)));
      }
    }
    sample_mixtures(conditions);

    Json& round = history_.emplace_back(Json{{"rough", rough_}});
    put(round, "temperature", estimate_->temperature());
    put(round, "fraction", estimate_->fraction());
    fmt::print(stderr, "Sampling {}: eutectic near {} K, at {} at.% {}\n", history_.size(),
               to_string(estimate_->temperature(), 0), to_string(estimate_->fraction(), 0, 100),
               options_.liquids.elements[1]);
  }

  void sample_mixtures(const Conditions& conditions) const {
    BinaryOptions options = options_;
    if (rough_) {
      options.liquids.time /= 2;
      options.cooling /= 2;
      options.slow_cooling = 0;
    }
    const double kelvin = temperature_.value;
    const BinaryRuns runs(conditions, options);
    LammpsRunner runner(conditions.potential, runs.typical_runs(kelvin), lammps_);
    BinaryMeasurements measured = runs.measure_mixtures(runner, *elements_);
    const double fraction = nearby_eutectic(BinaryModel(measured), kelvin).fraction;
    measured = runs.refine(runner, std::move(measured), fraction, kelvin);
    cpu_seconds_ += runner.cpu_seconds();
    const double hottest = std::min(1.5 * kelvin, measured.temperature);
    estimate_ = std::make_shared<const EutecticEstimate>(
        conditions.potential, measured, kelvin,
        runs.snapshots(runner.folder(), measured, hottest, kelvin, eutectic_snapshots),
        (hottest + kelvin) / 2);
  }

  JsonNode section_;
  Potential potential_;
  std::set<int> types_;
  BinaryOptions options_;
  Aim temperature_, fraction_;
  int most_rounds_ = 10;

  // Only `resample` changes these, and no residual is being evaluated then.
  mutable LammpsOptions lammps_{
      .folder = "fit-liquids", .shows_progress = false, .prefers_kim = true};
  mutable std::optional<BinaryMeasurements> elements_;
  /// The parameters that `elements_` was measured with.
  mutable std::vector<double> first_values_;
  mutable std::shared_ptr<const EutecticEstimate> estimate_;
  mutable std::vector<Json> history_;
  mutable bool rough_ = true;
  mutable double cpu_seconds_ = 0;
};

const Register<SectionEntry> eutectic_section{
    {"eutectic", {}, [](const JsonNode& section, const Potential& potential, const RecipeOptions&) {
       return std::make_shared<const EutecticData>(section, potential);
     }}};

}  // namespace
}  // namespace bornfit
