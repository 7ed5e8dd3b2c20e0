#include "lib/engine/far_field/expansions.hpp"

#include <algorithm>
#include <complex>

#include "lib/autodiff/pack.hpp"
#include "support/matrix.hpp"

namespace bornfit {
namespace {

using simd::Pack;
using Block = Translation::Block;

constexpr std::size_t largest_expansion = expansion_size(highest_expansion_order);

/// Where the cosine of degree n and order m stands. The sine follows it.
constexpr int term_at(int n, int m) { return n * (n + 1) + 2 * m; }

double parity(int n) { return n % 2 == 0 ? 1 : -1; }
double factorial(int n) {
  static constexpr auto table = [] {
    std::array<double, 2 * highest_expansion_order + 1> products{1};
    for (int k = 1; k < std::ssize(products); ++k) products[k] = k * products[k - 1];
    return products;
  }();
  return table[n];
}
double binomial(int n, int k) { return factorial(n) / (factorial(k) * factorial(n - k)); }

/// Legendre's recurrence is S(n) = a z S(n − 1) − b r² S(n − 2). These are a and b at term_at(n,
/// m), or for n = m the factor in S(m, m) = a (x + iy) S(m − 1, m − 1).
const std::array<double, largest_expansion> legendre_factors = [] {
  std::array<double, largest_expansion> factors{};
  for (int m = 0; m <= highest_expansion_order; ++m) {
    factors[term_at(m, m)] = m < 2 ? 1 : std::sqrt(1 - 0.5 / m);
    for (int n = m + 1; n <= highest_expansion_order; ++n) {
      const double norm = std::sqrt(n * n - m * m);
      factors[term_at(n, m)] = (2 * n - 1) / norm;
      factors[term_at(n, m) + 1] = std::sqrt((n - 1) * (n - 1) - m * m) / norm;
    }
  }
  return factors;
}();

/// Calls visit(term, cosine, sine) with `weight` times each harmonic, for a pack of points. The
/// lanes past the last point are zero.
template <class Visit>
void for_each_harmonic(int order, const PointArrays& points, std::size_t first, const Pack& weight,
                       Visit visit) {
  const auto real = Pack{0, 1, 2, 3} < static_cast<double>(points.count - first);
  const Pack x = real ? simd::load(points.x + first) : Pack{};
  const Pack y = real ? simd::load(points.y + first) : Pack{};
  const Pack z = real ? simd::load(points.z + first) : Pack{};
  const Pack squared = x * x + y * y + z * z;
  Pack cosine = real ? weight : Pack{};
  Pack sine{};
  for (int m = 0; m <= order; ++m) {
    if (m > 0) {
      const double factor = legendre_factors[term_at(m, m)];
      const Pack turned = factor * (cosine * x - sine * y);
      sine = factor * (sine * x + cosine * y);
      cosine = turned;
    }
    visit(term_at(m, m), cosine, sine);
    Pack lower{};
    Pack polynomial = simd::broadcast(1);
    for (int n = m + 1; n <= order; ++n) {
      const double* factors = &legendre_factors[term_at(n, m)];
      const Pack next = (factors[0] * z) * polynomial - (factors[1] * squared) * lower;
      lower = polynomial;
      polynomial = next;
      visit(term_at(n, m), polynomial * cosine, polynomial * sine);
    }
  }
}

/// Wigner's d matrix for half a unit more of angular momentum, with m descending (Risbo, J. Geodesy
/// 70, 383, 1996).
Matrix<double> next_wigner(const Matrix<double>& last, double angle) {
  const std::size_t size = last.rows();
  const double cosine = std::cos(angle / 2) / static_cast<double>(size);
  const double sine = std::sin(angle / 2) / static_cast<double>(size);
  const auto root = [](std::size_t n) { return std::sqrt(static_cast<double>(n)); };
  Matrix<double> next(size + 1, size + 1);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < size; ++k) {
      next(i, k) += root((size - i) * (size - k)) * cosine * last(i, k);
      next(i, k + 1) -= root((size - i) * (k + 1)) * sine * last(i, k);
      next(i + 1, k) += root((i + 1) * (size - k)) * sine * last(i, k);
      next(i + 1, k + 1) += root((i + 1) * (k + 1)) * cosine * last(i, k);
    }
  }
  return next;
}

