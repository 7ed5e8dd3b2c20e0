#pragma once

#include <cstddef>
#include <span>

namespace bornfit {

/// Processes that run the same fit in step and share out its work, as MPI's ranks do.
class Ranks {
 public:
  virtual ~Ranks() = default;
  virtual std::size_t size() const = 0;
  virtual std::size_t rank() const = 0;
  /// Replaces each number by its sum over the ranks, all of which must call this. If each number is
  /// zero on all ranks but one, the sum is exact.
  virtual void sum(std::span<double> numbers) = 0;

  bool owns(std::size_t task) const { return task % size() == rank(); }
};

}  // namespace bornfit
