#include "fitters/data/linear_equations.hpp"

#include "fitters/optimisers/normal_equations.hpp"

namespace bornfit {
namespace {

std::size_t rows_in(std::span<const Rows> batch) {
  return batch.empty() ? 0 : batch.back().first + batch.back().size();
}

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

void predict_batch(std::span<const Rows> batch, SnapshotKernel& kernel,
                   const SnapshotRequest& trial, ThreadPool& pool) {
  pool.for_each(batch.size(), [&](std::size_t index, std::size_t worker) {
    if (kernel.add(batch[index], trial, worker) == 0) return;
    throw CalculationError("charges or shells found no minimum in a training configuration");
  });
}

}  // namespace

LinearEquations::LinearEquations(const Training& training, std::span<const double> counts,
                                 const Condensation& request, std::size_t most_folds)
    : training_(training), counts_(counts.begin(), counts.end()), request_(request) {
  // Enough to keep a few threads busy.
  constexpr std::size_t batch_rows = 1500;
  const Snapshots& train = *training.train;
  std::ranges::copy_if(train.all_types, std::back_inserter(offset_types_),
                       [&](int type) { return !training.offsets[type]; });
  FoldDealer dealer(most_folds);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const ByQuantity& weight = training.weights[k];
    if (counts[k] * (weight.energy + weight.force + weight.stress) == 0) continue;
    const std::size_t dealt = dealer.fold_of(train.configurations[k].structure);
    if (dealt == batches_.size()) batches_.emplace_back(1);
    std::vector<Batch>& fold = batches_[dealt];
    if (rows_in(fold.back()) >= batch_rows) fold.emplace_back();
    fold.back().push_back({k, rows_in(fold.back()),
                           weight.force > 0 ? 3 * train.types[k].size() : 0, weight.stress > 0});
    for_each_datum(fold.back().back(), [&](auto /*row*/, auto /*given*/, double own, auto) {
      row_count_ += own > 0 ? 1 : 0;
    });
  }

  // The offsets' columns come first, and no parameter moves along them.
  std::vector<Direction> directions = unit_directions(request.variables);
  directions.insert(directions.begin(), offsets(), {});
  Matrix<double> jacobian;
  const SnapshotRequest trial{request.variables.base, {}, &jacobian, 0, directions};
  const std::unique_ptr<SnapshotKernel> kernel = training.make_kernel();
  kernel->prepare(trial, request.pool.size());
  for (const std::vector<Batch>& fold : batches_) {
    Matrix<double>& sums = sums_.emplace_back(directions.size() + 1, directions.size() + 1);
    for (const Batch& batch : fold) {
      request.on_progress(
          fmt::format("building the equations of {} linear parameters", request.variables.size()));
      add_batch(batch, *kernel, trial, sums);
    }
  }

  if (request.prior_rows.rows() == 0) return;
  jacobian.reset(request.prior_rows.rows(), directions.size() + 1);
  for (std::size_t row = 0; row < jacobian.rows(); ++row) {
    // The rows may also have columns for parameters that validation has since left out.
    const std::span<const double> given = request.prior_rows.row(row);
    std::ranges::copy(given.first(request.variables.size()), &jacobian(row, offsets()));
    jacobian.row(row).back() = given.back();
  }
  prior_sums_.reset(jacobian.columns(), jacobian.columns());
  add_products(jacobian, prior_sums_, request.pool);
}

template <class Visit>
void LinearEquations::for_each_datum(const Rows& rows, Visit visit) const {
  const Configuration& given = training_.train->configurations[rows.configuration];
  const ByQuantity& weight = training_.weights[rows.configuration];
  const double count = counts_[rows.configuration];
  double energy = given.energy.value_or(0);
  for (const int type : training_.train->types[rows.configuration])
    energy -= training_.offsets[type].value_or(0);
  std::size_t row = rows.first;
  visit(row++, energy / static_cast<double>(given.structure.size()), count * weight.energy,
        &ByQuantity::energy);
  for (std::size_t k = 0; k < rows.force_count; ++k) {
    const double factor = given.force_weights.empty() ? 1 : given.force_weights[k / 3][k % 3];
    visit(row++, given.forces[k / 3][k % 3], factor * count * weight.force, &ByQuantity::force);
  }
  for (std::size_t v = 0; rows.with_stress && v < 6; ++v)
    visit(row++, (*given.stress)[v], count * weight.stress, &ByQuantity::stress);
}

