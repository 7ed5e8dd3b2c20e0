#pragma once

#include "lib/terms/meam/functions.hpp"

namespace bornfit::meam {

/// φ(r) and φ′(r) from quintic pieces, each made when it is first needed. A piece that misses the
/// formula by more than about 10⁻¹¹, as one across a kink does, is not used.
class PairTable {
 public:
  /// `functions` must outlive it.
  explicit PairTable(const Functions<double>& functions);

  /// For r below the cutoff. The second derivative is left out.
  Jet<double> at(int first, int second, double r) {
    Curve& curve = curves_[first * functions_.setup().size() + second];
    const double position = r * curve.inverse_step;
    const auto index = static_cast<std::size_t>(position);
    if (index >= curve.pieces.size() || curve.pieces[index].state != State::ready) {
      if (!prepare(first, second, index)) return functions_.pair(first, second, r);
    }
    return curve.pieces[index].at(position - static_cast<double>(index), curve.inverse_step);
  }

 private:
  enum class State { empty, ready, unfit };
  struct Piece {
    std::array<double, 6> c{};
    State state = State::empty;

    Jet<double> at(double x, double inverse_step) const {
      return {
          c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * c[5])))),
          inverse_step * (c[1] + x * (2 * c[2] + x * (3 * c[3] + x * (4 * c[4] + x * 5 * c[5]))))};
    }
  };
  struct Curve {
    double inverse_step = 0;
    std::vector<Piece> pieces;
  };

  /// Whether the piece can be used.
  bool prepare(int first, int second, std::size_t index);

  const Functions<double>& functions_;
  std::vector<Curve> curves_;
};

}  // namespace bornfit::meam