/// By degree: the turn about y that takes a line at this polar angle onto z.
std::vector<Block> polar_turns(int order, double angle) {
  std::vector<Block> blocks;
  Matrix<double> wigner(1, 1);
  wigner(0, 0) = 1;
  for (int n = 1; n <= order; ++n) {
    wigner = next_wigner(next_wigner(wigner, angle), angle);
    Block& block = blocks.emplace_back();
    for (int m = 0; m <= n; ++m) {
      block.terms.push_back(term_at(n, m));
      for (int k = 0; k <= n; ++k) {
        const double scale = parity(m) / std::sqrt((m == 0 ? 2 : 1) * (k == 0 ? 2 : 1));
        const double alike = parity(k) * wigner(n - k, n - m);
        const double opposite = wigner(n + k, n - m);
        block.matrix.push_back({scale * (alike + opposite), scale * (alike - opposite)});
      }
    }
  }
  return blocks;
}

Block transposed(Block block) {
  const std::size_t size = block.terms.size();
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < i; ++k)
      std::swap(block.matrix[i * size + k], block.matrix[k * size + i]);
  }
  return block;
}

/// What the term of degree `from` adds to that of degree `to`, both of order m, in a shift along z.
double axial_shift(Translation::Kind kind, double length, int m, int to, int from) {
  const auto to_parent = [&](int parent, int child) {
    if (child > parent) return 0.0;
    return std::sqrt(binomial(parent + m, child + m) * binomial(parent - m, child - m)) *
           std::pow(length / 4, parent - child) * std::pow(0.5, child);
  };
  if (kind == Translation::Kind::to_parent) return to_parent(to, from);
  if (kind == Translation::Kind::to_child) return to_parent(from, to) / 2;
  return parity(to + m) * factorial(to + from) / std::pow(length, to + from + 1) /
         std::sqrt(factorial(to - m) * factorial(to + m) * factorial(from - m) *
                   factorial(from + m));
}

/// Expansions are translated side by side, one to a lane, in so many packs.
constexpr std::size_t batch_packs = 2;
constexpr std::size_t batch_lanes = batch_packs * simd::lanes;
struct alignas(64) BatchTerm {
  Pack packs[batch_packs];  // NOLINT(modernize-avoid-c-arrays)
};

void multiply_in_place(const Block& block, BatchTerm* terms) {
  std::array<BatchTerm, 2 * (highest_expansion_order + 1)> before;  // NOLINT(*-member-init)
  const std::size_t size = block.terms.size();
  for (std::size_t k = 0; k < size; ++k) {
#pragma GCC unroll 4
    for (std::size_t c = 0; c < 4; ++c)
      before[2 * k + c / 2].packs[c % 2] = terms[block.terms[k] + c / 2].packs[c % 2];
  }
  const std::array<double, 2>* element = block.matrix.data();
  for (const int term : block.terms) {
    Pack first_cosines{}, second_cosines{}, first_sines{}, second_sines{};
    for (std::size_t k = 0; k < size; ++k, ++element) {
      first_cosines += (*element)[0] * before[2 * k].packs[0];
      second_cosines += (*element)[0] * before[2 * k].packs[1];
      first_sines += (*element)[1] * before[2 * k + 1].packs[0];
      second_sines += (*element)[1] * before[2 * k + 1].packs[1];
    }
    terms[term].packs[0] = first_cosines;
    terms[term].packs[1] = second_cosines;
    terms[term + 1].packs[0] = first_sines;
    terms[term + 1].packs[1] = second_sines;
  }
}

