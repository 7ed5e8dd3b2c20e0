#include "lib/engine/coulomb/near_field.hpp"

#include <numeric>

#include "lib/engine/assembly/pair_list.hpp"
#include "lib/engine/kernels/radial_table.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

/// All in Å. Closer than `shortest_tabulated`, 1/r is too steep for the table.
constexpr double skin = 0.6;
constexpr double contact_distance = 4.2;
constexpr double shortest_tabulated = 1.2;
constexpr double longest_step = 0.008;
constexpr std::size_t share_count = 8;

double value_at(const std::array<double, 4>& c, double t) {
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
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

Coupling<double> NearField::exact(int first, int second, double r) const {
  Coupling<double> result = variable_
                                ? IonPair<double>(split_, ions_[first], ions_[second]).at(r)
                                : Coupling<double>{split_.points(r, split_.tapered_reciprocal(r))};
  // In a cluster, all of 1/r is the far field's.
  if (split_.method == Split::Method::direct) result.both += -split_.points<double>(r, {});
  return result;
}

void NearField::tabulate() {
  intervals_ = static_cast<std::size_t>(split_.cutoff / longest_step) + 1;
  step_ = split_.cutoff / static_cast<double>(intervals_);
  const std::size_t count = ions_.size();
  // A spare interval at the end takes a distance that rounds up to the cutoff.
  table_.resize(count * count * intervals_ + 1);
  for (std::size_t pair = 0; pair < count * count; ++pair) {
    const auto at = [&](std::size_t knot) {
      return exact(static_cast<int>(pair / count), static_cast<int>(pair % count),
                   static_cast<double>(knot) * step_);
    };
    const auto cubic = [&](const Jet<double>& low, const Jet<double>& high) {
      return hermite(low.value, low.first * step_, high.value, high.first * step_);
    };
    auto knot = static_cast<std::size_t>(shortest_tabulated / step_) - 1;
    for (Coupling<double> low = at(knot); knot < intervals_; ++knot) {
      const Coupling<double> high = at(knot + 1);
      table_[pair * intervals_ + knot] = {cubic(low.both, high.both), cubic(low.first, high.first),
                                          cubic(low.second, high.second)};
      low = high;
    }
  }
}

bool NearField::list_holds(const Structure& structure) const {
  return !listed_positions_.empty() &&
         list_reach(listed_cell_, listed_positions_, split_.cutoff + skin, structure.cell,
                    structure.positions) >= split_.cutoff;
}

void NearField::make_list(const Structure& structure) {
  Structure inside = structure;
  const Mat3 to_fractions = inverse(structure.cell);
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
  const std::vector<AtomPair> pairs = find_pairs(inside, split_.cutoff + skin);

  IntVec3 reach;
  for (const AtomPair& pair : pairs) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      reach[axis] = std::max(reach[axis], std::abs(pair.image[axis]));
    }
  }
  images_.clear();
  for (int x = -reach.x; x <= reach.x; ++x) {
    for (int y = -reach.y; y <= reach.y; ++y) {
      for (int z = -reach.z; z <= reach.z; ++z) images_.push_back(IntVec3{x, y, z}.cast<double>());
    }
  }
  first_pair_.assign(structure.size() + 1, 0);
  seconds_.resize(pairs.size());
  image_of_.resize(pairs.size());
  contacts_.clear();
  for (std::size_t p = 0; p < pairs.size(); ++p) {
    const AtomPair& pair = pairs[p];
    const IntVec3 place = pair.image + reach;
    ++first_pair_[pair.first + 1];
    seconds_[p] = pair.second;
    image_of_[p] = (place.x * (2 * reach.y + 1) + place.y) * (2 * reach.z + 1) + place.z;
    if (!variable_ || pair.first == pair.second) continue;
    const Vec3 bond = inside.positions[pair.second] - inside.positions[pair.first] +
                      images_[image_of_[p]] * structure.cell;
    if (dot(bond, bond) < contact_distance * contact_distance) {
      contacts_.push_back({pair.first, pair.second, norm(bond)});
    }
  }
  std::partial_sum(first_pair_.begin(), first_pair_.end(), first_pair_.begin());
  for (std::size_t s = 0; s < share_count; ++s) {
    shares_[s].begin = s == 0 ? 0 : shares_[s - 1].end;
    const auto end = std::lower_bound(first_pair_.begin(), first_pair_.end(),
                                      pairs.size() * (s + 1) / share_count);
    shares_[s].end = end - first_pair_.begin();
  }
  listed_cell_ = structure.cell;
  listed_positions_ = structure.positions;
}

