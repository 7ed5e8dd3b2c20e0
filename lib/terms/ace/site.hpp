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
    in_blocks(bonds, [&]<int Count>(std::size_t first) {
      differentiate<Count>(centre.neighbours[bonds[first].type], first, &bonds[first]);
    });
    return centre.offset + share * expansion + core;
  }

  /// Sets the sums A, and the radial functions of each bond.
  void add_up(const Centre& centre, std::span<const SiteBond<N>> bonds) {
    std::fill_n(sums_.begin(), centre.sum_count, N{});
    in_blocks(bonds, [&]<int Count>(std::size_t first) {
      add_block<Count>(centre.neighbours[bonds[first].type], first, &bonds[first]);
    });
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
  /// So many bonds to one type go through the sums together, which saves loading those.
  static constexpr int block = InLanes<N> ? 4 : 1;

  /// Calls visit<count>(first bond) for whole blocks, and for the other bonds one by one. Lanes
  /// have their bonds in order of type.
  template <class Visit>
  static void in_blocks(std::span<const SiteBond<N>> bonds, Visit visit) {
    for (std::size_t b = 0; b < bonds.size();) {
      if (b + block <= bonds.size() && bonds[b + block - 1].type == bonds[b].type) {
        visit.template operator()<block>(b);
        b += block;
      } else {
        visit.template operator()<1>(b++);
      }
    }
  }

  template <int Count>
  void add_block(const Neighbour& neighbour, std::size_t first, const SiteBond<N>* bonds) {
    for (int b = 0; b < Count; ++b) {
      look_up(neighbour.table, bonds[b].r, &radial_[(first + b) * columns_]);
      harmonics_[b].set(bonds[b].direction, neighbour.most_l);
    }
    for (const Channel channel : neighbour.channels) {
      std::array<N, Count> sizes;
#pragma GCC unroll 4
      for (int b = 0; b < Count; ++b) sizes[b] = radial(first + b)[channel.column].value;
      N* sums = &sums_[channel.first];
      for (long m = 0, last = 2L * channel.l; m <= last; ++m) {
        N sum = sums[m];
#pragma GCC unroll 4
        for (int b = 0; b < Count; ++b) sum += sizes[b] * harmonics_[b].of(channel.l)[m];
        sums[m] = sum;
      }
    }
  }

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

  /// Passes the energy's derivatives in the sums on to some bonds.
  template <int Count>
  void differentiate(const Neighbour& neighbour, std::size_t first, SiteBond<N>* bonds) {
    for (int b = 0; b < Count; ++b) harmonics_[b].set(bonds[b].direction, neighbour.most_l);
    const Sloped<N>* sizes = radial(first);
    const std::size_t columns = columns_;
    auto begin = neighbour.channels.begin();
    for (int l = 0; l <= neighbour.most_l; ++l) {
      const auto end = std::find_if(begin, neighbour.channels.end(),
                                    [l](const Channel& channel) { return channel.l != l; });
      for (int m = 0; m <= 2 * l; ++m) {
        // The derivative in this harmonic, and its slope in r.
        std::array<Sloped<N>, Count> by_y;
        for (const Channel& channel : std::span(begin, end)) {
          const N& slope = slopes_[channel.first + m];
#pragma GCC unroll 4
          for (int b = 0; b < Count; ++b) {
            by_y[b].value += slope * sizes[b * columns + channel.column].value;
            by_y[b].slope += slope * sizes[b * columns + channel.column].slope;
          }
        }
#pragma GCC unroll 4
        for (int b = 0; b < Count; ++b) {
          by_harmonic_[b][l * l + m] = by_y[b].value;
          bonds[b].by_r += by_y[b].slope * harmonics_[b].of(l)[m];
        }
      }
      begin = end;
    }
    for (int b = 0; b < Count; ++b) {
      Vector3<N> by_direction;
      harmonics_[b].for_each_gradient([&](int k, const Vector3<N>& gradient) {
        by_direction += by_harmonic_[b][k] * gradient;
      });
      bonds[b].by_direction += by_direction;
    }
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
  /// By bond of a block.
  std::array<Harmonics<N>, block> harmonics_;
  std::array<std::array<N, harmonic_count>, block> by_harmonic_;
};

}  // namespace bornfit::ace