double LinearEquations::share_of(std::size_t offset, std::size_t configuration) const {
  const std::vector<int>& types = training_.train->types[configuration];
  return static_cast<double>(std::ranges::count(types, offset_types_[offset])) /
         static_cast<double>(types.size());
}

void LinearEquations::add_batch(const Batch& batch, SnapshotKernel& kernel, SnapshotRequest trial,
                                Matrix<double>& sums) const {
  Matrix<double>& equations = *trial.jacobian;
  equations.reset(rows_in(batch), sums.columns());
  std::vector<double> predictions(equations.rows());
  trial.predictions = predictions;
  predict_batch(batch, kernel, trial, request_.pool);
  for (const Rows& rows : batch) {
    for (std::size_t k = 0; k < offsets(); ++k)
      equations(rows.first, k) = share_of(k, rows.configuration);
    for_each_datum(rows, [&](std::size_t row, double given, double weight, auto /*quantity*/) {
      equations.row(row).back() = given - predictions[row];
      if (weight == 1) return;
      const double scale = std::sqrt(weight);
      for (double& entry : equations.row(row)) entry *= scale;
    });
  }
  add_products(equations, sums, request_.pool);
}

Matrix<double> LinearEquations::triangle(std::size_t count, double strength,
                                         std::optional<std::size_t> left_out) const {
  const std::size_t size = offsets() + count;
  Matrix<double> total(size + 1, size + 1);
  for (std::size_t row = 0; row <= size; ++row) {
    const auto add = [&](const Matrix<double>& sums, double factor) {
      const auto part = sums.row(row < size ? row : sums.rows() - 1);
      for (std::size_t column = row; column < size; ++column)
        total(row, column) += factor * part[column];
      total(row, size) += factor * part.back();
    };
    for (std::size_t fold = 0; fold < folds(); ++fold) {
      if (fold != left_out) add(sums_[fold], 1);
    }
    if (prior_sums_.rows() > 0) add(prior_sums_, strength);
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
  Errors errors;
  ByQuantity counts;
  const std::unique_ptr<SnapshotKernel> kernel = training_.make_kernel();
  for (std::size_t fold = 0; fold < folds(); ++fold) {
    const std::vector<double>& unknowns = unknowns_by_fold[fold];
    std::vector<double> values = request_.variables.base;
    for (std::size_t k = offsets(); k < unknowns.size(); ++k)
      values[request_.variables.free[k - offsets()].index] += unknowns[k];
    apply_ties(request_.variables.ties, values);
    kernel->prepare({values}, request_.pool.size());
    for (const Batch& batch : batches_[fold]) {
      std::vector<double> predictions(rows_in(batch));
      predict_batch(batch, *kernel, {values, predictions}, request_.pool);
      const auto compare = [&](std::size_t row, double given, double weight, auto quantity) {
        if (weight == 0) return;
        errors.residual += weight * power<2>(predictions[row] - given);
        errors.rms.*quantity += power<2>(predictions[row] - given);
        ++(counts.*quantity);
      };
      for (const Rows& rows : batch) {
        for (std::size_t k = 0; k < offsets(); ++k)
          predictions[rows.first] += unknowns[k] * share_of(k, rows.configuration);
        for_each_datum(rows, compare);
      }
    }
  }
  for (const auto quantity : {&ByQuantity::energy, &ByQuantity::force, &ByQuantity::stress})
    errors.rms.*quantity = std::sqrt(errors.rms.*quantity / std::max(counts.*quantity, 1.0));
  return errors;
}

}  // namespace bornfit