/// Turns the axes of one pack of expansions about z, each by its own angle.
void turn_about_z(int order, const Pack& cosine, const Pack& sine, BatchTerm* terms,
                  std::size_t pack) {
  Pack real = cosine;
  Pack imaginary = sine;
  for (int m = 1; m <= order; ++m) {
    for (int n = m; n <= order; ++n) {
      const Pack first = terms[term_at(n, m)].packs[pack];
      const Pack second = terms[term_at(n, m) + 1].packs[pack];
      terms[term_at(n, m)].packs[pack] = first * real + second * imaginary;
      terms[term_at(n, m) + 1].packs[pack] = second * real - first * imaginary;
    }
    const Pack next = real * cosine - imaginary * sine;
    imaginary = imaginary * cosine + real * sine;
    real = next;
  }
}

BORNFIT_VECTORISED void translate_batch(int order, std::span<const Block> blocks,
                                        std::span<const Translation::Move> moves,
                                        const double* sources, double* targets) {
  std::array<BatchTerm, largest_expansion> terms;  // NOLINT(*-member-init)
  const std::size_t size = expansion_size(order);
  BatchTerm cosines{}, sines{};
  for (std::size_t pack = 0; pack < batch_packs; ++pack) {
    // Spare lanes repeat the last move, and are dropped at the end.
    std::array<const double*, simd::lanes> from{};
    Pack x{}, y{};
    for (int lane = 0; lane < simd::lanes; ++lane) {
      const Translation::Move& move = moves[std::min(pack * simd::lanes + lane, moves.size() - 1)];
      from[lane] = sources + move.source;
      x[lane] = move.offset.x == 0 && move.offset.y == 0 ? 1 : move.offset.x;
      y[lane] = move.offset.y;
    }
    for (std::size_t k = 0; k < size; k += simd::lanes) {
      Pack a = simd::load(from[0] + k), b = simd::load(from[1] + k);
      Pack c = simd::load(from[2] + k), d = simd::load(from[3] + k);
      simd::transpose(a, b, c, d);
      terms[k].packs[pack] = a;
      terms[k + 1].packs[pack] = b;
      terms[k + 2].packs[pack] = c;
      terms[k + 3].packs[pack] = d;
    }
    for (std::size_t k = term_at(order + 1, 0); k < size; ++k) terms[k].packs[pack] = Pack{};
    const Pack per_length = 1.0 / simd::sqrt(x * x + y * y);
    cosines.packs[pack] = x * per_length;
    sines.packs[pack] = y * per_length;
    turn_about_z(order, cosines.packs[pack], sines.packs[pack], terms.data(), pack);
  }
  for (const Block& block : blocks) multiply_in_place(block, terms.data());
  for (std::size_t pack = 0; pack * simd::lanes < moves.size(); ++pack) {
    turn_about_z(order, cosines.packs[pack], -sines.packs[pack], terms.data(), pack);
    const auto own = moves.subspan(pack * simd::lanes);
    for (std::size_t k = 0; k < size; k += simd::lanes) {
      Pack a = terms[k].packs[pack], b = terms[k + 1].packs[pack];
      Pack c = terms[k + 2].packs[pack], d = terms[k + 3].packs[pack];
      simd::transpose(a, b, c, d);
      simd::add_to(targets + own[0].target + k, a);
      if (own.size() > 1) simd::add_to(targets + own[1].target + k, b);
      if (own.size() > 2) simd::add_to(targets + own[2].target + k, c);
      if (own.size() > 3) simd::add_to(targets + own[3].target + k, d);
    }
  }
}

