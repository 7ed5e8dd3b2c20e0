#pragma once

#include "lib/autodiff/lane_rows.hpp"
#include "lib/engine/assembly/site_energy.hpp"
#include "lib/terms/ace/harmonics.hpp"
#include "lib/terms/ace/polynomial.hpp"

namespace bornfit::ace {

/// Sets every column of a table, and its slope, at r.
template <class N>
void look_up(const RadialTable& table, const N& r, Sloped<N>* result) {
  const std::size_t columns = table.columns();
  const auto [c, start] = table.at(value_of(r));
  const N t = r - start;
  for (std::size_t column = 0; column < columns; ++column) {
    N slope{}, value = slope + c[(RadialTable::powers - 1) * columns + column];
    for (std::size_t k = RadialTable::powers - 1; k-- > 0;) {
      slope = slope * t + value;
      value = value * t + c[k * columns + column];
    }
    result[column] = {value, slope};
  }
}

/// Each lane has its own interval, so vectors run over columns and are then transposed.
template <InLanes N>
void look_up(const RadialTable& table, const N& r, Sloped<N>* result) {
  const std::size_t columns = table.columns();
  std::array<RadialTable::Interval, N::width> intervals;
  for (int lane = 0; lane < N::width; ++lane) intervals[lane] = table.at(r[lane]);
  for (std::size_t column = 0; column < columns; column += simd::lanes) {
    std::array<simd::Quad, N::width> values, slopes;
#pragma GCC unroll 8
    for (int lane = 0; lane < N::width; ++lane) {
      const double* c = intervals[lane].coefficients + column;
      const double t = r[lane] - intervals[lane].start;
      simd::Pack value = simd::load(c + (RadialTable::powers - 1) * columns), slope{};
#pragma GCC unroll 5
      for (std::size_t k = 2; k <= RadialTable::powers; ++k) {
        slope = slope * t + value;
        value = value * t + simd::load(c + (RadialTable::powers - k) * columns);
      }
      values[lane].lane = value;
      slopes[lane].lane = slope;
    }
    const auto value = from_rows<N>([&](int lane) { return values[lane].lane; });
    const auto slope = from_rows<N>([&](int lane) { return slopes[lane].lane; });
#pragma GCC unroll 4
    for (int k = 0; k < simd::lanes; ++k) result[column + k] = {value[k], slope[k]};
  }
}

/// The energy of one atom, E = offset + share · Σ F(ρ) + core, and its derivatives in the bonds.
/// The share falls from 1 to 0 as the core takes over.
template <class N>
class Site {
 public:
  explicit Site(const Setup& setup) : setup_(setup) {
    for (const Centre& centre : setup.centres) {
      for (const Neighbour& neighbour : centre.neighbours)
        columns_ = std::max(columns_, neighbour.table.columns());
      for (auto* array : {&sums_, &slopes_, &density_slopes_})
        array->resize(std::max<std::size_t>(array->size(), centre.sum_count));
      work_.resize(std::max(work_.size(), 2 * centre.branches.size()));
    }
  }

  void make_room(std::size_t bonds) {
    if (radial_.size() <= bonds * columns_) radial_.resize(bonds * columns_ + 1);
  }

  template <class T>
  N energy(int type, const Polynomials<T>& polynomials, std::span<SiteBond<N>> bonds) {
    const Centre& centre = setup_.centres[type];
    add_up(centre, bonds);
    const N expansion = embed(centre, polynomials[type]);
    const auto [share, core] = hand_over(centre, bonds, expansion);
    for (int k = 0; k < centre.sum_count; ++k) slopes_[k] = share * slopes_[k];
    for (std::size_t b = 0; b < bonds.size(); ++b) differentiate(centre, b, bonds[b]);
    return centre.offset + share * expansion + core;
  }

  /// Sets the sums A, and the radial functions of each bond.
  void add_up(const Centre& centre, std::span<const SiteBond<N>> bonds) {
    std::fill_n(sums_.begin(), centre.sum_count, N{});
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      const Neighbour& neighbour = centre.neighbours[bonds[b].type];
      look_up(neighbour.table, bonds[b].r, &radial_[b * columns_]);
      harmonics_.set(bonds[b].direction, neighbour.most_l);
      for (const Channel channel : neighbour.channels) {
        const N& size = radial(b)[channel.column].value;
        const N* y = harmonics_.of(channel.l);
        N* sums = &sums_[channel.first];
        for (int m = 0; m <= 2 * channel.l; ++m) sums[m] += size * y[m];
      }
    }
  }
  const N* sums() const { return sums_.data(); }
  const Sloped<N>* radial(std::size_t bond) const { return &radial_[bond * columns_]; }

  struct Handover {
    N share, core;
  };
  /// Also adds the slopes of share · expansion + core to the bonds, with the expansion held fixed.
  Handover hand_over(const Centre& centre, std::span<SiteBond<N>> bonds, const N& expansion) const {
    return setup_.core == Core::zbl ? hand_over_by_nearest(centre, bonds, expansion)
                                    : hand_over_by_repulsion(centre, bonds, expansion);
  }

