#pragma once

#include <mutex>

#include "lib/engine/interface/potential.hpp"
#include "support/matrix.hpp"
#include "support/units.hpp"

namespace bornfit {

/// Configurations, with their atoms as types of one potential.
struct Snapshots {
  Snapshots(Potential given_potential, std::vector<Configuration> given);
  /// Without a copy, for configurations that `given_owner` keeps alive or that outlive this.
  Snapshots(Potential given_potential, std::span<const Configuration> given,
            std::shared_ptr<const void> given_owner);

  Potential potential;
  std::span<const Configuration> configurations;
  std::shared_ptr<const void> owner;
  /// By configuration: the type of each atom, and the types that occur.
  std::vector<std::vector<int>> types;
  std::vector<std::set<int>> present;
  /// Those that occur anywhere, ascending.
  std::vector<int> all_types;

 private:
  Snapshots(Potential given_potential,
            const std::shared_ptr<const std::vector<Configuration>>& given)
      : Snapshots(std::move(given_potential), *given, given) {}
};

/// What a potential gives for one configuration. X is a number, or four derivatives of it.
template <class X>
struct SnapshotOutput {
  X energy{};
  /// ∂E/∂x, three numbers for each atom in turn.
  std::span<const X> gradient;
  /// ∂E/∂ε in Voigt order.
  std::array<X, 6> virial{};
};

/// Where one configuration's predictions go: its energy per atom (eV), then its forces (eV/Å) if
/// wanted, then its stress (GPa) if wanted.
struct Rows {
  std::size_t configuration = 0;
  /// Within the block.
  std::size_t first = 0;
  std::size_t force_count = 0;
  bool with_stress = false;

  std::size_t size() const { return 1 + force_count + (with_stress ? 6 : 0); }
};

/// Calls put(row, value) for each of the rows.
template <class X, class Put>
void for_each_row(const Rows& rows, const Structure& structure, const SnapshotOutput<X>& outcome,
                  Put put) {
  std::size_t row = rows.first;
  put(row++, outcome.energy * (1.0 / static_cast<double>(structure.size())));
  for (std::size_t k = 0; k < rows.force_count; ++k) put(row++, -outcome.gradient[k]);
  for (std::size_t v = 0; rows.with_stress && v < 6; ++v) {
    put(row++, outcome.virial[v] * (units::gigapascal / structure.volume()));
  }
}

/// One trial of a fit.
struct SnapshotRequest {
  std::span<const double> values;
  /// By row; to be added to.
  std::span<double> predictions;
  /// If not null, to be added to likewise from `first_row` on. Column k is along directions[k].
  Matrix<double>* jacobian = nullptr;
  std::size_t first_row = 0;
  std::span<const Direction> directions;
};

/// Computes some terms' energies, forces and stresses in fixed configurations, trial after trial.
class SnapshotKernel {
 public:
  virtual ~SnapshotKernel() = default;

  /// Starts a trial, to be shared among this many threads.
  virtual void prepare(const SnapshotRequest& request, std::size_t workers) = 0;
  /// Returns zero, or the penalty for charges or shells that found no minimum.
  virtual double add(const Rows& rows, const SnapshotRequest& request, std::size_t worker) = 0;
};

/// Neighbour lists for any cutoff that a fit tries. How far they reach depends on that cutoff
/// alone, and not on earlier trials, so the rounding of a result does not either.
template <class Lists>
class ListsByReach {
 public:
  explicit ListsByReach(double starting_cutoff) : least_(starting_cutoff) {}

  /// Calls make(radius) if there are none yet.
  template <class Make>
  const Lists& covering(double cutoff, Make make) {
    constexpr double stride = 0.5;
    const int level = cutoff > least_ ? static_cast<int>(std::ceil((cutoff - least_) / stride)) : 0;
    const std::lock_guard lock(mutex_);
    if (!lists_.contains(level)) lists_.emplace(level, make(least_ + stride * level));
    return lists_.at(level);
  }

 private:
  double least_;
  std::mutex mutex_;
  std::map<int, Lists> lists_;
};

}  // namespace bornfit
