#pragma once

#include "lib/autodiff/lane_rows.hpp"
#include "lib/engine/kernels/radial_table.hpp"

namespace bornfit {

/// A function as cubics, for several arguments at once. Where a cubic would miss it by 10⁻⁸, the
/// function itself is used. It and the parameters must outlive the table.
class FunctionTable {
 public:
  /// Zero everywhere.
  FunctionTable() = default;
  /// For any distance.
  static FunctionTable of_distance(const Function& function, std::span<const double> parameters);
  /// From −1 to 1.
  static FunctionTable of_cosine(const Function& function, std::span<const double> parameters);

  template <InLanes N>
  Sloped<N> at(const N& x) const {
    const TablePlace<N> place(x * per_step_ - first_, last_);
    const N& t = place.fraction();
    const auto [c0, c1, c2, c3] =
        from_rows<N>([&](int lane) { return cubics_[place.interval(lane)].lane; });
    const N inner = c2 + t * c3;
    const N outer = c1 + t * inner;
    Sloped<N> result{c0 + t * outer, (outer + t * (inner + t * c3)) * per_step_};
    if (any(is_nan(c0))) [[unlikely]]
      result = mended(result, x);
    return result;
  }

 private:
  FunctionTable(const Function& function, std::span<const double> parameters,
                const RadialGrid& grid);

  /// The other lanes keep their cubics, so that no atom's force depends on which share its vector.
  template <InLanes N>
  [[gnu::noinline]] Sloped<N> mended(const Sloped<N>& cubic, const N& x) const {
    const Sloped<N> exact =
        with_slope([&](const Jet<double>& y) { return function_->at(parameters_, y.value); }, x);
    const auto missing = is_nan(cubic.value);
    return {where(missing, exact.value, cubic.value), where(missing, exact.slope, cubic.slope)};
  }

  const Function* function_ = nullptr;
  std::span<const double> parameters_;
  /// The first interval's number on the grid, and the place in the table that none may pass.
  double per_step_ = 0, first_ = 0, last_ = 0;
  std::vector<simd::Quad> cubics_ = std::vector<simd::Quad>(1);
};

}  // namespace bornfit
