#include "lib/engine/coulomb/near_field.hpp"

#include "lib/engine/assembly/pair_list.hpp"
#include "lib/engine/kernels/radial_table.hpp"
#include "structures/crystal/lattice.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

/// All in Å. Closer than `shortest_tabulated`, 1/r is too steep for the table.
constexpr double skin = 0.6;
constexpr double contact_distance = 4.2;
constexpr double shortest_tabulated = 1.2;
/// Of the table, in √(r/Å).
constexpr double longest_step = 0.003;
constexpr std::size_t share_count = 8;
/// eV/e². All the smaller ones of a row add up to a thousandth of a hardness, or less.
constexpr double least_rough_element = 3e-5;

using simd::Pack;

Pack to_lanes(const Vec3& v) { return Pack{v.x, v.y, v.z, 0}; }

}  // namespace

struct NearField::Row {
  const NearField& field;
  std::size_t atom;

  /// A pack of pairs: the second atoms, the bonds to them, their charges, r, √r and the place in
  /// the table.
  struct Pairs {
    const Pair* listed;
    Pack x, y, z, charge, r, root, t;
    std::array<const Cubics*, simd::lanes> cubics;

    /// The value of one of the three functions.
    Pack value(std::size_t function) const {
      Pack a = (*cubics[0])[function].lane, b = (*cubics[1])[function].lane;
      Pack c = (*cubics[2])[function].lane, d = (*cubics[3])[function].lane;
      simd::transpose(a, b, c, d);
      return a + t * (b + t * (c + t * d));
    }
  };

  /// A few packs are placed in the table before any is visited, which hides the wait for its rows.
  template <class Visit>
  void for_each_pack(Visit visit) const {
    constexpr std::size_t packs_at_once = 16;
    std::array<Pairs, packs_at_once> packs;  // NOLINT(*-member-init)
    std::array<Cubics, simd::lanes> untabulated;
    for (std::size_t p = field.first_pair_[atom], end = field.first_pair_[atom + 1]; p < end;) {
      const auto some = std::span(packs).first(std::min(packs_at_once, (end - p) / simd::lanes));
      place(&field.pairs_[p], some);
      for (Pairs& pairs : some) {
        if (simd::signs(__builtin_convertvector(pairs.r < shortest_tabulated, simd::Indices)) != 0)
            [[unlikely]] {
          for (int k = 0; k < simd::lanes; ++k) {
            if (pairs.r[k] >= shortest_tabulated) continue;
            untabulated[k] =
                field.exact(field.types_[atom], field.types_[pairs.listed[k].second], pairs.r[k]);
            pairs.cubics[k] = &untabulated[k];
            pairs.t[k] = 0;
          }
        }
        visit(p, pairs);
        p += simd::lanes;
      }
    }
  }

  void place(const Pair* listed, std::span<Pairs> packs) const {
    const int* types = field.types_.data();
    const std::size_t stride = field.intervals_ + 1;
    const Cubics* table = &field.table_[types[atom] * field.ions_.size() * stride];
    const simd::Quad *positions = field.positions_.data(), *shifts = field.shifts_.data();
    const Pack centre = positions[atom].lane * Pack{1, 1, 1, 0};
    for (Pairs& pairs : packs) {
      const auto bond = [&](int k) {
        return positions[listed[k].second].lane + shifts[listed[k].image].lane - centre;
      };
      Pack x = bond(0), y = bond(1), z = bond(2), charge = bond(3);
      simd::transpose(x, y, z, charge);
      pairs.listed = listed;
      pairs.x = x;
      pairs.y = y;
      pairs.z = z;
      pairs.charge = charge;
      pairs.r = simd::sqrt(x * x + y * y + z * z);
      listed += simd::lanes;
    }
    const Pack last = simd::broadcast(static_cast<double>(field.intervals_));
    const double per_step = 1 / field.step_;
    for (Pairs& pairs : packs) {
      pairs.root = simd::sqrt(pairs.r);
      const Pack along = simd::min(pairs.root * per_step, last);
      const auto intervals = __builtin_convertvector(along, simd::Indices);
      pairs.t = along - __builtin_convertvector(intervals, Pack);
#pragma GCC unroll 4
      for (int k = 0; k < simd::lanes; ++k) {
        pairs.cubics[k] = table + types[pairs.listed[k].second] * stride + intervals[k];
        __builtin_prefetch(&pairs.cubics[k]->front());
        __builtin_prefetch(&pairs.cubics[k]->back());
      }
    }
  }

