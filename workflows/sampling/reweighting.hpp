#pragma once

#include <mutex>

#include "fitters/objective/data_set.hpp"
#include "lib/engine/interface/snapshot.hpp"
#include "workflows/simulate/thermodynamics/bulk.hpp"

namespace bornfit {

/// What an ensemble would have been with other parameters, and at another temperature.
template <class T>
struct Reweighted {
  /// Per atom: eV, and Å³.
  T enthalpy{}, volume{};
  /// The change of G / kT, per atom. The first is of first order in the change of the energies.
  T mean_exponent{}, free_energy{};
  /// By snapshot, the change of U / kT less its mean. The smaller, the better the estimate.
  std::vector<T> exponents;
};

/// Snapshots of one run at zero pressure, with the means over that whole run. Threads may share it.
///
/// A snapshot whose U / kT changes by w gets the weight exp(−w) (Zwanzig, J. Chem. Phys. 22, 1420,
/// 1954). Since w is a sum over many atoms, it is taken to be normally distributed. Then G / kT
/// changes by ⟨w⟩ − var(w) / 2, and the mean of any A by −cov(A, w). Unlike the weights themselves,
/// this does not come to rest on one snapshot when w is large.
class Ensemble {
 public:
  Ensemble(const Potential& potential, double kelvin, const BulkState& state,
           const std::vector<Structure>& snapshots);

  double temperature() const { return kelvin_; }
  const BulkState& state() const { return state_; }
  std::size_t size() const { return rows_.size(); }
  std::size_t atoms() const { return snapshots_->types.front().size(); }
  const Potential& potential() const { return snapshots_->potential; }
  const std::set<int>& types() const { return snapshots_->present.front(); }
  /// Whether these are the parameters that it was sampled with, as far as they matter to it.
  bool was_sampled_with(std::span<const double> values) const;

  template <class T>
  Reweighted<T> reweighted(std::span<const T> parameters, const T& kelvin) const;

 private:
  /// By snapshot, eV per atom.
  std::vector<double> energies(std::span<const double> values) const;
  std::vector<Dual> energies(std::span<const Dual> parameters) const;
  std::vector<double> own_part(std::span<const double> values) const;
  /// Brings `last_` to these values, with slopes in each of `varied_` if they are wanted.
  void compute(std::span<const double> values, bool with_slopes) const;

  double kelvin_;
  BulkState state_;
  std::shared_ptr<const Snapshots> snapshots_;
  std::vector<Rows> rows_;
  /// The parameters that matter to its elements.
  std::vector<std::size_t> own_parameters_;
  std::vector<double> sampled_energies_;

  /// A cache. A fit asks for the same parameters many times: for each property, and each pass of
  /// Duals.
  struct Evaluation {
    std::vector<double> own_values, energies;
    Matrix<double> slopes;
  };
  mutable std::mutex mutex_;
  mutable std::unique_ptr<SnapshotKernel> kernel_;
  mutable Evaluation last_;
  /// Each parameter that a Dual has been seeded in.
  mutable std::vector<Direction> varied_;
};

/// Rows of a residual that are functions of reweighted ensembles: `rows(parameters)` gives them, in
/// doubles or Duals.
template <class MakeRows>
class ReweightedBlock final : public ResidualBlock {
 public:
  ReweightedBlock(Potential potential, std::set<int> types, std::size_t size, MakeRows rows)
      : potential_(std::move(potential)),
        types_(std::move(types)),
        size_(size),
        rows_(std::move(rows)) {}

  std::size_t size() const override { return size_; }

  double evaluate(const BlockRequest& request) override {
    const std::vector<double> plain = rows_(request.values);
    std::ranges::copy(plain, request.residuals.begin());
    if (!std::isfinite(dot(plain, plain))) return 1;
    if (request.jacobian == nullptr) return 0;
    seeder_.for_each_pass(potential_, request.values, request.directions, types_,
                          [&](std::span<const Dual> duals, std::span<const std::size_t> columns) {
                            std::size_t row = request.first_row;
                            for (const Dual& value : rows_(duals)) {
                              for (std::size_t lane = 0; lane < columns.size(); ++lane)
                                (*request.jacobian)(row, columns[lane]) = value.partials[lane];
                              ++row;
                            }
                          });
    return 0;
  }

 private:
  Potential potential_;
  std::set<int> types_;
  std::size_t size_;
  MakeRows rows_;
  Seeder seeder_;
};

template <class MakeRows>
std::unique_ptr<ResidualBlock> reweighted_block(Potential potential, std::set<int> types,
                                                std::size_t size, MakeRows rows) {
  return std::make_unique<ReweightedBlock<MakeRows>>(std::move(potential), std::move(types), size,
                                                     std::move(rows));
}

/// Appends a row for each snapshot, which keeps the parameters where reweighting holds: a spread of
/// one in the exponents adds `cost` to the residual. These rows are zero at the parameters that
/// were sampled, so they slow a fit down without changing where it settles.
template <class T>
void add_restraint(std::vector<T>& rows, const Reweighted<T>& reweighted, double cost) {
  const double scale = std::sqrt(cost / static_cast<double>(reweighted.exponents.size()));
  for (const T& exponent : reweighted.exponents) rows.push_back(scale * exponent);
}

}  // namespace bornfit
