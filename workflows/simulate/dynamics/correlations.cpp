#include "workflows/simulate/dynamics/correlations.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "structures/builders/samples.hpp"

namespace bornfit {
namespace {

constexpr double bin_width = 0.02;  // Å
constexpr std::size_t angle_bins = 90;
constexpr std::size_t most_blocks = 8;
using Histogram = std::vector<double>;

double centre_of(std::size_t bin) { return (static_cast<double>(bin) + 0.5) * bin_width; }

std::string pair_label(const Structure& structure, const AtomPair& pair) {
  const auto [a, b] = std::minmax(structure.elements[pair.first], structure.elements[pair.second]);
  return a + "-" + b;
}

/// Two bonds from the same first atom.
using Corner = std::array<AtomPair, 2>;

std::vector<Corner> find_corners(const Structure& structure, double bond) {
  std::vector<std::vector<AtomPair>> bonds(structure.size());
  for (const AtomPair& pair : find_pairs(structure, bond)) {
    bonds[pair.first].push_back(pair);
    bonds[pair.second].push_back({pair.second, pair.first, -pair.image});
  }
  std::vector<Corner> corners;
  for (const std::vector<AtomPair>& own : bonds) {
    for (std::size_t j = 0; j < own.size(); ++j) {
      for (std::size_t k = 0; k < j; ++k) corners.push_back({own[j], own[k]});
    }
  }
  return corners;
}

std::string corner_label(const Structure& structure, const Corner& corner) {
  const auto [a, b] =
      std::minmax(structure.elements[corner[0].second], structure.elements[corner[1].second]);
  return a + "-" + structure.elements[corner[0].first] + "-" + b;
}

double angle_at(const Structure& structure, const Corner& corner) {
  const Vec3 a = pair_vector(structure, corner[0]);
  const Vec3 b = pair_vector(structure, corner[1]);
  return std::atan2(norm(cross(a, b)), dot(a, b)) * 180 / std::numbers::pi;
}

/// The centroid of the top of the first peak: the highest point within 12% of where g first
/// passes one (or half its greatest value, if that is less).
double first_peak_of(const Histogram& g) {
  const double level = std::min(1.0, *std::max_element(g.begin(), g.end()) / 2);
  const std::size_t rise =
      std::find_if(g.begin(), g.end(), [&](double value) { return value >= level; }) - g.begin();
  const std::size_t end = std::min(g.size(), rise + rise / 8 + 1);
  const double top = *std::max_element(g.begin() + rise, g.begin() + end);
  double moment = 0;
  double weight = 0;
  for (std::size_t bin = rise; bin < end; ++bin) {
    const double excess = std::max(0.0, g[bin] - 0.8 * top);
    moment += excess * centre_of(bin);
    weight += excess;
  }
  return weight > 0 ? moment / weight : centre_of(rise);
}

/// The lowest stretch of five bins between a peak and 1.45 times as far.
std::size_t first_minimum_of(const Histogram& g, double peak) {
  const auto smooth = [&](std::size_t bin) {
    return std::accumulate(&g[bin - 2], &g[bin + 3], 0.0);
  };
  std::size_t best = std::clamp<std::size_t>(peak / bin_width, 2, g.size() - 4);
  for (std::size_t bin = best; bin + 3 < g.size() && centre_of(bin) < 1.45 * peak; ++bin) {
    if (smooth(bin) < smooth(best)) best = bin;
  }
  return best;
}

/// `blocks` hold the pairs per snapshot in each bin, for consecutive stretches of time.
PairDistribution distribution_of(const std::string& label, const std::vector<Histogram>& blocks,
                                 const Structure& structure, double volume) {
  const std::string first = label.substr(0, label.find('-'));
  const std::string second = label.substr(first.size() + 1);
  const auto count = [&](const std::string& element) {
    return static_cast<double>(std::ranges::count(structure.elements, element));
  };
  const double ends = first == second ? 2 : 1;
  const auto g_without = [&](const Histogram* left_out) {
    const double used = static_cast<double>(blocks.size()) - (left_out != nullptr ? 1 : 0);
    Histogram g(blocks[0].size());
    for (const Histogram& block : blocks) {
      for (std::size_t bin = 0; &block != left_out && bin < g.size(); ++bin) {
        const double shell = 4 * std::numbers::pi * std::pow(centre_of(bin), 2) * bin_width;
        g[bin] += ends * block[bin] / used * volume / (count(first) * count(second) * shell);
      }
    }
    return g;
  };

  PairDistribution result{label, {}, g_without(nullptr)};
  for (std::size_t bin = 0; bin < result.g.size(); ++bin) result.r.push_back(centre_of(bin));
  result.first_peak.value = first_peak_of(result.g);
  const std::size_t minimum = first_minimum_of(result.g, result.first_peak.value);
  result.first_minimum = static_cast<double>(minimum) * bin_width;
  std::vector<double> peaks;
  std::vector<double> bonds;
  for (const Histogram& block : blocks) {
    peaks.push_back(first_peak_of(g_without(&block)));
    bonds.push_back(ends * std::accumulate(block.begin(), block.begin() + minimum, 0.0));
  }
  result.first_peak.error = jackknife_error(peaks);
  const Estimate total = time_average(bonds);
  result.coordination = {total.value / count(first), total.error / count(first)};
  result.reverse_coordination = {total.value / count(second), total.error / count(second)};
  return result;
}

/// Groups items by label and by their value in the crystal, and averages each group.
template <class Item, class Label, class Measure>
std::vector<Tracked> track(const std::vector<Item>& items, const Structure& crystal,
                           const std::vector<Structure>& snapshots, Label label, Measure measure) {
  std::map<std::pair<std::string, long>, std::vector<Item>> groups;
  for (const Item& item : items) {
    groups[{label(crystal, item), std::lround(1e3 * measure(crystal, item))}].push_back(item);
  }
  std::vector<Tracked> result;
  for (const auto& [key, group] : groups) {
    const auto means = mapped(snapshots, [&, &group = group](const Structure& snapshot) {
      return mean(mapped(group, [&](const Item& item) { return measure(snapshot, item); }));
    });
    result.push_back({key.first, measure(crystal, group[0]), time_average(means, most_blocks)});
  }
  return result;
}

}  // namespace

std::vector<PairDistribution> pair_distributions(const std::vector<Structure>& snapshots,
                                                 double reach) {
  const auto bins = static_cast<std::size_t>(reach / bin_width);
  const std::size_t blocks = std::min(most_blocks, snapshots.size());
  const std::size_t length = snapshots.size() / blocks;
  std::map<std::string, std::vector<Histogram>> counts;
  double volume = 0;
  for (std::size_t k = 0; k < blocks * length; ++k) {
    const Structure& snapshot = snapshots[snapshots.size() - 1 - k];
    volume += snapshot.volume() / static_cast<double>(blocks * length);
    for (const AtomPair& pair : find_pairs(snapshot, reach)) {
      const auto bin = static_cast<std::size_t>(norm(pair_vector(snapshot, pair)) / bin_width);
      if (bin >= bins) continue;
      std::vector<Histogram>& own = counts[pair_label(snapshot, pair)];
      if (own.empty()) own.assign(blocks, Histogram(bins));
      own[k / length][bin] += 1 / static_cast<double>(length);
    }
  }
  std::vector<PairDistribution> result;
  for (const auto& [label, own] : counts) {
    result.push_back(distribution_of(label, own, snapshots[0], volume));
  }
  return result;
}

std::vector<AngleDistribution> angle_distributions(const std::vector<Structure>& snapshots,
                                                   double bond) {
  constexpr double width = 180.0 / angle_bins;
  std::map<std::string, Histogram> counts;
  for (const Structure& snapshot : snapshots) {
    for (const Corner& corner : find_corners(snapshot, bond)) {
      Histogram& own = counts[corner_label(snapshot, corner)];
      own.resize(angle_bins);
      ++own[std::min<std::size_t>(angle_at(snapshot, corner) / width, angle_bins - 1)];
    }
  }
  std::vector<AngleDistribution> result;
  for (auto& [label, own] : counts) {
    const double total = std::accumulate(own.begin(), own.end(), 0.0);
    for (double& count : own) count /= total * width;
    result.push_back({label, evenly(width / 2, 180 - width / 2, angle_bins), own});
  }
  return result;
}

std::vector<Tracked> track_distances(const Structure& crystal,
                                     const std::vector<Structure>& snapshots, double reach) {
  return track(find_pairs(crystal, reach), crystal, snapshots, pair_label,
               [](const Structure& structure, const AtomPair& pair) {
                 return norm(pair_vector(structure, pair));
               });
}

std::vector<Tracked> track_angles(const Structure& crystal, const std::vector<Structure>& snapshots,
                                  double bond) {
  return track(find_corners(crystal, bond), crystal, snapshots, corner_label, angle_at);
}

}  // namespace bornfit