  void find_matrix(double* matrix, double* linear) const {
    Pack own{};
    for_each_pack([&](std::size_t p, const Pairs& pairs) {
      simd::store(matrix + p, pairs.value(0));
      own += pairs.value(1);
      const Pack theirs = pairs.value(2);
#pragma GCC unroll 4
      for (int k = 0; k < simd::lanes; ++k) linear[pairs.listed[k].second] += theirs[k];
    });
    linear[atom] += simd::sum(own);
  }

  void add_derivatives(double& energy, Mat3& virial, simd::Quad* gradient) const {
    const double charge = field.positions_[atom].lane[3];
    const double half_per_step = 0.5 / field.step_;
    Pack energies{}, own{}, xx{}, yy{}, zz{}, yz{}, xz{}, xy{};
    for_each_pack([&](std::size_t, const Pairs& pairs) {
      const auto cubic = [&](int k) {
        const Cubics& parts = *pairs.cubics[k];
        return pairs.charge[k] * (charge * parts[0].lane + parts[2].lane) + charge * parts[1].lane;
      };
      Pack a = cubic(0), b = cubic(1), c = cubic(2), d = cubic(3);
      simd::transpose(a, b, c, d);
      const Pack& t = pairs.t;
      energies += a + t * (b + t * (c + t * d));
      const Pack tension = half_per_step * (b + t * (2 * c + 3 * t * d)) / (pairs.root * pairs.r);
      a = tension * pairs.x;
      b = tension * pairs.y;
      c = tension * pairs.z;
      d = Pack{};
      xx += a * pairs.x;
      yy += b * pairs.y;
      zz += c * pairs.z;
      yz += b * pairs.z;
      xz += a * pairs.z;
      xy += a * pairs.y;
      simd::transpose(a, b, c, d);
      gradient[pairs.listed[0].second].lane += a;
      gradient[pairs.listed[1].second].lane += b;
      gradient[pairs.listed[2].second].lane += c;
      gradient[pairs.listed[3].second].lane += d;
      own += (a + b) + (c + d);
    });
    using simd::sum;
    energy += sum(energies);
    gradient[atom].lane -= own;
    virial = virial + Mat3::from_rows({sum(xx), sum(xy), sum(xz)}, {sum(xy), sum(yy), sum(yz)},
                                      {sum(xz), sum(yz), sum(zz)});
  }
};

namespace {

BORNFIT_VECTORISED void find_row_of_matrix(const NearField::Row& row, double* matrix,
                                           double* linear) {
  row.find_matrix(matrix, linear);
}

BORNFIT_VECTORISED void add_row_derivatives(const NearField::Row& row, double& energy, Mat3& virial,
                                            simd::Quad* gradient) {
  row.add_derivatives(energy, virial, gradient);
}

}  // namespace

NearField::NearField(const Split& split, std::vector<Ion<double>> ions, bool variable,
                     std::vector<int> types)
    : split_(split),
      ions_(std::move(ions)),
      variable_(variable),
      types_(std::move(types)),
      shares_(share_count) {
  tabulate();
}

[[gnu::noinline]] NearField::Cubics NearField::exact(int first, int second, double r) const {
  Coupling<double> result = variable_
                                ? IonPair<double>(split_, ions_[first], ions_[second]).at(r)
                                : Coupling<double>{split_.points(r, split_.tapered_reciprocal(r))};
  // In a cluster, all of 1/r is the far field's.
  if (split_.method == Split::Method::direct) result.both += -split_.points<double>(r, {});
  const auto line = [&](const Jet<double>& f) {
    return simd::Quad{{f.value, 2 * std::sqrt(r) * step_ * f.first}};
  };
  return {line(result.both), line(result.first), line(result.second)};
}

