#include "structures/crystal/lattice.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace bornfit {
namespace {

int to_int(double whole) { return static_cast<int>(std::clamp(whole, -1e9, 1e9)); }

}  // namespace

IntVec3 rounded(const Vec3& vector) {
  return {to_int(std::rint(vector.x)), to_int(std::rint(vector.y)), to_int(std::rint(vector.z))};
}

IntMat3 rounded(const Mat3& matrix) {
  return IntMat3::from_rows(rounded(matrix[0]), rounded(matrix[1]), rounded(matrix[2]));
}

std::optional<IntMat3> as_integers(const Mat3& matrix, double tolerance) {
  const IntMat3 whole = rounded(matrix);
  const Mat3 error = matrix - whole;
  if (dot(error, error) > tolerance * tolerance) return std::nullopt;
  return whole;
}

IntVec3 cell_index(const Vec3& fractional) {
  const auto index = [](double value) { return to_int(std::floor(value + 1e-9)); };
  return {index(fractional.x), index(fractional.y), index(fractional.z)};
}

IntMat3 reducing_rows(const Mat3& cell, const std::array<bool, 3>& periodic) {
  Mat3 rows = Mat3::identity();
  Mat3 basis = cell;
  bool shortened = true;
  const auto try_adding = [&](int i, int j, double times_j, int k, double times_k) {
    const Vec3 trial = basis[i] + times_j * basis[j] + times_k * basis[k];
    if (!(dot(trial, trial) < (1 - 1e-9) * dot(basis[i], basis[i]))) return;
    basis[i] = trial;
    rows[i] += times_j * rows[j] + times_k * rows[k];
    shortened = true;
  };
  for (int sweep = 0; shortened && sweep < 1000; ++sweep) {
    shortened = false;
    for (int i = 0; i < 3; ++i) {
      if (!periodic[i]) continue;
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      for (const int other : {j, k}) {
        if (!periodic[other]) continue;
        const double times = dot(basis[i], basis[other]) / dot(basis[other], basis[other]);
        try_adding(i, other, -std::rint(times), other, 0);
      }
      if (!periodic[j] || !periodic[k]) continue;
      for (const double times_j : {-1, 1}) {
        for (const double times_k : {-1, 1}) try_adding(i, j, times_j, k, times_k);
      }
    }
  }
  if (dot(rows, rows) > 1e6) throw InputError("the cell is too skewed: it is all but flat");
  return rounded(rows);
}

Mat3 with_normal_directions(Mat3 cell, const std::array<bool, 3>& kept) {
  std::array<Vec3, 3> spanned{};
  int count = 0;
  const auto remainder = [&](Vec3 vector) {
    for (int k = 0; k < count; ++k) vector -= dot(vector, spanned[k]) * spanned[k];
    return vector;
  };
  const auto span = [&](const Vec3& rest) { return spanned[count++] = rest / norm(rest); };
  for (int axis = 0; axis < 3; ++axis) {
    if (kept[axis]) span(remainder(cell[axis]));
  }
  for (int axis = 0; axis < 3; ++axis) {
    if (kept[axis]) continue;
    Vec3 rest = remainder(cell[axis]);
    // A vector that gives no direction yields to the first Cartesian axis that gives one.
    for (int k = 0; k < 3 && norm(rest) < (k == 0 ? 1e-6 : 0.5); ++k) {
      rest = remainder(Mat3::identity()[(axis + k) % 3]);
    }
    cell[axis] = span(rest);
  }
  return cell;
}

Vec3 cell_widths(const Mat3& cell) {
  const Mat3 reciprocal = transpose(inverse(cell));
  return {1 / norm(reciprocal[0]), 1 / norm(reciprocal[1]), 1 / norm(reciprocal[2])};
}

AtomFinder::AtomFinder(const Mat3& cell, const std::array<bool, 3>& periodic, double tolerance)
    : rows_(reducing_rows(cell, periodic)),
      cell_(with_normal_directions(rows_ * cell, periodic)),
      inverse_(inverse(cell_)),
      periodic_(periodic),
      tolerance_(tolerance) {
  const Vec3 widths = cell_widths(cell_);
  for (int axis = 0; axis < 3; ++axis) {
    bins_[axis] = std::max<std::int64_t>(1, std::llround(widths[axis] / 2));
    margin_[axis] = std::min(1.0, tolerance / widths[axis]);
  }
}

AtomFinder::Bin AtomFinder::bin_of(const Vec3& fractional) const {
  Bin bin{};
  for (int axis = 0; axis < 3; ++axis) {
    // The offset keeps special positions such as 0 and 1/2 away from the edges of the bins.
    bin[axis] = std::llround(fractional[axis] * static_cast<double>(bins_[axis]) + 0.09);
  }
  return bin;
}

std::uint64_t AtomFinder::key(Bin bin) const {
  std::uint64_t result = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (periodic_[axis]) bin[axis] = (bin[axis] % bins_[axis] + bins_[axis]) % bins_[axis];
    result = result * 1'000'003 + static_cast<std::uint64_t>(bin[axis]);
  }
  return result;
}

void AtomFinder::add(const Vec3& position) {
  fractional_.push_back(position * inverse_);
  atoms_.emplace(key(bin_of(fractional_.back())), static_cast<int>(fractional_.size()) - 1);
}

std::optional<AtomFinder::Match> AtomFinder::find(const Vec3& position) const {
  const Vec3 fractional = position * inverse_;
  const Bin low = bin_of(fractional - margin_);
  const Bin high = bin_of(fractional + margin_);
  for (auto x = low[0]; x <= high[0]; ++x) {
    for (auto y = low[1]; y <= high[1]; ++y) {
      for (auto z = low[2]; z <= high[2]; ++z) {
        for (auto [entry, end] = atoms_.equal_range(key({x, y, z})); entry != end; ++entry) {
          const Vec3 difference = fractional - fractional_[entry->second];
          IntVec3 shift = rounded(difference);
          for (int axis = 0; axis < 3; ++axis) shift[axis] = periodic_[axis] ? shift[axis] : 0;
          if (norm((difference - shift) * cell_) > tolerance_) continue;
          return Match{entry->second, rounded(shift.cast<double>() * rows_)};
        }
      }
    }
  }
  return std::nullopt;
}

}  // namespace bornfit
