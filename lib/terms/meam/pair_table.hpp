#pragma once

#include "lib/autodiff/lane_rows.hpp"
#include "lib/terms/meam/functions.hpp"

namespace bornfit::meam {

/// φ(r) and φ′(r) from quintic pieces, each made when it is first needed. A piece that misses the
/// formula by more than about 10⁻¹¹, as one across a kink does, is not used.
class PairTable {
 public:
  /// `functions` must outlive it.
  explicit PairTable(const Functions<double>& functions);

  template <InLanes N>
  Sloped<N> at(int first, int second, const N& r) {
    const Curve& curve = curves_[first * functions_.setup().size() + second];
    const TablePlace<N> place(r * curve.inverse_step, most_pieces + 0.5);
    bool ready = true;
#pragma GCC unroll 8
    for (int lane = 0; lane < N::width; ++lane)
      ready = ready &&
              (curve.has(place.interval(lane)) || prepare(first, second, place.interval(lane)));
    if (!ready) [[unlikely]]
      return exactly(first, second, r);
    const auto four_from = [&](int k) {
      return from_rows<N>(
          [&](int lane) { return simd::load(&curve.pieces[place.interval(lane)].c[k]); });
    };
    const std::array<N, 4> low = four_from(0), high = four_from(2);
    return Piece::quintic<N>({low[0], low[1], low[2], low[3], high[2], high[3]}, place.fraction(),
                             curve.inverse_step);
  }

 private:
  enum class State { empty, ready, unfit };
  struct Piece {
    std::array<double, 6> c{};
    State state = State::empty;

    template <class N>
    static Sloped<N> quintic(const std::array<N, 6>& c, const N& x, double inverse_step) {
      N value = c[5], slope{};
#pragma GCC unroll 5
      for (int k = 4; k >= 0; --k) {
        slope = slope * x + value;
        value = value * x + c[k];
      }
      return {value, inverse_step * slope};
    }
  };
  struct Curve {
    double inverse_step = 0;
    std::vector<Piece> pieces;

    bool has(std::size_t index) const {
      return index < pieces.size() && pieces[index].state == State::ready;
    }
  };
  static constexpr int most_pieces = 1 << 14;

  /// Whether the piece can be used.
  [[gnu::noinline]] bool prepare(int first, int second, std::size_t index);

  template <InLanes N>
  [[gnu::noinline]] Sloped<N> exactly(int first, int second, const N& r) const {
    return with_slope([&](const Jet<double>& x) { return functions_.pair(first, second, x.value); },
                      r);
  }

  const Functions<double>& functions_;
  std::vector<Curve> curves_;
};

}  // namespace bornfit::meam