 private:
  /// Returns Σ F(ρ), and sets its derivatives in the sums.
  template <class T>
  N embed(const Centre& centre, const std::vector<Polynomial<T>>& densities) {
    N total{};
    std::fill_n(slopes_.begin(), centre.sum_count, N{});
    for (std::size_t density = 0; density < densities.size(); ++density) {
      std::fill_n(density_slopes_.begin(), centre.sum_count, N{});
      const N rho = densities[density].evaluate(sums_.data(), density_slopes_.data(), work_.data());
      const Sloped<N> f = with_slope(centre.embeddings[density], rho);
      total += f.value;
      for (int k = 0; k < centre.sum_count; ++k) slopes_[k] += f.slope * density_slopes_[k];
    }
    return total;
  }

  /// Passes the energy's derivatives in the sums on to a bond.
  void differentiate(const Centre& centre, std::size_t b, SiteBond<N>& bond) {
    const Neighbour& neighbour = centre.neighbours[bond.type];
    harmonics_.set(bond.direction, neighbour.most_l);
    std::fill_n(by_harmonic_.begin(), harmonic_index(neighbour.most_l, neighbour.most_l) + 1, N{});
    N by_r{};
    for (const Channel channel : neighbour.channels) {
      const Sloped<N>& size = radial(b)[channel.column];
      const N* y = harmonics_.of(channel.l);
      const N* slopes = &slopes_[channel.first];
      N* by_y = &by_harmonic_[harmonic_index(channel.l, -channel.l)];
      N by_size{};
      for (int m = 0; m <= 2 * channel.l; ++m) {
        by_size += slopes[m] * y[m];
        by_y[m] += slopes[m] * size.value;
      }
      by_r += by_size * size.slope;
    }
    Vector3<N> by_direction;
    harmonics_.for_each_gradient(
        [&](int k, const Vector3<N>& gradient) { by_direction += by_harmonic_[k] * gradient; });
    bond.by_r += by_r;
    bond.by_direction += by_direction;
  }

  /// Returns the sum of the repulsions, and leaves the slope of each in its bond's work[0].
  static N repel(const Centre& centre, std::span<SiteBond<N>> bonds) {
    N total{};
    for (SiteBond<N>& bond : bonds) {
      const Radial& pair = centre.neighbours[bond.type].radial;
      Sloped<N> repulsion;
      if (pair.core_strength != 0)
        repulsion = with_slope([&](const auto& r) { return pair.repulsion(r); }, bond.r);
      total += repulsion.value;
      bond.work[0] = repulsion.slope;
    }
    return total;
  }

  static Handover hand_over_by_repulsion(const Centre& centre, std::span<SiteBond<N>> bonds,
                                         const N& expansion) {
    const N core = repel(centre, bonds);
    const Sloped<N> share = with_slope(
        [&](const auto& x) { return step_down(x, centre.core_limit, centre.core_width); }, core);
    const N by_core = 1.0 + share.slope * expansion;
    for (SiteBond<N>& bond : bonds) bond.by_r += by_core * bond.work[0];
    return {share.value, core};
  }

  /// The neighbour that is nearest to the inner end of its switch sets the share.
  static Handover hand_over_by_nearest(const Centre& centre, std::span<SiteBond<N>> bonds,
                                       const N& expansion) {
    const auto gap_of = [&](const SiteBond<N>& bond) {
      const Radial& pair = centre.neighbours[bond.type].radial;
      return bond.r - (pair.inner_cutoff - pair.inner_width);
    };
    const auto is_within = [&](const SiteBond<N>& bond) {
      return any(value_of(bond.r) < centre.neighbours[bond.type].radial.inner_cutoff);
    };
    if (std::ranges::none_of(bonds, is_within)) return {N(1.0), N{}};

    N least(std::numeric_limits<double>::max());
    for (const SiteBond<N>& bond : bonds)
      least = where(value_of(gap_of(bond)) < value_of(least), gap_of(bond), least);
    // Neighbours that tie, as in a crystal, share the switch equally, which keeps the symmetry.
    constexpr double tie = 1e-10;
    N count{}, core_share{};
    for (SiteBond<N>& bond : bonds) {
      const Radial& pair = centre.neighbours[bond.type].radial;
      const auto nearest = value_of(gap_of(bond)) < value_of(least) + tie;
      const Sloped<N> step = with_slope(
          [&](const auto& r) { return step_down(r, pair.inner_cutoff, pair.inner_width); }, bond.r);
      count += where(nearest, N(1.0));
      core_share += where(nearest, step.value);
      bond.work[1] = where(nearest, step.slope);
    }
    core_share = core_share / count;
    const N repulsion = repel(centre, bonds);
    const N by_step = (repulsion - expansion) / count;
    for (SiteBond<N>& bond : bonds) bond.by_r += core_share * bond.work[0] + by_step * bond.work[1];
    return {1.0 - core_share, core_share * repulsion};
  }

  const Setup& setup_;
  std::size_t columns_ = 0;
  std::vector<N> sums_, slopes_, density_slopes_, work_;
  /// By bond and column.
  std::vector<Sloped<N>> radial_;
  Harmonics<N> harmonics_;
  std::array<N, harmonic_count> by_harmonic_;
};

}  // namespace bornfit::ace
