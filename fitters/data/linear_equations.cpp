#include "fitters/data/linear_equations.hpp"

#include "fitters/data/training_rows.hpp"
#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

/// Deals structures out in turn. One that repeats an earlier one joins it, or else validation would
/// be judged on what it was fitted to, and would choose too weak a prior.
class FoldDealer {
 public:
  explicit FoldDealer(std::size_t folds) : folds_(folds) {}

  /// The structure must outlive this.
  std::size_t fold_of(const Structure& structure) {
    const double key = dot(structure.positions.back(), Vec3{0.48, 0.6, 0.64});
    const auto last = dealt_.upper_bound(key + alike);
    for (auto other = dealt_.lower_bound(key - alike); other != last; ++other) {
      if (repeats(structure, *other->second.first)) return other->second.second;
    }
    const std::size_t fold = dealt_.size() % folds_;
    dealt_.emplace(key, std::pair{&structure, fold});
    return fold;
  }

 private:
  /// Å, for each atom and lattice vector.
  static constexpr double alike = 0.01;

  static bool repeats(const Structure& a, const Structure& b) {
    const auto near = [](const Vec3& x, const Vec3& y) { return norm(x - y) <= alike; };
    return std::ranges::equal(a.positions, b.positions, near) &&
           std::ranges::equal(a.cell.rows, b.cell.rows, near) && a.elements == b.elements;
  }

  std::size_t folds_;
  /// Each distinct structure and its fold, by the place of its last atom along one direction.
  std::multimap<double, std::pair<const Structure*, std::size_t>> dealt_;
};

void require_no_failure(double penalty) {
  if (penalty > 0)
    throw CalculationError("charges or shells found no minimum in a training configuration");
}

}  // namespace

LinearEquations::LinearEquations(const Training& training, std::span<const double> counts,
                                 const Condensation& request, std::size_t most_folds)
    : training_(training), request_(request) {
  FoldDealer dealer(most_folds);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const ByQuantity& weight = training.weights[k];
    if (counts[k] * (weight.energy + weight.force + weight.stress) == 0) continue;
    const std::size_t fold = dealer.fold_of(training.train->configurations[k].structure);
    if (fold == counts_.size()) counts_.emplace_back(counts.size());
    counts_[fold][k] = counts[k];
  }

  const std::vector<Direction> directions = unit_directions(request.variables);
  const BlockRequest at_start{.values = request.variables.base,
                              .directions = directions,
                              .pool = &request.pool,
                              .ranks = request.ranks};
  for (const std::vector<double>& fold : counts_) {
    TrainingRows rows(training, fold);
    require_no_failure(rows.normal_equations(at_start, sums_.emplace_back(), [&] {
      request.on_progress(
          fmt::format("building the equations of {} linear parameters", directions.size()));
    }));
    offsets_ = rows.offsets().size();
    row_count_ += rows.data_count();
  }

  if (request.prior_rows.rows() == 0) return;
  prior_sums_.reset(request.prior_rows.columns(), request.prior_rows.columns());
  add_products(request.prior_rows, prior_sums_, request.pool);
}

Matrix<double> LinearEquations::triangle(std::size_t count, double strength,
                                         std::optional<std::size_t> left_out) const {
  const std::size_t size = offsets() + count;
  Matrix<double> total(size + 1, size + 1);
  for (std::size_t row = 0; row <= size; ++row) {
    // `first` is the unknown that the sums start with.
    const auto add = [&](const Matrix<double>& sums, double factor, std::size_t first) {
      const auto part = sums.row(row < size ? row - first : sums.rows() - 1);
      for (std::size_t column = row; column < size; ++column)
        total(row, column) += factor * part[column - first];
      total(row, size) += factor * part.back();
    };
    for (std::size_t fold = 0; fold < folds(); ++fold) {
      if (fold != left_out) add(sums_[fold], 1, 0);
    }
    if (prior_sums_.rows() > 0 && row >= offsets()) add(prior_sums_, strength, offsets());
  }
  for (std::size_t k = 0; k < count; ++k) {
    const double width = request_.variables.free[k].prior_width;
    total(offsets() + k, offsets() + k) += strength / (width * width);
  }
  triangulate(total, request_.pool);
  return total;
}

LinearEquations::Errors LinearEquations::errors(
    const std::vector<std::vector<double>>& unknowns_by_fold) const {
  TrainingRows::ErrorSums sums;
  for (std::size_t fold = 0; fold < folds(); ++fold) {
    const std::vector<double>& unknowns = unknowns_by_fold[fold];
    std::vector<double> values = request_.variables.base;
    for (std::size_t k = offsets(); k < unknowns.size(); ++k)
      values[request_.variables.free[k - offsets()].index] += unknowns[k];
    apply_ties(request_.variables.ties, values);
    require_no_failure(
        TrainingRows(training_, counts_[fold])
            .add_errors({.values = values, .pool = &request_.pool, .ranks = request_.ranks},
                        std::span(unknowns).first(offsets()), sums));
  }
  Errors errors{.residual = sums.weighted};
  for (const auto quantity : {&ByQuantity::energy, &ByQuantity::force, &ByQuantity::stress})
    errors.rms.*quantity = std::sqrt(sums.squares.*quantity / std::max(sums.counts.*quantity, 1.0));
  return errors;
}

}  // namespace bornfit
