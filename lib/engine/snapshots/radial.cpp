// Pair functions and an embedding on fixed configurations. Each trial tabulates the functions, and
// their derivatives four parameters at a time, so that a pair costs a look-up and no formula.
#include <numeric>

#include "lib/engine/kernels/radial_derivatives.hpp"
#include "lib/engine/snapshots/snapshots.hpp"

namespace bornfit {
namespace {

/// Of the tables, Å.
constexpr double table_step = 0.01;
/// Of the tables, relative to one more than the slope: far below the noise of any data.
constexpr double table_tolerance = 1e-5;

struct PairLists {
  PairLists(const std::shared_ptr<const Snapshots>& snapshots, double radius)
      : pairs(
            snapshots->configurations.size(),
            [=](std::size_t k) {
              return FixedPairs(snapshots->configurations[k].structure, snapshots->types[k], radius,
                                table_step);
            },
            [](const FixedPairs& list) {
              return list.other.size() *
                     (2 * sizeof(int) + sizeof(FixedPairs::Place) + sizeof(Vec3));
            }) {
    const int end = static_cast<int>(radius / table_step) + 2;
    int first = end - 1;
    std::optional<FixedPairs> spare;
    for (std::size_t k = 0; k < snapshots->configurations.size(); ++k) {
      for (const int interval : pairs.of(k, spare).intervals) first = std::min(first, interval);
    }
    grid = {table_step, first, end - first};
  }

  NeighbourLists<FixedPairs> pairs;
  RadialGrid grid;
};

/// Each of them once, with a type that a structure must have for it to matter.
std::vector<NamedFunction> list_functions(const EamFunctions& group, std::span<const int> types) {
  using Role = NamedFunction::Role;
  std::vector<NamedFunction> listed;
  const auto add = [&](Role role, int type, const Function* function) {
    if (std::ranges::count(listed, function, &NamedFunction::function) == 0)
      listed.push_back({role, "", {type}, function});
  };
  for (const int i : types) {
    if (group.embedding != nullptr && (*group.embedding)[i])
      add(Role::embedding, i, &*(*group.embedding)[i]);
    for (const int j : types) {
      for (const Function* function : pair_functions(group, i, j)) add(Role::pair, j, function);
      for (const Function* function : density_functions(group, i, j))
        add(Role::density, j, function);
    }
  }
  return listed;
}

class RadialSnapshots final : public SnapshotKernel {
 public:
  RadialSnapshots(std::shared_ptr<const Snapshots> snapshots, EamFunctions group,
                  std::shared_ptr<ListsByReach<PairLists>> all_lists)
      : snapshots_(std::move(snapshots)),
        all_lists_(std::move(all_lists)),
        group_(std::move(group)),
        functions_(list_functions(group_, snapshots_->all_types)) {}

  void prepare(const SnapshotRequest& request, std::size_t workers) override {
    workers_.resize(workers);
    lists_ = &all_lists_->covering(radial_cutoff(group_, request.values, snapshots_->all_types),
                                   [&](double radius) { return PairLists(snapshots_, radius); });
    tables_.emplace(group_, request.values, snapshots_->all_types, lists_->grid, table_tolerance);
    passes_.clear();
    if (request.jacobian == nullptr) return;
    for (const NamedFunction& named : functions_) add_passes(named, request);
    for (Pass& pass : passes_) {
      if (pass.function.named.role != NamedFunction::Role::embedding)
        pass.function.tabulate(*tables_, table_tolerance);
    }
  }

  double add(const Rows& rows, const SnapshotRequest& request, std::size_t index) override {
    Worker& worker = workers_[index];
    std::optional<FixedPairs> spare;
    const FixedPairs& pairs = lists_->pairs.of(rows.configuration, spare);
    const Structure& structure = snapshots_->configurations[rows.configuration].structure;
    for_each_row(rows, structure, compute(pairs, rows.with_stress, worker),
                 [&](std::size_t row, double value) { request.predictions[row] += value; });
    for (const Pass& pass : passes_) {
      if (!snapshots_->present[rows.configuration].contains(pass.function.named.types[0])) continue;
      for_each_row(rows, structure,
                   differentiate_radial_terms(*tables_, pairs, worker.values, pass.function,
                                              rows.with_stress, worker.derivatives),
                   [&](std::size_t row, const simd::Quad& value) {
                     double* entries = request.jacobian->row(request.first_row + row).data();
                     for (std::size_t lane = 0; lane < pass.columns.size(); ++lane)
                       entries[pass.columns[lane]] += value.lane[lane];
                   });
    }
    return 0;
  }

 private:
  /// Up to four columns of the Jacobian, as far as they act through one function.
  struct Pass {
    FunctionDerivatives function;
    std::vector<std::size_t> columns;
  };

  struct Worker {
    RadialWork values;
    RadialDerivativeWork derivatives;
    CloudSums sums;
    std::vector<double> gradient;
  };

  void add_passes(const NamedFunction& named, const SnapshotRequest& request) {
    const std::pair<std::size_t, std::size_t> range = named.function->parameter_range();
    const auto matters = [&](const Direction::Part& part) {
      return part.parameter >= range.first && part.parameter < range.second;
    };
    Pass* pass = nullptr;
    for (std::size_t column = 0; column < request.directions.size(); ++column) {
      if (std::ranges::none_of(request.directions[column].parts, matters)) continue;
      if (pass == nullptr || pass->columns.size() == simd::lanes) {
        pass = &passes_.emplace_back(Pass{{named, {request.values.begin(), request.values.end()}}});
      }
      for (const Direction::Part& part : request.directions[column].parts) {
        pass->function.parameters[part.parameter].partials[pass->columns.size()] += part.slope;
      }
      pass->columns.push_back(column);
    }
  }

  SnapshotOutput<double> compute(const FixedPairs& pairs, bool with_virial, Worker& worker) const {
    CloudSums& sums = worker.sums;
    sums.energies.assign(pairs.types.size(), 0);
    sums.gradient.assign(pairs.types.size(), {});
    sums.virial = {};
    add_radial_terms(*tables_, pairs, with_virial, worker.values, sums);
    worker.gradient.resize(3 * pairs.types.size());
    for (std::size_t i = 0; i < pairs.types.size(); ++i) {
      for (int axis = 0; axis < 3; ++axis)
        worker.gradient[3 * i + axis] = sums.gradient[i].lane[axis];
    }
    return {std::accumulate(sums.energies.begin(), sums.energies.end(), 0.0), worker.gradient,
            to_voigt(sums.virial)};
  }

  std::shared_ptr<const Snapshots> snapshots_;
  std::shared_ptr<ListsByReach<PairLists>> all_lists_;
  EamFunctions group_;
  std::vector<NamedFunction> functions_;

  const PairLists* lists_ = nullptr;
  std::optional<RadialTables> tables_;
  std::vector<Pass> passes_;
  std::vector<Worker> workers_;
};

}  // namespace

SnapshotKernelFactory radial_snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots,
                                              const EamFunctions& functions) {
  const auto lists = std::make_shared<ListsByReach<PairLists>>(
      radial_cutoff(functions, snapshots->potential.values(), snapshots->all_types));
  return [=] { return std::make_unique<RadialSnapshots>(snapshots, functions, lists); };
}

}  // namespace bornfit
