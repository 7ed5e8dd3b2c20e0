#include <numeric>

#include "fitters/data/training.hpp"

namespace bornfit {
namespace {

/// An error as a residual whose square is its loss.
struct Softened {
  double residual;
  /// d(residual) / d(error).
  double slope;
  /// d(loss) / d(error²).
  double weight;
};

Softened soften(Loss loss, double error, double scale) {
  const double z = error * error / (scale * scale);
  if (loss == Loss::squared || z < 1e-16 || (loss == Loss::huber && z <= 1)) return {error, 1, 1};
  double value = std::log1p(z);
  double weight = 1 / (1 + z);
  if (loss == Loss::huber) {
    value = 2 * std::sqrt(z) - 1;
    weight = 1 / std::sqrt(z);
  } else if (loss == Loss::soft_l1) {
    value = 2 * z / (std::sqrt(1 + z) + 1);
    weight = 1 / std::sqrt(1 + z);
  }
  const double shrink = std::sqrt(value / z);
  return {error * shrink, weight / shrink, weight};
}

}  // namespace

TrainingBlock::TrainingBlock(std::shared_ptr<const Training> training,
                             std::span<const double> counts)
    : training_(std::move(training)), kernel_(training_->make_kernel()) {
  const Snapshots& train = *training_->train;
  if (training_->gauge) gauge_.emplace(train.potential, training_->gauge);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const ByQuantity& weight = training_->weights[k];
    if (counts[k] * (weight.energy + weight.force + weight.stress) == 0) continue;
    rows_.push_back(
        {k, data_rows_, weight.force > 0 ? 3 * train.types[k].size() : 0, weight.stress > 0});
    scales_.push_back({std::sqrt(counts[k] * weight.energy), std::sqrt(counts[k] * weight.force),
                       std::sqrt(counts[k] * weight.stress)});
    data_rows_ += rows_.back().size();
  }
  for (auto* array : {&penalties_, &column_, &fit_weights_, &energies_})
    array->resize(rows_.size());
  for (auto* array : {&offsets_, &moments_, &combination_})
    array->resize(training_->offsets.size());
  compositions_.reset(rows_.size(), offsets_.size());
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    const std::vector<int>& types = train.types[rows_[index].configuration];
    const double share = 1 / static_cast<double>(types.size());
    energies_[index] = train.configurations[rows_[index].configuration].energy.value_or(0) * share;
    for (const int type : types) {
      energies_[index] -= training_->offsets[type].value_or(0) * share;
      if (!training_->offsets[type]) compositions_(index, type) += share;
    }
  }
}

double TrainingBlock::evaluate(const BlockRequest& request) {
  const std::span<double> residuals = request.residuals.first(data_rows_);
  std::ranges::fill(residuals, 0.0);
  const SnapshotRequest trial{request.values, residuals, request.jacobian, request.first_row,
                              request.directions};
  kernel_->prepare(trial, request.pool != nullptr ? request.pool->size() : 1);
  const auto work = [&](std::size_t index, std::size_t worker) {
    penalties_[index] = 0;
    if (request.ranks != nullptr && !request.ranks->owns(index)) return;
    penalties_[index] = kernel_->add(rows_[index], trial, worker);
    compare_forces(index, request);
  };
  if (request.pool != nullptr) {
    request.pool->for_each(rows_.size(), std::cref(work));
  } else {
    for (std::size_t index = 0; index < rows_.size(); ++index) work(index, 0);
  }
  if (request.ranks != nullptr) {
    request.ranks->sum(residuals);
    request.ranks->sum(penalties_);
    if (Matrix<double>* jacobian = request.jacobian) {
      request.ranks->sum(
          {jacobian->row(request.first_row).data(), data_rows_ * jacobian->columns()});
    }
  }
  compare_energies(request);
  if (gauge_) {
    BlockRequest own = request;
    own.residuals = request.residuals.subspan(data_rows_);
    own.first_row += data_rows_;
    gauge_->evaluate(own);
  }
  return std::accumulate(penalties_.begin(), penalties_.end(), 0.0);
}

