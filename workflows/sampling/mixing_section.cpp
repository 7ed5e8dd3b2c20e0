// The recipe section "mixing": a liquid's enthalpy of mixing as a target of a fit.
#include <mutex>

#include "fitters/objective/data_set.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "workflows/sampling/reweighting.hpp"
#include "workflows/simulate/simulation.hpp"
#include "workflows/simulate/thermodynamics/liquid.hpp"

namespace bornfit {
namespace {

/// A demand on a weighted sum of the liquids' enthalpies, in kJ/mol.
struct Demand {
  std::string label;
  std::vector<double> weights;
  double target = 0;
  /// The square root of its weight in the residual.
  double scale = 1;
  bool at_most = false;

  template <class T>
  T miss(const T& value) const {
    return at_most && value_of(value) < target ? T{} : value - target;
  }
};

std::vector<Demand> read_demands(const JsonNode& list, const Liquids& liquids) {
  const MixingCurve curve(liquids.fractions());
  std::vector<Demand> demands;
  for (const JsonNode& node : list.items()) {
    node.allow_keys({"fraction", "enthalpy", "at_most", "slope", "weight"});
    const double x = node.at("fraction").number();
    if (x <= 0 || x >= 1) node.at("fraction").fail("must be between 0 and 1, not in per cent");
    if (node.number_or("weight", 1) < 0) node.at("weight").fail("must not be negative");
    const double scale = std::sqrt(node.number_or("weight", 1));
    const std::size_t before = demands.size();
    for (const std::string key : {"enthalpy", "at_most", "slope"}) {
      if (!node.has(key)) continue;
      demands.push_back({fmt::format("{} at {:g}% {}", key == "slope" ? key : "enthalpy", 100 * x,
                                     liquids.elements[1]),
                         key == "slope" ? curve.slope_weights(x) : curve.weights(x),
                         node.at(key).number(), scale, key == "at_most"});
      for (double& weight : demands.back().weights) weight *= units::kilojoule_per_mole;
    }
    if (demands.size() == before) node.fail(R"(give an "enthalpy", "at_most" or "slope")");
  }
  if (demands.empty()) list.fail("give at least one target");
  return demands;
}

class MixingData : public DataSet {
 public:
  MixingData(const JsonNode& section, const Potential& potential) : potential_(potential) {
    section.allow_keys({"elements", "targets", "sampling"});
    liquids_.elements = read_binary(section, potential);
    for (const std::string& element : liquids_.elements) types_.insert(potential.type_of(element));
    Options arguments;
    liquids_.declare(arguments);
    arguments.allow("snapshots", &snapshots_, "", 4, 1e4);
    arguments.allow("rounds", &most_rounds_, "", 1, 1000);
    arguments.allow("ranks", &lammps_.ranks, "", 1, 1e6);
    arguments.allow("folder", &lammps_.folder, "");
    if (const auto sampling = section.find("sampling")) arguments.read(*sampling);
    demands_ = read_demands(section.at("targets"), liquids_);
  }

  std::unique_ptr<ResidualBlock> make_block() const override {
    return reweighted_block(potential_, types_, demands_.size() + liquids_.points * snapshots_,
                            [this](auto parameters) { return rows(parameters); });
  }

  bool resample(const Potential& potential, std::uint64_t /*seed*/,
                ThreadPool& pool) const override {
    const std::lock_guard lock(mutex_);
    lammps_.threads = static_cast<int>(pool.size());
    sample(potential);
    if (rough_ && settled(2)) {
      rough_ = false;
      ensembles_.clear();
      sample(potential);
    }
    if (!rough_ && settled()) return false;
    if (std::ssize(history_) <= most_rounds_) return true;
    warn(R"(the enthalpy of mixing has not settled; raise "rounds", or free more parameters)");
    return false;
  }

  Presentation report(const Potential& potential, ThreadPool& /*pool*/) const override {
    begin(potential.values());
    Json result = {{"settled", settled()}, {"rounds", history_}, {"cpu_seconds", cpu_seconds_}};
    Table table{"", {"Mixing (kJ/mol)", "Target", "Last samples"}};
    for (const Demand& demand : demands_) {
      const Estimate value = combine(demand.weights, enthalpies());
      table.add({demand.label, (demand.at_most ? "≤ " : "") + format_number(demand.target),
                 to_string(value, 2)});
      Json row = {{"label", demand.label}, {demand.at_most ? "at_most" : "target", demand.target}};
      put(row, "value", value);
      result["targets"].push_back(row);
    }
    return {result,
            fmt::format("\n{}{} after {} samplings; error bars are 95% intervals.\n",
                        to_text(table), settled() ? "Settled" : "NOT settled", history_.size())};
  }

