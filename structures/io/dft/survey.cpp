#include "structures/io/dft/survey.hpp"

#include <set>

#include "structures/crystal/elements.hpp"

namespace bornfit {
namespace {

/// Neighbours within this factor of an atom's nearest are its first. bcc's second are at 1.155.
constexpr double shell_width = 1.13;

double quantile(std::vector<double>& values, double share, double fallback) {
  if (values.empty()) return fallback;
  const auto chosen =
      values.begin() + static_cast<long>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), chosen, values.end());
  return *chosen;
}

}  // namespace

Survey::Survey(std::span<const Configuration> configurations) {
  std::set<std::string> found;
  for (const Configuration& given : configurations) {
    found.insert(given.structure.elements.begin(), given.structure.elements.end());
  }
  elements.assign(found.begin(), found.end());
  double reach = 0;
  for (const std::string& element : elements) reach = std::max(reach, 2.8 * atomic_radius(element));

  using Key = std::pair<std::string, std::string>;
  std::map<Key, std::vector<double>> first_by_pair, all_by_pair;
  std::map<std::string, std::vector<double>> first_by_element, counts;
  for (std::size_t k = 0; k < configurations.size(); k += 1 + configurations.size() / 400) {
    const Structure& structure = configurations[k].structure;
    std::vector<std::vector<std::pair<double, int>>> neighbours(structure.size());
    for (const AtomPair& pair : find_pairs(structure, reach)) {
      const double r = norm(pair_vector(structure, pair));
      neighbours[pair.first].emplace_back(r, pair.second);
      neighbours[pair.second].emplace_back(r, pair.first);
      all_by_pair[std::minmax(structure.elements[pair.first], structure.elements[pair.second])]
          .push_back(r);
    }
    for (std::size_t atom = 0; atom < structure.size(); ++atom) {
      if (neighbours[atom].empty()) continue;
      const std::string& element = structure.elements[atom];
      const double limit = shell_width * std::ranges::min(neighbours[atom]).first;
      double& count = counts[element].emplace_back();
      for (const auto& [r, other] : neighbours[atom]) {
        if (r > limit) continue;
        ++count;
        first_by_element[element].push_back(r);
        first_by_pair[std::minmax(element, structure.elements[other])].push_back(r);
      }
    }
  }

  for (const std::string& first : elements) {
    bonds[first] = quantile(first_by_element[first], 0.5, 2 * atomic_radius(first));
    // Heat and defects only lower the count.
    coordinations[first] = quantile(counts[first], 0.85, 12);
    for (const std::string& second : elements) {
      if (second < first) continue;
      const Key key{first, second};
      Pair& own = pairs[key];
      own.bond = quantile(first_by_pair[key], 0.5, atomic_radius(first) + atomic_radius(second));
      own.shortest = std::min(0.93 * own.bond, quantile(all_by_pair[key], 2e-4, own.bond));
      own.closest = own.shortest;
    }
  }

  double longest = 0;
  for (const auto& entry : pairs) longest = std::max(longest, entry.second.closest);
  for (const Configuration& given : configurations) {
    const Structure& structure = given.structure;
    for (const AtomPair& pair : find_pairs(structure, longest)) {
      Pair& own =
          pairs[std::minmax(structure.elements[pair.first], structure.elements[pair.second])];
      own.closest = std::min(own.closest, norm(pair_vector(structure, pair)));
    }
  }
}

}  // namespace bornfit
