#pragma once

#include "lib/properties/property.hpp"

// What the makers of properties share.
namespace bornfit {

/// An array of three numbers.
inline Vec3 read_vector(const JsonNode& node) {
  const std::vector<double> numbers = node.numbers();
  if (numbers.size() != 3) node.fail("must be three numbers");
  return {numbers[0], numbers[1], numbers[2]};
}

inline double read_within(const JsonNode& node, double lowest, double highest) {
  const double value = node.number();
  if (value < lowest || value > highest) {
    node.fail(fmt::format("must lie between {} and {}", lowest, highest));
  }
  return value;
}

inline void refuse_both(const JsonNode& target, const char* first, const char* second) {
  if (target.has(first) && target.has(second)) {
    target.fail(fmt::format(R"(give "{}" or "{}", not both)", first, second));
  }
}

/// The one of several pointers for which `measure` is least. A single one is not measured.
template <class Pointer, class Measure>
auto& least(const std::vector<Pointer>& candidates, Measure measure) {
  return **std::min_element(
      candidates.begin(), candidates.end(),
      [&](const Pointer& a, const Pointer& b) { return measure(*a) < measure(*b); });
}

}  // namespace bornfit
