// An embedded-atom energy does not change under ρ → s ρ with F(ρ) → F(ρ / s), nor under
// F → F + k ρ with φ → φ − 2 k f. Splines can follow both, so a fit would drift along them and take
// the densities away from the embedding's knots. These rows hold the mean density, and the slope
// of F there, where the starting potential has them. A formula cannot follow, and is left alone:
// pinning it would only narrow what it can fit.

#include "fitters/data/training.hpp"
#include "lib/engine/kernels/radial_table.hpp"

namespace bornfit {
namespace {

constexpr double bin_width = 0.05;

bool has_spline(const std::vector<const Function*>& functions) {
  return std::ranges::any_of(
      functions, [](const Function* function) { return function->form().roughness_size() > 0; });
}

/// The neighbours of one type around an average atom of another.
struct Shells {
  const Function* density = nullptr;
  std::vector<Dual> distances;
  std::vector<double> counts;
};

std::vector<Shells> shells_around(int host, const EamFunctions& group, const Snapshots& snapshots) {
  const double cutoff = radial_cutoff(group, snapshots.potential.values(), snapshots.all_types);
  std::vector<std::size_t> holding;
  for (std::size_t k = 0; k < snapshots.present.size(); ++k) {
    if (snapshots.present[k].contains(host)) holding.push_back(k);
  }
  std::map<int, std::map<int, double>> histograms;
  double hosts = 0;
  for (std::size_t k = 0; k < holding.size(); k += 1 + holding.size() / 30) {
    const Structure& structure = snapshots.configurations[holding[k]].structure;
    const std::vector<int>& types = snapshots.types[holding[k]];
    hosts += static_cast<double>(std::ranges::count(types, host));
    for (const AtomPair& pair : find_pairs(structure, cutoff)) {
      const auto bin = static_cast<int>(norm(pair_vector(structure, pair)) / bin_width);
      if (types[pair.first] == host) ++histograms[types[pair.second]][bin];
      if (types[pair.second] == host) ++histograms[types[pair.first]][bin];
    }
  }
  std::vector<Shells> result;
  for (const auto& [type, histogram] : histograms) {
    if (group.densities->get(host, type) == nullptr) continue;
    Shells& shells = result.emplace_back(Shells{group.densities->get(host, type)});
    for (const auto& [bin, count] : histogram) {
      shells.distances.emplace_back((bin + 0.5) * bin_width);
      shells.counts.push_back(count / hosts);
    }
  }
  return result;
}

Dual mean_density(const std::vector<Shells>& around, std::span<const Dual> parameters) {
  Dual sum;
  std::array<Jet<Dual>, 32> values;
  for (const Shells& shells : around) {
    for (std::size_t first = 0; first < shells.counts.size(); first += values.size()) {
      const std::size_t count = std::min(values.size(), shells.counts.size() - first);
      shells.density->evaluate<Dual>(parameters, std::span(shells.distances).subspan(first, count),
                                     std::span(values).first(count));
      for (std::size_t k = 0; k < count; ++k) sum += shells.counts[first + k] * values[k].value;
    }
  }
  return sum;
}

class Gauge final : public Penalty {
 public:
  explicit Gauge(const Snapshots& snapshots) {
    double atoms = 0;
    for (const auto& types : snapshots.types) atoms += static_cast<double>(types.size());
    stiffness_ = 3 * std::sqrt(atoms);
    for (const EamFunctions& group : radial_groups(snapshots.potential)) {
      for (const int host : snapshots.all_types) {
        if (group.embedding != nullptr && (*group.embedding)[host]) add(host, group, snapshots);
      }
    }
  }

  std::size_t size() const override { return scales_.size() + slopes_.size(); }

  void compute(std::span<const Dual> parameters, std::span<Dual> rows) const override {
    auto row = rows.begin();
    for (const Scale& scale : scales_) {
      *row++ = stiffness_ * (mean_density(scale.around, parameters) / scale.density - 1.0);
    }
    for (const Slope& slope : slopes_) {
      const Dual now = slope.embedding->at<Dual>(parameters, slope.density).first;
      *row++ = stiffness_ * slope.density * (now - slope.start);
    }
  }

 private:
  struct Scale {
    std::vector<Shells> around;
    double density;
  };
  struct Slope {
    const Function* embedding;
    double density, start;
  };

  void add(int host, const EamFunctions& group, const Snapshots& snapshots) {
    const Function* embedding = &*(*group.embedding)[host];
    if (!has_spline({embedding})) return;
    const std::span<const double> start = snapshots.potential.values();
    std::vector<Shells> around = shells_around(host, group, snapshots);
    const double density =
        mean_density(around, std::vector<Dual>(start.begin(), start.end())).value;
    if (!(density > 0)) return;

    const auto pair_can_follow = [&](int type) {
      return has_spline(pair_functions(group, host, type));
    };
    if (std::ranges::all_of(snapshots.all_types, pair_can_follow)) {
      slopes_.push_back({embedding, density, embedding->at(start, density).first});
    }
    // Hosts that share a density function share one scale.
    const auto free_to_scale = [&](const Shells& shells) {
      return has_spline({shells.density}) && !scaled_.contains(shells.density);
    };
    if (!std::ranges::all_of(around, free_to_scale)) return;
    for (const Shells& shells : around) scaled_.insert(shells.density);
    scales_.push_back({std::move(around), density});
  }

  double stiffness_ = 0;
  std::vector<Scale> scales_;
  std::vector<Slope> slopes_;
  std::set<const Function*> scaled_;
};

}  // namespace

std::shared_ptr<const Penalty> make_gauge(const Snapshots& snapshots) {
  return std::make_shared<Gauge>(snapshots);
}

}  // namespace bornfit
