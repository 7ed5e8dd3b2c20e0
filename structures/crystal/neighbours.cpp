#include "structures/crystal/neighbours.hpp"

#include <algorithm>
#include <bit>
#include <numbers>
#include <numeric>
#include <span>
#include <tuple>

#include "structures/crystal/lattice.hpp"
#include "structures/crystal/sphere.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

// The atoms are wrapped into the reduced cell and surrounded by their images, so that the search
// itself knows no periodicity. These points are numbered in the order of (atom, image). A pair is
// then an atom's own point and one with a higher number, and sorting pairs is sorting integers.
namespace bornfit {
namespace {

struct Point {
  Vec3 position;
  int atom = 0;
  /// position = positions[atom] + image · cell.
  IntVec3 image;
};

struct Cloud {
  std::vector<Point> points;
  /// The point of each atom that lies inside the cell.
  std::vector<int> own;
  /// Rows are the unit normals to the faces of the reduced cell.
  Mat3 normals;
};

[[noreturn]] void refuse_crowding(double radius) {
  throw InputError(
      "more than the limit of {} neighbours for an atom, or {} pairs in all, lie within {:g} Å; "
      "check that the cell and the cutoff are in Å",
      limits::neighbours, limits::pairs, radius);
}

/// The mean number of neighbours if the atoms filled the cell evenly.
double expected_neighbours(const Structure& structure, double radius) {
  if (!structure.fully_periodic()) return 0;
  return sphere_volume(radius) * static_cast<double>(structure.size()) /
         std::abs(structure.volume());
}

Cloud make_cloud(const Structure& structure, double radius) {
  const IntMat3 rows = reducing_rows(structure.cell, structure.periodic);
  const Mat3 cell = with_normal_directions(rows * structure.cell, structure.periodic);
  const Mat3 to_cell = inverse(cell);
  const Vec3 widths = cell_widths(cell);
  Vec3 reach;
  double images = 1;
  for (int axis = 0; axis < 3; ++axis) {
    reach[axis] = structure.periodic[axis] ? radius / widths[axis] + 1e-7 : 0;
    images *= 2 * reach[axis] + 1;
  }
  const double expected = images * static_cast<double>(structure.size());
  if (!(images < 8 * limits::neighbours) || expected > limits::pairs / 4.0) refuse_crowding(radius);

  Cloud cloud{.normals = Mat3::diagonal(widths.x, widths.y, widths.z) * transpose(to_cell)};
  cloud.points.reserve(static_cast<std::size_t>(1.25 * expected) + 8);
  cloud.own.reserve(structure.size());
  for (int atom = 0; atom < std::ssize(structure.positions); ++atom) {
    const Vec3 fractional = structure.positions[atom] * to_cell;
    IntVec3 own, low, high;
    for (int axis = 0; axis < 3; ++axis) {
      if (!(std::abs(fractional[axis]) < (structure.periodic[axis] ? 5e5 : 1e12))) {
        throw InputError("atom {} is lost: it lies far outside the cell", atom + 1);
      }
      if (!structure.periodic[axis]) continue;
      own[axis] = -static_cast<int>(std::floor(fractional[axis]));
      low[axis] = static_cast<int>(std::ceil(-reach[axis] - fractional[axis]));
      high[axis] = static_cast<int>(std::floor(1 + reach[axis] - fractional[axis]));
    }
    const auto start = std::ssize(cloud.points);
    for (int x = low.x; x <= high.x; ++x) {
      for (int y = low.y; y <= high.y; ++y) {
        for (int z = low.z; z <= high.z; ++z) {
          const IntVec3 shift{x, y, z};
          cloud.points.push_back({structure.positions[atom] + shift * cell, atom, shift * rows});
        }
      }
    }
    const auto before = [](const Point& a, const Point& b) {
      return std::tie(a.image.x, a.image.y, a.image.z) < std::tie(b.image.x, b.image.y, b.image.z);
    };
    const auto first = cloud.points.begin() + start;
    if (rows != IntMat3::identity()) std::sort(first, cloud.points.end(), before);
    const auto found =
        std::lower_bound(first, cloud.points.end(), Point{.image = own * rows}, before);
    cloud.own.push_back(static_cast<int>(found - cloud.points.begin()));
  }
  return cloud;
}

/// Shrinks every gap wider than `gap` to that width, so that empty space needs no bins.
void close_gaps(std::vector<Vec3>& coordinates, int axis, double gap) {
  std::vector<std::pair<double, int>> order;
  order.reserve(coordinates.size());
  for (const Vec3& coordinate : coordinates) order.emplace_back(coordinate[axis], order.size());
  std::sort(order.begin(), order.end());
  double removed = 0;
  for (std::size_t k = 1; k < order.size(); ++k) {
    removed += std::max(0.0, order[k].first - order[k - 1].first - gap);
    coordinates[order[k].second][axis] -= removed;
  }
}

/// The points, sorted into bins about half a radius wide, with each row of bins contiguous.
class Grid {
 public:
  Grid(const Cloud& cloud, double radius) : radius_(radius), reach_(radius + 1e-6) {
    coordinates_.reserve(cloud.points.size());
    for (const Point& point : cloud.points) coordinates_.push_back(cloud.normals * point.position);
    const double most_bins = 4.0 * static_cast<double>(coordinates_.size());
    if (!try_width(reach_ / 2, most_bins)) {
      for (int axis = 0; axis < 3; ++axis) close_gaps(coordinates_, axis, 2 * reach_);
      for (double width = reach_ / 2; !try_width(width, most_bins);) width *= 1.5;
    }
    starts_.assign(static_cast<std::size_t>(counts_.x) * counts_.y * counts_.z + 2, 0);
    for (const Vec3& coordinate : coordinates_) ++starts_[index(bin_of(coordinate)) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    entries_.resize(coordinates_.size());
    highest_.assign(starts_.size(), -1);
    for (int point = 0; point < std::ssize(coordinates_); ++point) {
      const std::size_t bin = index(bin_of(coordinates_[point]));
      entries_[starts_[bin + 1]++] = {cloud.points[point].position, point};
      highest_[bin] = point;
    }
    const Mat3 skew = cloud.normals * transpose(cloud.normals) - Mat3::identity();
    rectangular_ = dot(skew, skew) < 1e-20;
  }

  /// The mean over the points of the density around them, Å⁻³.
  double local_density() const {
    double sum = 0;
    for (std::size_t bin = 0; bin + 2 < starts_.size(); ++bin)
      sum += std::pow(starts_[bin + 1] - starts_[bin], 2);
    return sum * std::pow(scale_, 3) / static_cast<double>(entries_.size());
  }

  /// Writes the higher-numbered points near `point` to `found`, and returns how many there are.
  int search(int point, const Vec3& centre, std::span<int> found) const {
    const Vec3& place = coordinates_[point];
    const Vec3 reach{reach_, reach_, reach_};
    const IntVec3 low = bin_of(place - reach);
    const IntVec3 high = bin_of(place + reach);
    const double limit = radius_ * radius_;
    int count = 0;
    for (int z = low.z; z <= high.z; ++z) {
      for (int y = low.y; y <= high.y; ++y) {
        std::size_t first = index({low.x, y, z}), last = index({high.x, y, z});
        // At either end of the row, bins may be out of reach or hold no higher-numbered point.
        const double spare = reach_ * reach_ - squared_gap(place, 1, y) - squared_gap(place, 2, z);
        const auto is_idle = [&](std::size_t bin, int x) {
          return highest_[bin] <= point || squared_gap(place, 0, x) > spare;
        };
        for (int x = low.x; first < last && is_idle(first, x); ++x) ++first;
        for (int x = high.x; first < last && is_idle(last, x); --x) --last;
        const int end = highest_[last] <= point ? starts_[last] : starts_[last + 1];
        for (int k = starts_[first]; k < end; ++k) {
          // No branch here: which candidates pass cannot be predicted.
          const Vec3 bond = entries_[k].position - centre;
          const int other = entries_[k].point;
          found[count] = other;
          count += static_cast<int>(dot(bond, bond) < limit) & static_cast<int>(other > point);
        }
      }
    }
    return count;
  }

 private:
  struct Entry {
    Vec3 position;
    int point = 0;
  };

  bool try_width(double width, double most_bins) {
    Vec3 top = origin_ = coordinates_.front();
    for (const Vec3& c : coordinates_) {
      origin_ = {std::min(origin_.x, c.x), std::min(origin_.y, c.y), std::min(origin_.z, c.z)};
      top = {std::max(top.x, c.x), std::max(top.y, c.y), std::max(top.z, c.z)};
    }
    width_ = width;
    scale_ = 1 / width;
    const Vec3 counts = scale_ * (top - origin_) + Vec3{1, 1, 1};
    if (counts.x * counts.y * counts.z > most_bins) return false;
    counts_ = counts.cast<int>();
    return true;
  }

  IntVec3 bin_of(const Vec3& coordinate) const {
    const Vec3 bin = scale_ * (coordinate - origin_);
    return {std::clamp(static_cast<int>(bin.x), 0, counts_.x - 1),
            std::clamp(static_cast<int>(bin.y), 0, counts_.y - 1),
            std::clamp(static_cast<int>(bin.z), 0, counts_.z - 1)};
  }

  /// From a point to a layer of bins. Zero in a skewed grid, whose gaps do not add up so.
  double squared_gap(const Vec3& coordinate, std::size_t axis, int layer) const {
    const double past_middle = (coordinate[axis] - origin_[axis]) - (layer + 0.5) * width_;
    const double gap = std::max(std::abs(past_middle) - 0.5 * width_, 0.0);
    return rectangular_ ? gap * gap : 0;
  }

  std::size_t index(const IntVec3& bin) const {
    return (static_cast<std::size_t>(bin.z) * counts_.y + bin.y) * counts_.x + bin.x;
  }

  double radius_;
  double reach_;
  double width_ = 1, scale_ = 1;
  bool rectangular_ = false;
  Vec3 origin_;
  IntVec3 counts_;
  std::vector<Vec3> coordinates_;
  /// By bin: its first entry, and the highest number of its points.
  std::vector<int> starts_, highest_;
  std::vector<Entry> entries_;
};

/// By the digits of their distance from the least, in as few passes as their range allows.
void sort_by_digits(std::span<int> numbers, std::vector<int>& spare) {
  constexpr int most_bits = 9;
  const auto [least, greatest] = std::ranges::minmax(numbers);
  const auto bits = static_cast<int>(std::bit_width(static_cast<unsigned>(greatest - least)));
  const int passes = (bits + most_bits - 1) / most_bits;
  const int width = (bits + passes - 1) / passes;
  std::array<int, (1 << most_bits) + 1> starts{};
  for (int pass = 0; pass < passes; ++pass) {
    const auto digit = [&, least = least](int number) {
      return ((number - least) >> (pass * width)) & ((1 << width) - 1);
    };
    spare.assign(numbers.begin(), numbers.end());
    const auto used = std::span(starts).first((1 << width) + 1);
    std::ranges::fill(used, 0);
    for (const int number : spare) ++used[digit(number) + 1];
    std::partial_sum(used.begin(), used.end(), used.begin());
    for (const int number : spare) numbers[used[digit(number)]++] = number;
  }
}

/// Sorts distinct numbers. A short list is ranked by counting, which vectorises and never branches.
void sort_distinct(std::span<int> numbers, std::vector<int>& spare) {
  constexpr std::size_t block = 8;
  constexpr std::size_t most = 128;
  if (numbers.size() > most) {
    sort_by_digits(numbers, spare);
    return;
  }
  std::array<int, most> copy{};
  std::copy(numbers.begin(), numbers.end(), copy.begin());
  for (std::size_t start = 0; start < numbers.size(); start += block) {
    std::array<int, block> ranks{};
    for (std::size_t other = 0; other < numbers.size(); ++other) {
#pragma GCC unroll 8
      for (std::size_t k = 0; k < block; ++k) ranks[k] += copy[other] < copy[start + k] ? 1 : 0;
    }
    for (std::size_t k = 0; k < block && start + k < numbers.size(); ++k) {
      numbers[ranks[k]] = copy[start + k];
    }
  }
}

/// Grid::search without a grid, and in order: faster where there are few atoms.
int search_all(const Cloud& cloud, int point, double radius, std::span<int> found) {
  int count = 0;
  for (int other = point + 1; other < std::ssize(cloud.points); ++other) {
    const Vec3 bond = cloud.points[other].position - cloud.points[point].position;
    found[count] = other;
    count += static_cast<int>(dot(bond, bond) < radius * radius);
  }
  return count;
}

}  // namespace

void visit_pairs(const Structure& structure, double radius,
                 const std::function<void(std::size_t)>& expect,
                 const std::function<bool(std::span<const AtomPair>)>& visit) {
  if (structure.size() == 0 || radius <= 0) return;
  const auto atoms = static_cast<double>(structure.size());
  const double neighbours = expected_neighbours(structure, radius);
  if (std::isnan(radius) || !(neighbours <= limits::neighbours) ||
      neighbours * atoms / 2 > limits::pairs) {
    refuse_crowding(radius);
  }
  const Cloud cloud = make_cloud(structure, radius);
  std::optional<Grid> grid;
  if (structure.size() > 64) grid.emplace(cloud, radius);
  const double most_neighbours =
      grid && !structure.fully_periodic()
          ? std::min(sphere_volume(radius) * grid->local_density(), atoms)
          : 1.3 * neighbours;
  expect(static_cast<std::size_t>(std::min<double>(most_neighbours * atoms / 2, limits::pairs)));

  std::vector<int> found(cloud.points.size() + 1), spare;
  std::vector<AtomPair> row;
  long total = 0;
  for (const int own : cloud.own) {
    const Point& centre = cloud.points[own];
    const int count =
        grid ? grid->search(own, centre.position, found) : search_all(cloud, own, radius, found);
    if (count > limits::neighbours || total > limits::pairs) refuse_crowding(radius);
    total += count;
    const std::span<int> near = std::span(found).first(count);
    if (grid) sort_distinct(near, spare);
    row.resize(count);
    std::ranges::transform(near, row.begin(), [&](int other) {
      const Point& point = cloud.points[other];
      return AtomPair{centre.atom, point.atom, point.image - centre.image};
    });
    if (!visit(row)) return;
  }
}

std::vector<AtomPair> find_pairs(const Structure& structure, double radius) {
  std::vector<AtomPair> pairs;
  visit_pairs(
      structure, radius, [&](std::size_t count) { pairs.reserve(count); },
      [&](std::span<const AtomPair> row) {
        pairs.insert(pairs.end(), row.begin(), row.end());
        return true;
      });
  return pairs;
}

std::optional<AtomPair> find_first_pair(const Structure& structure, double radius) {
  std::optional<AtomPair> first;
  visit_pairs(
      structure, radius, [](std::size_t) {},
      [&](std::span<const AtomPair> row) {
        if (!row.empty()) first = row.front();
        return row.empty();
      });
  return first;
}

}  // namespace bornfit
