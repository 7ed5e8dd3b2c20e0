// The recipe section "mixing": a liquid's enthalpy of mixing as a target of a fit.
#include "support/units.hpp"
#include "workflows/sampling/reweighting.hpp"
#include "workflows/sampling/sampling.hpp"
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

class MixingData final : public DataSource<MixingData> {
 public:
  MixingData(const JsonNode& section, const Potential& potential) : potential_(potential) {
    section.allow_keys({"elements", "targets", "sampling"});
    liquids_.elements = read_binary(section, potential);
    for (const std::string& element : liquids_.elements) types_.insert(potential.type_of(element));
    Options arguments;
    liquids_.declare(arguments);
    arguments.allow("snapshots", &snapshots_, "", 4, 1e4);
    sampling_.declare(arguments, 1);
    if (const auto sampling = section.find("sampling")) arguments.read(*sampling);
    demands_ = read_demands(section.at("targets"), liquids_);
  }

  std::unique_ptr<ResidualBlock> make_block() const override {
    return reweighted_block(potential_, types_, demands_.size() + liquids_.points * snapshots_,
                            [this](auto parameters) { return rows(parameters); });
  }

  bool has_begun() const override { return !ensembles_.empty(); }
  Turn turn() const override { return Turn::from_the_start; }

  Advice look(const Look& at, Recipe& recipe) override {
    sample(at);
    if (rough_ && settled(2)) {
      rough_ = false;
      ensembles_.clear();
      sample(at);
    }
    publish(recipe, "mixing");
    if (!rough_ && settled()) return Advice::content;
    return sampling_.rounds_left() >= 0 ? Advice::fit_again : Advice::content;
  }

  std::string problem() const override {
    if (!problem_.empty() || !has_begun() || settled()) return problem_;
    return R"(the enthalpy of mixing has not settled; raise "rounds", or free more parameters)";
  }

  Presentation report(const Potential& /*potential*/, ThreadPool& /*pool*/) const override {
    if (!has_begun()) return {Json::object(), "\nThe liquids were not sampled.\n"};
    Json result = {{"settled", settled()}};
    result.update(sampling_.record());
    Table table{"", {"Mixing (kJ/mol)", "Target", "Last samples"}};
    for (const Demand& demand : demands_) {
      const Estimate value = combine(demand.weights, enthalpies());
      table.add({demand.label, (demand.at_most ? "≤ " : "") + format_number(demand.target),
                 to_string(value, 2)});
      Json row = {{"label", demand.label}, {demand.at_most ? "at_most" : "target", demand.target}};
      put(row, "value", value);
      result["targets"].push_back(row);
    }
    return {result, fmt::format("\n{}{} after {} samplings; error bars are 95% intervals.\n",
                                to_text(table), settled() ? "Settled" : "NOT settled",
                                sampling_.rounds.size())};
  }

 private:
  /// The demands, and then the restraint on each liquid.
  template <class T>
  std::vector<T> rows(std::span<const T> parameters) const {
    // As much as a miss of 0.3 kJ/mol, for all the liquids.
    const double cost = 0.09 / static_cast<double>(liquids_.points);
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

  void sample(const Look& at) {
    Liquids liquids = liquids_;
    if (rough_) liquids.time /= 5;
    const auto seed = static_cast<int>(at.seed % 100'000 + 100 * sampling_.rounds.size());
    const std::vector<Run> runs = liquids.plan({at.potential, seed}, snapshots_);
    ensembles_.resize(runs.size());
    // A pure liquid is not touched by a fit of the cross terms.
    std::vector<std::size_t> stale;
    for (std::size_t k = 0; k < runs.size(); ++k) {
      if (!ensembles_[k] || !ensembles_[k]->was_sampled_with(at.potential.values()))
        stale.push_back(k);
    }
    const auto samples = sampling_.run(at, "liquids", runs, [&](LammpsRunner& runner) {
      std::vector<Run> needed;
      for (const std::size_t k : stale) needed.push_back(runs[k]);
      runner.execute(needed);
      std::vector<std::pair<BulkState, std::vector<Structure>>> found;
      for (const Run& run : needed) {
        found.emplace_back(read_bulk(runner.folder(), run),
                           read_snapshots(runner.folder(), run, snapshots_));
      }
      return found;
    });
    for (std::size_t k = 0; k < stale.size(); ++k) {
      ensembles_[stale[k]] = std::make_shared<const Ensemble>(at.potential, liquids_.temperature,
                                                              samples[k].first, samples[k].second);
    }
    problem_.clear();
    for (std::size_t k = 0; k < runs.size() && problem_.empty(); ++k)
      problem_ = why_no_liquid(ensembles_[k]->state(), runs[k]);

    const MixingCurve curve(liquids_.fractions());
    const Estimate where = curve.lowest_point(enthalpies());
    const Estimate depth = combine(curve.weights(where.value), enthalpies());
    constexpr double unit = units::kilojoule_per_mole;
    Json& round = sampling_.rounds.emplace_back();
    put(round, "lowest_enthalpy", {unit * depth.value, unit * depth.error});
    put(round, "lowest_fraction", where);
    at.control.note(fmt::format("sampling {}: lowest enthalpy of mixing {} kJ/mol, at {} at.% {}",
                                sampling_.rounds.size(), to_string(depth, 2, unit),
                                to_string(where, 0, 100), liquids_.elements[1]));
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
  int snapshots_ = 16;
  Sampling sampling_{10};
  std::vector<std::shared_ptr<const Ensemble>> ensembles_;
  /// If one of the last samples froze or boiled, a sentence that says so.
  std::string problem_;
  /// Far from the targets, short runs are enough to show the way.
  bool rough_ = true;
};

const Register<SectionEntry> mixing_section{
    {"mixing", {}, [](const JsonNode& section, const Potential& potential, const RecipeOptions&) {
       return std::make_shared<const MixingData>(section, potential);
     }}};

}  // namespace
}  // namespace bornfit
