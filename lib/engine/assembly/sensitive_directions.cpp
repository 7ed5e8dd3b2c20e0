#include "lib/engine/assembly/sensitive_directions.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/matrix.hpp"

namespace bornfit {
namespace {

thread_local SensitiveDirections* innermost_directions = nullptr;

}  // namespace

SensitiveDirections::SensitiveDirections(std::size_t parameters, std::size_t most)
    : covered_(parameters), most_(most), outer_(std::exchange(innermost_directions, this)) {}

SensitiveDirections::~SensitiveDirections() { innermost_directions = outer_; }

SensitiveDirections* SensitiveDirections::wanted() {
  return innermost_directions != nullptr && !innermost_directions->given_up_ ? innermost_directions
                                                                             : nullptr;
}

bool SensitiveDirections::add(std::size_t first, std::span<const double> gradient, double size) {
  constexpr double rounding = 1e-11;
  if (given_up_) return false;
  std::fill_n(covered_.begin() + static_cast<long>(first), gradient.size(), true);
  std::vector<double> rest(covered_.size());
  std::ranges::copy(gradient, rest.begin() + static_cast<long>(first));
  size = std::max(size, std::sqrt(dot(rest, rest)));
  // The second sweep takes out the rounding errors of the first.
  for (int sweep = 0; sweep < 2; ++sweep) {
    for (const std::vector<double>& unit : basis_) {
      const double part = dot(unit, rest);
      for (std::size_t k = 0; k < rest.size(); ++k) rest[k] -= part * unit[k];
    }
  }
  const double length = std::sqrt(dot(rest, rest));
  if (length <= rounding * size) return false;
  if (!std::isfinite(length) || basis_.size() == most_) {
    give_up();
    return false;
  }
  for (double& entry : rest) entry /= length;
  basis_.push_back(std::move(rest));
  return true;
}

void SensitiveDirections::give_up() {
  given_up_ = true;
  basis_.clear();
  covered_.assign(covered_.size(), false);
}

}  // namespace bornfit