void NearField::tabulate() {
  intervals_ = static_cast<std::size_t>(std::sqrt(split_.cutoff) / longest_step) + 1;
  step_ = std::sqrt(split_.cutoff) / static_cast<double>(intervals_);
  const std::size_t count = ions_.size();
  table_.resize(count * count * (intervals_ + 1));
  for (std::size_t pair = 0; pair < count * count; ++pair) {
    const auto at = [&](std::size_t knot) {
      return exact(static_cast<int>(pair / count), static_cast<int>(pair % count),
                   power<2>(static_cast<double>(knot) * step_));
    };
    auto knot = static_cast<std::size_t>(std::sqrt(shortest_tabulated) / step_) - 1;
    for (Cubics low = at(knot); knot < intervals_; ++knot) {
      const Cubics high = at(knot + 1);
      for (std::size_t f = 0; f < low.size(); ++f) {
        const auto cubic =
            hermite<double>(low[f].lane[0], low[f].lane[1], high[f].lane[0], high[f].lane[1]);
        table_[pair * (intervals_ + 1) + knot][f].lane = simd::load(cubic.data());
      }
      low = high;
    }
    // In a cluster only the overlaps are left, and those of small ions end well before the cutoff.
    // A tenth of the accuracy, since the tails of many pairs add up.
    const double negligible = 0.1 * std::exp(-split_.depth) * units::coulomb / split_.cutoff;
    const auto is_negligible = [&](const simd::Quad& f) {
      return std::abs(f.lane[0]) < negligible;
    };
    Cubics* own = &table_[pair * (intervals_ + 1)];
    while (split_.method == Split::Method::direct &&
           power<2>(static_cast<double>(knot) * step_) > contact_distance &&
           std::ranges::all_of(own[knot - 1], is_negligible)) {
      own[--knot] = {};
    }
    squared_radii_.push_back(power<2>(power<2>(static_cast<double>(knot) * step_) + skin));
  }
}

bool NearField::list_holds(const Structure& structure) const {
  return !listed_positions_.empty() &&
         list_reach(listed_cell_, listed_positions_, split_.cutoff + skin, structure.cell,
                    structure.positions) >= split_.cutoff;
}

void NearField::list_pairs(const Structure& inside, const Vec3& widths) {
  const double radius = split_.cutoff + skin;
  IntVec3 reach;
  const auto prepare = [&](std::size_t expected) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (inside.periodic[axis]) reach[axis] = static_cast<int>(radius / widths[axis] + 1.001);
    }
    images_.clear();
    for (int x = -reach.x; x <= reach.x; ++x) {
      for (int y = -reach.y; y <= reach.y; ++y) {
        for (int z = -reach.z; z <= reach.z; ++z)
          images_.push_back(IntVec3{x, y, z}.cast<double>());
      }
    }
    place_images(inside.cell);
    first_pair_.assign(1, 0);
    contacts_.clear();
    pairs_.clear();
    pairs_.reserve(expected + simd::lanes * inside.size());
  };
  visit_pairs(inside, radius, prepare, [&](std::span<const AtomPair> row) {
    const int atom = static_cast<int>(first_pair_.size()) - 1;
    const double* squared_radii = &squared_radii_[types_[atom] * ions_.size()];
    const Vec3 centre = inside.positions[atom];
    const IntVec3 strides{(2 * reach.y + 1) * (2 * reach.z + 1), 2 * reach.z + 1, 1};
    const int home = dot(reach, strides);
    std::size_t end = pairs_.size();
    pairs_.resize(end + row.size());
    for (const AtomPair& pair : row) {
      const int image = home + dot(pair.image, strides);
      const Pack& shift = shifts_[image].lane;
      const Vec3 bond = inside.positions[pair.second] + Vec3{shift[0], shift[1], shift[2]} - centre;
      const double squared = dot(bond, bond);
      pairs_[end] = {pair.second, image};
      end += static_cast<std::size_t>(squared < squared_radii[types_[pair.second]]);
      if (squared < contact_distance * contact_distance && variable_ && atom != pair.second)
        contacts_.push_back({atom, pair.second, std::sqrt(squared)});
    }
    pairs_.resize(end);
    while (pairs_.size() % simd::lanes != 0)
      pairs_.push_back({atom, static_cast<int>(images_.size())});
    first_pair_.push_back(pairs_.size());
    return true;
  });
}

void NearField::make_list(const Structure& structure) {
  Structure inside = structure;
  const Mat3 frame = with_normal_directions(structure.cell, structure.periodic);
  const Mat3 to_fractions = inverse(frame);
  wraps_.assign(structure.size(), {});
  for (std::size_t i = 0; i < structure.size(); ++i) {
    if (!(norm(structure.positions[i]) < 1e8)) {
      throw CalculationError("an atom has flown out of all bounds");
    }
    const Vec3 fraction = structure.positions[i] * to_fractions;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (structure.periodic[axis]) wraps_[i][axis] = -std::floor(fraction[axis]);
    }
    inside.positions[i] += wraps_[i] * structure.cell;
  }
  list_pairs(inside, cell_widths(frame));
  for (std::size_t s = 0; s < share_count; ++s) {
    shares_[s].begin = s == 0 ? 0 : shares_[s - 1].end;
    const auto end = std::lower_bound(first_pair_.begin(), first_pair_.end(),
                                      pairs_.size() * (s + 1) / share_count);
    shares_[s].end = end - first_pair_.begin();
  }
  listed_cell_ = structure.cell;
  listed_positions_ = structure.positions;
}

