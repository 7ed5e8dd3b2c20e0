#pragma once

#include <algorithm>
#include <map>

#include "structures/io/dft/configuration.hpp"

namespace bornfit {

/// The lengths, in Å, that set the scale of a potential for some configurations.
struct Survey {
  explicit Survey(std::span<const Configuration> configurations);

  struct Pair {
    /// The usual distance between first neighbours of these two elements, or the sum of their radii
    /// if they never are.
    double bond = 0;
    /// Below this the data say next to nothing.
    double shortest = 0;
    /// No two such atoms are closer in any configuration.
    double closest = 0;
  };
  const Pair& pair(const std::string& first, const std::string& second) const {
    return pairs.at(std::minmax(first, second));
  }

  /// In alphabetical order.
  std::vector<std::string> elements;
  std::map<std::pair<std::string, std::string>, Pair> pairs;
  /// By element: the usual distance to its first neighbours of any kind, and their usual number.
  std::map<std::string, double> bonds, coordinations;
};

}  // namespace bornfit
