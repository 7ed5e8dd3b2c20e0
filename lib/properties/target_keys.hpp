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

/// The site that the node names by its number, counted from 1.
inline const Crystal::Site& numbered_site(const JsonNode& node, const Crystal& crystal) {
  return crystal.sites[node.integer(1, std::ssize(crystal.sites)) - 1];
}

/// A vector in units of the conventional cell's, which must not be zero.
inline Vec3 read_lattice_vector(const JsonNode& node) {
  const Vec3 vector = read_vector(node);
  if (norm(vector) == 0) node.fail("must not be zero");
  return vector;
}

/// A property that has no keys. `compute` takes the material and a trial.
template <class Compute>
PropertyEntry keyless(const char* name, const char* description, const char* unit, double scale,
                      Compute compute) {
  const auto make = [compute](const JsonNode&, Material& material, PropertyContext&) {
    return make_property(
        [&material, compute](const auto& trial) { return compute(material, trial); });
  };
  return {name, description, unit, scale, {}, "", make};
}

/// Gives a property of the perfect crystal the keys "temperature" and "mesh". With a temperature,
/// it is taken at the volume where the quasi-harmonic free energy is least.
PropertyEntry at_any_temperature(PropertyEntry entry);

}  // namespace bornfit