void NearField::place(const Structure& structure) {
  if (!list_holds(structure)) make_list(structure);
  positions_.resize(structure.size());
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    positions_[i].lane = to_lanes(structure.positions[i] + wraps_[i] * structure.cell);
  }
  place_images(structure.cell);
}

void NearField::place_images(const Mat3& cell) {
  shifts_.clear();
  for (const Vec3& image : images_) shifts_.push_back({to_lanes(image * cell)});
  shifts_.push_back({to_lanes({2 * split_.cutoff, 0, 0})});
}

template <class Body>
void NearField::sum_rows(std::span<double> result, ThreadPool& pool, Body body) {
  pool.for_each(share_count, [&](std::size_t s, std::size_t) {
    Share& share = shares_[s];
    share.potentials.assign(result.size(), 0.0);
    for (std::size_t i = share.begin; i < share.end; ++i) body(i, share);
  });
  for (const Share& share : shares_) {
    for (std::size_t i = 0; i < result.size(); ++i) result[i] += share.potentials[i];
  }
}

void NearField::find_matrix(std::span<double> linear, ThreadPool& pool) {
  matrix_.resize(pairs_.size());
  for (Share& share : shares_) {
    share.rough.clear();
    share.rough_ends.assign(1, 0);
  }
  sum_rows(linear, pool, [&](std::size_t i, Share& share) {
    find_row_of_matrix({*this, i}, matrix_.data(), share.potentials.data());
    double element = 0;
    for (std::size_t p = first_pair_[i], end = first_pair_[i + 1]; p < end; ++p) {
      element += matrix_[p];
      if (p + 1 < end && pairs_[p + 1].second == pairs_[p].second) continue;
      if (std::abs(element) > least_rough_element)
        share.rough.push_back({pairs_[p].second, static_cast<float>(element)});
      element = 0;
    }
    share.rough_ends.push_back(share.rough.size());
  });
}

void NearField::add_potentials(std::span<const double> charges, std::span<double> potentials,
                               ThreadPool& pool) {
  sum_rows(potentials, pool, [&](std::size_t i, Share& share) {
    double* sums = share.potentials.data();
    const double charge = charges[i];
    double own = 0;
    for (std::size_t p = first_pair_[i], end = first_pair_[i + 1]; p < end; ++p) {
      own += matrix_[p] * charges[pairs_[p].second];
      sums[pairs_[p].second] += matrix_[p] * charge;
    }
    sums[i] += own;
  });
}

void NearField::add_rough_potentials(std::span<const double> charges, std::span<double> potentials,
                                     ThreadPool& pool) {
  sum_rows(potentials, pool, [&](std::size_t i, Share& share) {
    double* sums = share.potentials.data();
    const double charge = charges[i];
    const std::size_t row = i - share.begin;
    double own = 0;
    for (std::size_t k = share.rough_ends[row], end = share.rough_ends[row + 1]; k < end; ++k) {
      const auto [second, value] = share.rough[k];
      own += value * charges[second];
      sums[second] += value * charge;
    }
    sums[i] += own;
  });
}

void NearField::add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool) {
  for (std::size_t i = 0; i < charges.size(); ++i) positions_[i].lane[3] = charges[i];
  pool.for_each(share_count, [&](std::size_t s, std::size_t) {
    Share& share = shares_[s];
    share.energy = 0;
    share.virial = {};
    share.gradient.assign(charges.size(), {});
    for (std::size_t i = share.begin; i < share.end; ++i)
      add_row_derivatives({*this, i}, share.energy, share.virial, share.gradient.data());
  });
  for (const Share& share : shares_) {
    sums.energy += share.energy;
    sums.virial = sums.virial + share.virial;
    for (std::size_t i = 0; i < charges.size(); ++i) {
      const Pack& part = share.gradient[i].lane;
      sums.gradient[i] += Vec3{part[0], part[1], part[2]};
    }
  }
}

}  // namespace bornfit