void TrainingBlock::compare_forces(std::size_t index, const BlockRequest& request) const {
  const Rows& rows = rows_[index];
  const Configuration& given = training_->train->configurations[rows.configuration];
  const Loss loss = training_->loss;
  std::size_t row = rows.first;
  const auto compare = [&](double aim, double scale, double loss_scale) {
    double& residual = request.residuals[++row];
    residual -= aim;
    double slope = scale;
    if (loss != Loss::squared) {
      const Softened softened = soften(loss, residual, loss_scale);
      residual = softened.residual;
      slope *= softened.slope;
    }
    residual *= scale;
    if (request.jacobian == nullptr || slope == 1) return;
    for (double& entry : request.jacobian->row(request.first_row + row)) entry *= slope;
  };
  for (std::size_t atom = 0; 3 * atom < rows.force_count; ++atom) {
    const Vec3& force = given.forces[atom];
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double factor =
          given.force_weights.empty() ? 1 : std::sqrt(given.force_weights[atom][axis]);
      compare(force[axis], factor * scales_[index].force, training_->loss_scales.force);
    }
  }
  for (std::size_t v = 0; rows.with_stress && v < 6; ++v) {
    compare((*given.stress)[v], scales_[index].stress, training_->loss_scales.stress);
  }
}

// The offsets enter linearly, so each trial takes the best ones and the optimiser never sees them
// (variable projection: Golub and Pereyra, SIAM J. Numer. Anal. 10, 413, 1973). A robust loss needs
// a few rounds of reweighting for that.
void TrainingBlock::compare_energies(const BlockRequest& request) {
  const auto softened = [&](std::size_t k) {
    return soften(training_->loss, column_[k], training_->loss_scales.energy);
  };
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    column_[k] = scales_[k].energy > 0 ? request.residuals[rows_[k].first] - energies_[k] : 0;
  }
  for (std::size_t type = 0; type < offsets_.size(); ++type) {
    offsets_[type] = training_->offsets[type].value_or(0);
  }
  for (int round = 0; round < (training_->loss == Loss::squared ? 1 : 300); ++round) {
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      fit_weights_[k] = power<2>(scales_[k].energy) * (round == 0 ? 1 : softened(k).weight);
    }
    invert_compositions();
    remove_compositions();
    for (std::size_t type = 0; type < offsets_.size(); ++type) offsets_[type] -= combination_[type];
    if (round > 0 && !(dot(combination_, combination_) > 1e-22)) break;
  }
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    request.residuals[rows_[k].first] = scales_[k].energy * softened(k).residual;
    fit_weights_[k] = power<2>(scales_[k].energy * softened(k).slope);
  }
  if (request.jacobian == nullptr) return;

  invert_compositions();
  for (std::size_t direction = 0; direction < request.jacobian->columns(); ++direction) {
    const auto entry = [&](std::size_t k) -> double& {
      return (*request.jacobian)(request.first_row + rows_[k].first, direction);
    };
    for (std::size_t k = 0; k < rows_.size(); ++k) column_[k] = entry(k);
    remove_compositions();
    for (std::size_t k = 0; k < rows_.size(); ++k)
      entry(k) = std::sqrt(fit_weights_[k]) * column_[k];
  }
}

// If every configuration has the same composition, only one sum of the offsets is determined. The
// pseudo-inverse then takes the smallest that give it.
void TrainingBlock::invert_compositions() {
  const std::size_t types = offsets_.size();
  inverse_.reset(types, types);
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    for (std::size_t a = 0; a < types; ++a) {
      for (std::size_t b = 0; b < types; ++b) {
        inverse_(a, b) += fit_weights_[k] * compositions_(k, a) * compositions_(k, b);
      }
    }
  }
  diagonalise(inverse_, modes_);
  inverse_.reset(types, types);
  for (std::size_t mode = 0; mode < types; ++mode) {
    if (!(modes_.values[mode] > 1e-11 * modes_.values.back())) continue;
    for (std::size_t a = 0; a < types; ++a) {
      for (std::size_t b = 0; b < types; ++b) {
        inverse_(a, b) += modes_.vectors(mode, a) * modes_.vectors(mode, b) / modes_.values[mode];
      }
    }
  }
}

void TrainingBlock::remove_compositions() {
  std::ranges::fill(moments_, 0.0);
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    for (std::size_t type = 0; type < moments_.size(); ++type) {
      moments_[type] += fit_weights_[k] * compositions_(k, type) * column_[k];
    }
  }
  for (std::size_t type = 0; type < moments_.size(); ++type) {
    combination_[type] = dot(inverse_.row(type), moments_);
  }
  for (std::size_t k = 0; k < rows_.size(); ++k)
    column_[k] -= dot(compositions_.row(k), combination_);
}

}  // namespace bornfit