BORNFIT_VECTORISED void sum_multipoles(int order, const PointArrays& points, const double* charges,
                                       double* multipoles) {
  std::array<BatchTerm, largest_expansion / 2> sums;  // NOLINT(*-member-init)
  const int count = term_at(order + 1, 0);
  std::fill_n(sums.begin(), count / 2, BatchTerm{});
  for (std::size_t first = 0; first < points.count; first += simd::lanes) {
    for_each_harmonic(order, points, first, simd::load(charges + first),
                      [&](unsigned term, const Pack& cosine, const Pack& sine) {
                        sums[term / 2].packs[0] += cosine;
                        sums[term / 2].packs[1] += sine;
                      });
  }
  for (int k = 0; k < count; ++k) multipoles[k] += simd::sum(sums[k / 2].packs[k % 2]);
}

BORNFIT_VECTORISED void sum_local_values(int order, const PointArrays& points, const double* local,
                                         double factor, double* values) {
  for (std::size_t first = 0; first < points.count; first += simd::lanes) {
    Pack even{}, odd{};
    for_each_harmonic(order, points, first, simd::broadcast(factor),
                      [&](int term, const Pack& cosine, const Pack& sine) {
                        even += local[term] * cosine;
                        odd += local[term + 1] * sine;
                      });
    const Pack sum = even + odd;
    const std::size_t count = std::min<std::size_t>(simd::lanes, points.count - first);
    for (std::size_t lane = 0; lane < count; ++lane) values[first + lane] += sum[lane];
  }
}

}  // namespace

void add_multipoles(int order, const PointArrays& points, const double* charges,
                    double* multipoles) {
  sum_multipoles(order, points, charges, multipoles);
}

void add_local_values(int order, const PointArrays& points, const double* local, double factor,
                      double* values) {
  sum_local_values(order, points, local, factor, values);
}

// ∂/∂z lowers the degree of a harmonic. ∂/∂x ± i ∂/∂y do so too, and change its order by ±1.
std::vector<double> local_gradient(int order, const double* local) {
  using Complex = std::complex<double>;
  const std::size_t size = expansion_size(order);
  std::vector<double> gradient(3 * size);
  for (int n = 1; n <= order; ++n) {
    const auto add = [&](std::size_t axis, int m, const Complex& part) {
      if (m < 0 || m >= n) return;
      gradient[axis * size + term_at(n - 1, m)] += part.real();
      gradient[axis * size + term_at(n - 1, m) + 1] += part.imag();
    };
    for (int m = 0; m <= n; ++m) {
      const Complex own{local[term_at(n, m)], m == 0 ? 0 : local[term_at(n, m) + 1]};
      const Complex raised = -std::sqrt((n - m) * (n - m - 1) * (m == 0 ? 0.5 : 0.25)) * own;
      const Complex lowered = std::sqrt((n + m) * (n + m - 1) * (m == 1 ? 0.5 : 0.25)) * own;
      add(0, m + 1, raised);
      add(0, m - 1, lowered);
      add(1, m + 1, {-raised.imag(), raised.real()});
      add(1, m - 1, {lowered.imag(), -lowered.real()});
      add(2, m, std::sqrt(n * n - m * m) * own);
    }
  }
  return gradient;
}

Translation::Translation(Kind kind, const IntVec3& offset, int order) : order_(order) {
  const Vec3 line = offset.cast<double>();
  const std::vector<Block> turns =
      polar_turns(order, std::atan2(std::hypot(line.x, line.y), line.z));
  blocks_ = turns;
  for (int m = 0; m <= order; ++m) {
    Block& block = blocks_.emplace_back();
    for (int to = m; to <= order; ++to) {
      block.terms.push_back(term_at(to, m));
      for (int from = m; from <= order; ++from) {
        const double element = axial_shift(kind, norm(line), m, to, from);
        block.matrix.push_back({element, element});
      }
    }
  }
  for (const Block& turn : turns) blocks_.push_back(transposed(turn));
}

void Translation::apply(std::span<const Move> moves, const double* sources, double* targets) const {
  for (std::size_t first = 0; first < moves.size(); first += batch_lanes) {
    translate_batch(order_, blocks_,
                    moves.subspan(first, std::min(batch_lanes, moves.size() - first)), sources,
                    targets);
  }
}

}  // namespace bornfit
