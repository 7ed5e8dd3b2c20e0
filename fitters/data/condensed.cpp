// A linear training set and its priors as one row for each parameter: F = |R δ − z|² + the least F,
// where δ are the parameters' changes from their starts. The fitted offsets are eliminated.
#include <cstring>

#include "fitters/data/linear_equations.hpp"
#include "fitters/objective/journal.hpp"
#include "fitters/optimisers/normal_equations.hpp"
#include "support/random.hpp"

namespace bornfit {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ByQuantity, energy, force, stress)

namespace {

constexpr std::size_t validation_folds = 5;
constexpr std::size_t committee_size = 12;

/// All that is needed to condense the same data with other counts.
struct Problem {
  std::shared_ptr<const DataSet> whole;
  std::shared_ptr<const Training> training;
  Variables variables;
  /// Without those of the dense prior, which take much memory and are seldom needed again.
  Matrix<double> prior_rows;
  JsonNode recipe;
  Validation validation;
};

/// The costly outcome of condensing, which a checkpoint keeps.
struct Equations {
  Matrix<double> triangle;
  Validation validation;
  /// The standard deviation of a datum of unit weight.
  double noise = 0;
};

void to_json(nlohmann::json& stored, const Equations& equations) {
  const auto& [triangle, validation, noise] = equations;
  std::vector<std::uint8_t> upper;
  for (std::size_t k = 0; k < triangle.rows(); ++k) {
    const auto* const first = reinterpret_cast<const std::uint8_t*>(&triangle(k, k));
    upper.insert(upper.end(), first, first + sizeof(double) * (triangle.rows() - k));
  }
  stored = {{"size", triangle.rows()},
            {"count", validation.count},
            {"strength", validation.strength},
            {"residuals", validation.residuals},
            {"noise", noise}};
  stored["upper"] = nlohmann::json::binary(std::move(upper));
  if (validation.errors) stored["errors"] = *validation.errors;
}

void from_json(const nlohmann::json& stored, Equations& equations) {
  auto& [triangle, validation, noise] = equations;
  const std::size_t size = stored.at("size");
  const std::uint8_t* upper = stored.at("upper").get_binary().data();
  triangle.reset(size, size);
  for (std::size_t k = 0; k < size; upper += sizeof(double) * (size - k++))
    std::memcpy(&triangle(k, k), upper, sizeof(double) * (size - k));
  validation = {stored.at("count"), stored.at("strength")};
  stored.at("residuals").get_to(validation.residuals);
  if (stored.contains("errors")) validation.errors = stored.at("errors").get<ByQuantity>();
  noise = stored.at("noise");
}

class CondensedBlock final : public ResidualBlock {
 public:
  CondensedBlock(std::shared_ptr<const Problem> problem,
                 std::shared_ptr<const Matrix<double>> triangle)
      : problem_(std::move(problem)),
        triangle_(std::move(triangle)),
        changes_(problem_->variables.size()),
        skipped_(triangle_->rows() - 1 - changes_.size()),
        places_(problem_->variables.base.size(), changes_.size()) {
    for (std::size_t k = 0; k < changes_.size(); ++k)
      places_[problem_->variables.free[k].index] = k;
  }

  std::size_t size() const override { return changes_.size() + 1; }

  double evaluate(const BlockRequest& request) override {
    const Variables& variables = problem_->variables;
    for (std::size_t k = 0; k < changes_.size(); ++k) {
      const std::size_t index = variables.free[k].index;
      changes_[k] = request.values[index] - variables.base[index];
    }
    for (std::size_t k = 0; k < changes_.size(); ++k) {
      const std::span<const double> row = triangle_->row(skipped_ + k).subspan(skipped_);
      request.residuals[k] = dot(std::span(changes_).subspan(k), row.subspan(k)) - row.back();
      for (std::size_t column = 0;
           request.jacobian != nullptr && column < request.directions.size(); ++column) {
        // The equations already hold what is tied to a parameter.
        const Direction::Part& leader = request.directions[column].parts.front();
        if (const std::size_t place = places_[leader.parameter];
            place >= k && place < changes_.size())
          (*request.jacobian)(request.first_row + k, column) = leader.slope * row[place];
      }
    }
    request.residuals.back() = std::sqrt(triangle_->row(triangle_->rows() - 1).back());
    return 0;
  }

