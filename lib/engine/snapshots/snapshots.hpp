#pragma once

#include "lib/engine/interface/snapshot.hpp"

namespace bornfit {

/// A neighbour list for each configuration. They are far larger than the data, so only the first
/// 200 MB of them are kept, and the others are made anew whenever they are needed.
template <class List>
class NeighbourLists {
 public:
  NeighbourLists(std::size_t count, std::function<List(std::size_t)> make,
                 std::size_t (*bytes_of)(const List&))
      : make_(std::move(make)) {
    constexpr std::size_t most_bytes = 200'000'000;
    for (std::size_t bytes = 0; kept_.size() < count && bytes < most_bytes;)
      bytes += bytes_of(kept_.emplace_back(make_(kept_.size())));
  }

  /// `spare` holds the result if it was not kept.
  const List& of(std::size_t configuration, std::optional<List>& spare) const {
    return configuration < kept_.size() ? kept_[configuration]
                                        : spare.emplace(make_(configuration));
  }

 private:
  std::function<List(std::size_t)> make_;
  std::vector<List> kept_;
};

/// For the whole potential, each term in the fastest way that it offers.
SnapshotKernelFactory snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots);

/// For pair functions and one embedding, from tables.
SnapshotKernelFactory radial_snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots,
                                              const EamFunctions& functions);

/// For any terms: the snapshots' potential, or a part of it.
SnapshotKernelFactory general_snapshot_kernels(const std::shared_ptr<const Snapshots>& snapshots,
                                               const Potential& potential);

}  // namespace bornfit
