#include "lib/terms/meam/pair_table.hpp"

namespace bornfit::meam {

PairTable::PairTable(const Functions<double>& functions) : functions_(functions) {
  // A knot falls on rₑ, where Rose's energy may have a kink in its third derivative.
  constexpr double pieces_in_bond = 256;
  const Setup& setup = functions.setup();
  for (const Pair& pair : setup.pairs) {
    curves_.push_back(
        {pieces_in_bond / std::abs(setup.bond_length(functions.parameters(), pair)), {}});
  }
}

bool PairTable::prepare(int first, int second, std::size_t index) {
  if (index == 0 || index >= most_pieces) return false;
  Curve& curve = curves_[first * functions_.setup().size() + second];
  if (index >= curve.pieces.size()) curve.pieces.resize(2 * index);
  Piece& piece = curve.pieces[index];
  if (piece.state != State::empty) return piece.state == State::ready;

  const double step = 1 / curve.inverse_step;
  const auto exact = [&](double x) {
    return functions_.pair(first, second, (static_cast<double>(index) + x) * step);
  };
  const Jet<double> left = exact(0);
  const Jet<double> right = exact(1);
  std::array<double, 6>& c = piece.c;
  c = {left.value, step * left.first, 0.5 * step * step * left.second};
  // What the quadratic misses at the right end.
  const double value = right.value - c[0] - c[1] - c[2];
  const double slope = step * right.first - c[1] - 2 * c[2];
  const double curvature = step * step * right.second - 2 * c[2];
  c[3] = 10 * value - 4 * slope + 0.5 * curvature;
  c[4] = -15 * value + 7 * slope - curvature;
  c[5] = 6 * value - 3 * slope + 0.5 * curvature;

  constexpr double probe = 0.4;
  const auto [at_probe, slope_at_probe] = Piece::quintic(c, probe, curve.inverse_step);
  const Jet<double> error = Jet<double>{at_probe, slope_at_probe} - exact(probe);
  const bool close =
      std::abs(error.value) + step * std::abs(error.first) < 1e-11 * (1 + std::abs(left.value));
  piece.state = close ? State::ready : State::unfit;
  return close;
}

}  // namespace bornfit::meam
