#include "lib/engine/snapshots/snapshots.hpp"

#include "lib/engine/kernels/radial_table.hpp"

namespace bornfit {
namespace {

class KernelSum final : public SnapshotKernel {
 public:
  explicit KernelSum(const std::vector<SnapshotKernelFactory>& factories) {
    for (const SnapshotKernelFactory& make : factories) parts_.push_back(make());
  }

  void prepare(const SnapshotRequest& request, std::size_t workers) override {
    for (const auto& part : parts_) part->prepare(request, workers);
  }

  double add(const Rows& rows, const SnapshotRequest& request, std::size_t worker) override {
    double penalty = 0;
    for (const auto& part : parts_) penalty += part->add(rows, request, worker);
    return penalty;
  }

 private:
  std::vector<std::unique_ptr<SnapshotKernel>> parts_;
};

}  // namespace

Snapshots::Snapshots(Potential given_potential, std::vector<Configuration> given)
    : Snapshots(std::move(given_potential),
                std::make_shared<const std::vector<Configuration>>(std::move(given))) {}

Snapshots::Snapshots(Potential given_potential, std::span<const Configuration> given,
                     std::shared_ptr<const void> given_owner)
    : potential(std::move(given_potential)), configurations(given), owner(std::move(given_owner)) {
  const std::vector<std::string>& elements = potential.elements();
  std::set<int> anywhere;
  for (const Configuration& configuration : configurations) {
    std::vector<int>& own = types.emplace_back();
    for (const std::string& element : configuration.structure.elements) {
      const auto found = std::ranges::find(elements, element);
      if (found == elements.end()) {
        throw InputError("{}: has {}, but the potential covers only {}", configuration.place,
                         element, join(elements));
      }
      own.push_back(static_cast<int>(found - elements.begin()));
    }
    present.emplace_back(own.begin(), own.end());
    anywhere.insert(own.begin(), own.end());
  }
  all_types.assign(anywhere.begin(), anywhere.end());
}

SnapshotKernelFactory snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots) {
  const Potential& potential = snapshots->potential;
  // The other terms may act on ions' shells, whose places they help to set.
  if (potential.charge_model() != nullptr) return general_snapshot_kernels(snapshots, potential);
  std::vector<SnapshotKernelFactory> parts;
  for (const EamFunctions& group : radial_groups(potential))
    parts.push_back(radial_snapshot_kernels(snapshots, group));
  std::vector<std::size_t> rest;
  for (std::size_t k = 0; k < potential.terms().size(); ++k) {
    if (SnapshotKernelFactory own = potential.terms()[k]->snapshot_kernels(snapshots)) {
      parts.push_back(std::move(own));
    } else if (!potential.terms()[k]->eam_functions()) {
      rest.push_back(k);
    }
  }
  if (!rest.empty()) parts.push_back(general_snapshot_kernels(snapshots, potential.only(rest)));
  return [parts] { return std::make_unique<KernelSum>(parts); };
}

}  // namespace bornfit