 private:
  /// The demands, and then the restraint on each liquid.
  template <class T>
  std::vector<T> rows(std::span<const T> parameters) const {
    // As much as a miss of 0.3 kJ/mol, for all the liquids.
    const double cost = 0.09 / static_cast<double>(liquids_.points);
    std::vector<double> values;
    for (const T& parameter : parameters) values.push_back(value_of(parameter));
    begin(values);
    std::vector<T> result(demands_.size());
    for (std::size_t k = 0; k < ensembles_.size(); ++k) {
      const Reweighted<T> liquid = ensembles_[k]->reweighted(parameters, T{liquids_.temperature});
      for (std::size_t d = 0; d < demands_.size(); ++d)
        result[d] += demands_[d].weights[k] * liquid.enthalpy;
      add_restraint(result, liquid, cost);
    }
    for (std::size_t d = 0; d < demands_.size(); ++d)
      result[d] = demands_[d].scale * demands_[d].miss(result[d]);
    return result;
  }

  /// The first samples are taken with the first parameters that are tried.
  void begin(std::span<const double> values) const {
    const std::lock_guard lock(mutex_);
    if (ensembles_.empty()) sample(potential_.with_values(values));
  }

  void sample(const Potential& potential) const {
    const int seed = 1 + 100 * static_cast<int>(history_.size());
    Liquids liquids = liquids_;
    if (rough_) liquids.time /= 5;
    const std::vector<Run> runs = liquids.plan({potential, seed}, snapshots_);
    ensembles_.resize(runs.size());
    // A pure liquid is not touched by a fit of the cross terms.
    const auto is_stale = [&](std::size_t k) {
      return !ensembles_[k] || !ensembles_[k]->was_sampled_with(potential.values());
    };
    std::vector<Run> needed;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      if (is_stale(k)) needed.push_back(runs[k]);
    }
    LammpsRunner runner(potential, runs, lammps_);
    runner.execute(needed);
    for (std::size_t k = 0; k < runs.size(); ++k) {
      if (!is_stale(k)) continue;
      ensembles_[k] = std::make_unique<Ensemble>(
          potential, liquids_.temperature, read_liquid(lammps_.folder, runs[k], liquids.time),
          read_snapshots(lammps_.folder, runs[k], snapshots_));
    }
    cpu_seconds_ += runner.cpu_seconds();

    const MixingCurve curve(liquids_.fractions());
    const Estimate where = curve.lowest_point(enthalpies());
    const Estimate depth = combine(curve.weights(where.value), enthalpies());
    constexpr double unit = units::kilojoule_per_mole;
    Json& round = history_.emplace_back();
    put(round, "lowest_enthalpy", {unit * depth.value, unit * depth.error});
    put(round, "lowest_fraction", where);
    fmt::print(stderr, "Sampling {}: lowest enthalpy of mixing {} kJ/mol, at {} at.% {}\n",
               history_.size(), to_string(depth, 2, unit), to_string(where, 0, 100),
               liquids_.elements[1]);
  }

  std::vector<Estimate> enthalpies() const {
    std::vector<Estimate> result;
    for (const auto& ensemble : ensembles_) result.push_back(ensemble->state().enthalpy);
    return result;
  }

  /// Whether the last samples meet every demand within so many error bars.
  bool settled(double bars = 1) const {
    return std::all_of(demands_.begin(), demands_.end(), [&](const Demand& demand) {
      const Estimate value = combine(demand.weights, enthalpies());
      return std::abs(demand.miss(value.value)) <= bars * value.error;
    });
  }

  Potential potential_;
  Liquids liquids_;
  std::set<int> types_;
  std::vector<Demand> demands_;
  int snapshots_ = 16, most_rounds_ = 10;

  mutable LammpsOptions lammps_{
      .folder = "fit-liquids", .shows_progress = false, .prefers_kim = true};
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Ensemble>> ensembles_;
  mutable std::vector<Json> history_;
  /// Far from the targets, short runs are enough to show the way.
  mutable bool rough_ = true;
  mutable double cpu_seconds_ = 0;
};

const Register<SectionEntry> mixing_section{
    {"mixing", {}, [](const JsonNode& section, const Potential& potential, const RecipeOptions&) {
       return std::make_shared<const MixingData>(section, potential);
     }}};

}  // namespace
}  // namespace bornfit