 private:
  std::shared_ptr<const Problem> problem_;
  std::shared_ptr<const Matrix<double>> triangle_;
  std::vector<double> changes_;
  /// The offsets' rows and columns.
  std::size_t skipped_;
  /// By parameter of the potential, its place among the free ones.
  std::vector<std::size_t> places_;
};

void add_validation(const Validation& validation, Presentation& report) {
  const std::size_t offered = validation.residuals.begin()->second.rbegin()->first;
  Json& data = report.data["validation"] = {
      {"parameters", validation.count}, {"offered", offered}, {"strength", validation.strength}};
  if (!validation.errors) return;
  std::vector<std::string> figures;
  for (const auto& [key, error, factor, unit] :
       {std::tuple{"energy", validation.errors->energy, 1000.0, "meV/atom"},
        {"force", validation.errors->force, 1.0, "eV/Å"},
        {"stress", validation.errors->stress, 1.0, "GPa"}}) {
    if (error == 0) continue;
    data[key] = error;
    figures.push_back(fmt::format("{:.3g} {}", factor * error, unit));
  }
  report.text += fmt::format(
      "Validation chose {} of {} linear parameters, and a prior of strength {:.2g}.\n"
      "Errors of the training frames that it left out: {}\n",
      validation.count, offered, validation.strength, join(figures));

  Plot& plot = report.plots.emplace_back(Plot{"Validation, by the prior's strength",
                                              "Linear parameters",
                                              "F of frames left out",
                                              {},
                                              true});
  for (const auto& [strength, residuals] : validation.residuals) {
    Series curve{fmt::format("{:.2g}", strength)};
    for (const auto& [count, residual] : residuals) {
      data["trials"].push_back(
          {{"strength", strength}, {"parameters", count}, {"residual", residual}});
      if (10 * count < validation.count) continue;
      curve.x.push_back(static_cast<double>(count));
      curve.y.push_back(residual);
    }
    if (std::abs(std::log10(strength / validation.strength)) < 1.5) plot.series.push_back(curve);
  }
}

class Condensed final : public DataSet {
 public:
  Condensed(std::shared_ptr<const Problem> problem, std::vector<double> counts,
            Matrix<double> triangle)
      : problem_(std::move(problem)),
        counts_(std::move(counts)),
        triangle_(std::make_shared<const Matrix<double>>(std::move(triangle))) {}

  std::unique_ptr<ResidualBlock> make_block() const override {
    return std::make_unique<CondensedBlock>(problem_, triangle_);
  }

  Presentation report(const Potential& potential, ThreadPool& pool) const override {
    Presentation report = problem_->whole->report(potential, pool);
    add_validation(problem_->validation, report);
    return report;
  }

  std::string description() const override { return problem_->whole->description(); }
  std::span<const Configuration> frames() const override { return problem_->whole->frames(); }
  std::size_t sample_count() const override { return counts_.size(); }

  std::shared_ptr<const DataSet> recounted(std::span<const double> factors) const override {
    std::vector<double> counts = counts_;
    for (std::size_t k = 0; k < counts.size(); ++k) counts[k] *= factors[k];
    ThreadPool alone(1);
    Condensation request{problem_->variables, problem_->prior_rows, problem_->recipe, alone};
    if (problem_->training->dense_prior) add_dense_prior(*problem_->training, request);
    const Validation& chosen = problem_->validation;
    return std::make_shared<Condensed>(problem_, counts,
                                       LinearEquations(*problem_->training, counts, request, 1)
                                           .triangle(chosen.count, chosen.strength));
  }

 private:
  std::shared_ptr<const Problem> problem_;
  std::vector<double> counts_;
  std::shared_ptr<const Matrix<double>> triangle_;
};

/// Draws from the posterior, whose covariance is σ² (RᵀR)⁻¹ for a noise σ at unit weight.
std::vector<std::vector<double>> draw_committee(const Matrix<double>& triangle,
                                                const Variables& variables, double noise) {
  Random random(0, 0);
  const std::vector<Direction> directions = unit_directions(variables);
  std::vector<std::vector<double>> committee(committee_size);
  std::vector<double> right(triangle.rows() - 1);
  for (std::vector<double>& member : committee) {
    for (double& entry : right) entry = noise * random.normal();
    const std::vector<double> unknowns = back_substitute(triangle, right);
    const auto changes = std::span(unknowns).last(variables.size());
    member.resize(variables.base.size());
    for (std::size_t k = 0; k < changes.size(); ++k) {
      for (const auto& [parameter, slope] : directions[k].parts)
        member[parameter] += slope * changes[k];
    }
  }
  return committee;
}

}  // namespace

std::shared_ptr<const DataSet> condense_training(std::shared_ptr<const DataSet> whole,
                                                 std::shared_ptr<const Training> training,
                                                 std::vector<double> counts,
                                                 Condensation& request) {
  const auto solve = [&] {
    Condensation with_priors = request;
    if (training->dense_prior) add_dense_prior(*training, with_priors);
    const LinearEquations equations(*training, counts, with_priors, validation_folds);
    const Validation chosen = validate(equations, with_priors);
    const double residual = chosen.residuals.at(chosen.strength).at(chosen.count);
    return Equations{equations.triangle(chosen.count, chosen.strength), chosen,
                     std::sqrt(residual / static_cast<double>(equations.rows()))};
  };
  auto [triangle, chosen, noise] = Journal::keep(
      request.journal, "equations", request.variables.base, Journal::Workers::every_rank, solve);
  request.variables.free.resize(chosen.count);
  request.committee = draw_committee(triangle, request.variables, noise);
  return std::make_shared<Condensed>(
      std::make_shared<Problem>(Problem{std::move(whole), std::move(training), request.variables,
                                        request.prior_rows, request.recipe, chosen}),
      std::move(counts), std::move(triangle));
}

}  // namespace bornfit
