#pragma once

#include "fitters/data/training.hpp"
#include "fitters/objective/condensation.hpp"

namespace bornfit {

/// The normal equations of a training set that is linear in its free parameters, kept apart for
/// each of a few folds of the configurations. The unknowns are the offsets that are fitted, and
/// then the changes of the parameters from their starts. Memory does not grow with the data.
class LinearEquations {
 public:
  /// One pass over the configurations, each counted as often as `counts` says. The training set and
  /// the request must outlive this.
  LinearEquations(const Training& training, std::span<const double> counts,
                  const Condensation& request, std::size_t most_folds);

  std::size_t folds() const { return sums_.size(); }
  /// The number of unknowns before the parameters.
  std::size_t offsets() const { return offsets_; }
  /// The number of data whose weight is not zero.
  std::size_t rows() const { return row_count_; }
  const Matrix<double>& sums(std::size_t fold) const { return sums_[fold]; }

  /// For the first `count` parameters, of the priors times `strength` and of every fold but
  /// `left_out`: see `triangulate`.
  Matrix<double> triangle(std::size_t count, double strength,
                          std::optional<std::size_t> left_out = std::nullopt) const;

  struct Errors {
    /// Unweighted root-mean-square errors. Zero for what the data lack.
    ByQuantity rms;
    /// With the weights.
    double residual = 0;
  };
  /// Of each fold under its own unknowns, computed by the potential itself.
  Errors errors(const std::vector<std::vector<double>>& unknowns_by_fold) const;

 private:
  const Training& training_;
  const Condensation& request_;
  /// By fold. Its counts are zero for the configurations of the others.
  std::vector<std::vector<double>> counts_;
  std::vector<Matrix<double>> sums_;
  /// The same for the request's prior rows at unit strength, if it has any. They lack the offsets.
  Matrix<double> prior_sums_;
  std::size_t offsets_ = 0, row_count_ = 0;
};

/// Far from its data a polynomial can fall by hundreds of eV. This adds to the request's prior rows
/// a rough guess at the energies of small, dense cells, which is so vague that it decides only what
/// the data leave open, and the measured energies of lone atoms: docs/ace.md.
void add_dense_prior(const Training& training, Condensation& request);

/// What validation chooses, and how it fared.
struct Validation {
  /// Of parameters, and the factor on the priors' weights.
  std::size_t count = 0;
  double strength = 1;
  /// The weighted squared errors of the folds that were left out, by strength and count.
  std::map<double, std::map<std::size_t, double>> residuals;
  /// Of the choice. None without two folds.
  std::optional<ByQuantity> errors;
};

/// Leaves each fold out in turn, and chooses what predicts it best. Throws an InputError if the
/// parameters prove not to be linear.
Validation validate(const LinearEquations& equations, const Condensation& request);

/// `whole`, which is the training set with these counts, as one row for each parameter.
std::shared_ptr<const DataSet> condense_training(std::shared_ptr<const DataSet> whole,
                                                 std::shared_ptr<const Training> training,
                                                 std::vector<double> counts, Condensation& request);

}  // namespace bornfit
