// Penalties, and the recipe section "smoothness", which puts one on the roughness of splines.
#include "fitters/objective/penalty.hpp"

namespace bornfit {

PenaltyBlock::PenaltyBlock(Potential potential, std::shared_ptr<const Penalty> penalty)
    : potential_(std::move(potential)), penalty_(std::move(penalty)), rows_(penalty_->size()) {
  for (int type = 0; type < std::ssize(potential_.elements()); ++type) types_.insert(type);
}

double PenaltyBlock::evaluate(const BlockRequest& request) {
  if (rows_.empty()) return 0;
  parameters_.assign(request.values.begin(), request.values.end());
  penalty_->compute(parameters_, rows_);
  for (std::size_t row = 0; row < size(); ++row) request.residuals[row] = rows_[row].value;
  if (request.jacobian == nullptr) return 0;
  const auto pass = [&](std::span<const Dual> duals, std::span<const std::size_t> columns) {
    penalty_->compute(duals, rows_);
    for (std::size_t row = 0; row < size(); ++row) {
      const std::span<double> entries = request.jacobian->row(request.first_row + row);
      for (std::size_t k = 0; k < columns.size(); ++k) entries[columns[k]] = rows_[row].partials[k];
    }
  };
  seeder_.for_each_pass(potential_, request.values, request.directions, types_, std::cref(pass));
  return 0;
}

namespace {

/// Σ weight ∫ f″², over splines.
class Roughness final : public Penalty {
 public:
  Roughness(const JsonNode& section, const Potential& potential) {
    std::vector<std::string> names;
    for (const auto& term : potential.terms()) {
      for (const NamedFunction& named : term->functions()) {
        const Form* spline = &named.function->form();
        if (spline->roughness_size() == 0 || std::ranges::count(parts_, spline, &Part::spline) > 0)
          continue;
        const std::string& first =
            potential.parameters()[named.function->parameter_range().first].name;
        names.push_back(first.substr(0, first.rfind(".knots")));
        parts_.push_back({spline, 0});
        size_ += spline->roughness_size();
      }
    }
    if (parts_.empty()) section.fail(R"(the potential has no function of the form "spline")");

    const auto apply = [&](const std::string& pattern, const JsonNode& weight) {
      if (weight.number() < 0) weight.fail("must not be negative");
      const auto fits = [&](const std::string& name) { return matches(pattern, name); };
      if (std::ranges::none_of(names, fits)) {
        weight.fail(
            fmt::format("no spline is called \"{}\"; {}", pattern, suggest(pattern, names)));
      }
      for (std::size_t k = 0; k < names.size(); ++k) {
        if (fits(names[k])) parts_[k].scale = std::sqrt(weight.number());
      }
    };
    if (!section.is_object()) {
      apply("*", section);
      return;
    }
    for (const auto& [pattern, weight] : section.members()) apply(pattern, weight);
  }

  void weaken(double strength) {
    for (Part& part : parts_) part.scale *= std::sqrt(strength);
  }

  std::size_t size() const override { return size_; }

  void compute(std::span<const Dual> parameters, std::span<Dual> rows) const override {
    for (const Part& part : parts_) {
      const std::span<Dual> own = rows.first(part.spline->roughness_size());
      part.spline->roughness(parameters, own);
      for (Dual& row : own) row *= part.scale;
      rows = rows.subspan(own.size());
    }
  }

 private:
  struct Part {
    const Form* spline;
    double scale;
  };
  std::vector<Part> parts_;
  std::size_t size_ = 0;
};

class Smoothness final : public DataSet {
 public:
  Smoothness(const JsonNode& section, const Potential& potential)
      : potential_(potential), roughness_(std::make_shared<Roughness>(section, potential)) {}

  std::unique_ptr<ResidualBlock> make_block() const override {
    return std::make_unique<PenaltyBlock>(potential_, roughness_);
  }

  std::shared_ptr<const DataSet> weakened(double strength) const override {
    auto roughness = std::make_shared<Roughness>(*roughness_);
    roughness->weaken(strength);
    auto weaker = std::make_shared<Smoothness>(*this);
    weaker->roughness_ = std::move(roughness);
    return weaker;
  }

  Presentation report(const Potential& potential, ThreadPool& /*pool*/) const override {
    std::vector<double> rows(roughness_->size());
    make_block()->evaluate({.values = potential.values(), .residuals = rows});
    const double penalty = dot(rows, rows);
    return {{{"penalty", penalty}},
            fmt::format("The roughness of the splines adds {:.4g} to F.\n", penalty)};
  }

 private:
  Potential potential_;
  std::shared_ptr<const Roughness> roughness_;
};

const Register<SectionEntry> smoothness{
    {"smoothness", nullptr,
     [](const JsonNode& section, const Potential& potential, const RecipeOptions&) {
       return std::make_shared<Smoothness>(section, potential);
     }}};

}  // namespace
}  // namespace bornfit