void NearField::place(const Structure& structure) {
  if (!list_holds(structure)) make_list(structure);
  positions_.resize(structure.size());
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    positions_[i] = structure.positions[i] + wraps_[i] * structure.cell;
  }
  shifts_.resize(images_.size());
  for (std::size_t k = 0; k < images_.size(); ++k) shifts_[k] = images_[k] * structure.cell;
}

template <class Visit>
void NearField::for_each_pair(std::size_t i, Visit visit) const {
  const Cubics* row = &table_[types_[i] * ions_.size() * intervals_];
  const Vec3 centre = positions_[i];
  const double per_step = 1 / step_;
  for (std::size_t p = first_pair_[i]; p < first_pair_[i + 1]; ++p) {
    const int j = seconds_[p];
    const Vec3 bond = positions_[j] + shifts_[image_of_[p]] - centre;
    const double r = norm(bond);
    if (r >= split_.cutoff) continue;
    if (r < shortest_tabulated) [[unlikely]] {
      const Coupling<double> own = exact(types_[i], types_[j], r);
      const auto line = [&](const Jet<double>& f) {
        return std::array<double, 4>{f.value, f.first * step_};
      };
      visit(p, j, bond, r, Cubics{line(own.both), line(own.first), line(own.second)}, 0.0);
      continue;
    }
    const auto interval = static_cast<int>(r * per_step);
    visit(p, j, bond, r, row[types_[j] * intervals_ + interval], r * per_step - interval);
  }
}

template <class Body>
void NearField::sum_rows(std::span<double> result, ThreadPool& pool, Body body) {
  pool.for_each(share_count, [&](std::size_t s, std::size_t) {
    Share& share = shares_[s];
    share.potentials.assign(result.size(), 0.0);
    for (std::size_t i = share.begin; i < share.end; ++i) body(i, share.potentials.data());
  });
  for (const Share& share : shares_) {
    for (std::size_t i = 0; i < result.size(); ++i) result[i] += share.potentials[i];
  }
}

void NearField::find_matrix(std::span<double> linear, ThreadPool& pool) {
  matrix_.assign(seconds_.size(), 0.0);
  sum_rows(linear, pool, [&](std::size_t i, double* sums) {
    double own = 0;
    for_each_pair(i, [&](std::size_t p, int j, const Vec3&, double, const Cubics& c, double t) {
      matrix_[p] = value_at(c[0], t);
      own += value_at(c[1], t);
      sums[j] += value_at(c[2], t);
    });
    sums[i] += own;
  });
}

void NearField::add_potentials(std::span<const double> charges, std::span<double> potentials,
                               ThreadPool& pool) {
  sum_rows(potentials, pool, [&](std::size_t i, double* sums) {
    const double charge = charges[i];
    double own = 0;
    for (std::size_t p = first_pair_[i], end = first_pair_[i + 1]; p < end; ++p) {
      own += matrix_[p] * charges[seconds_[p]];
      sums[seconds_[p]] += matrix_[p] * charge;
    }
    sums[i] += own;
  });
}

void NearField::add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool) {
  pool.for_each(share_count, [&](std::size_t s, std::size_t) {
    CellSums& part = shares_[s].sums;
    part.energy = 0;
    part.virial = {};
    part.gradient.assign(charges.size(), {});
    for (std::size_t i = shares_[s].begin; i < shares_[s].end; ++i) {
      double energy = 0;
      Vec3 own_gradient;
      Mat3 virial;
      const double charge = charges[i];
      for_each_pair(i,
                    [&](std::size_t, int j, const Vec3& bond, double r, const Cubics& c, double t) {
                      std::array<double, 4> sum{};
                      for (std::size_t n = 0; n < 4; ++n) {
                        sum[n] = charges[j] * (charge * c[0][n] + c[2][n]) + charge * c[1][n];
                      }
                      energy += value_at(sum, t);
                      const Vec3 bond_gradient =
                          ((sum[1] + t * (2 * sum[2] + 3 * t * sum[3])) / (step_ * r)) * bond;
                      own_gradient += bond_gradient;
                      part.gradient[j] += bond_gradient;
                      virial = virial + outer(bond_gradient, bond);
                    });
      part.energy += energy;
      part.gradient[i] -= own_gradient;
      part.virial = part.virial + virial;
    }
  });
  for (const Share& share : shares_) {
    sums.energy += share.sums.energy;
    sums.virial = sums.virial + share.sums.virial;
    for (std::size_t i = 0; i < charges.size(); ++i) sums.gradient[i] += share.sums.gradient[i];
  }
}

}  // namespace bornfit
