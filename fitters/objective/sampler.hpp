#pragma once

#include "fitters/objective/target.hpp"

namespace bornfit {

/// Estimates those properties of one crystal that only dynamics can give, such as its melting
/// point. It holds samples made with some parameters, and estimates the properties for nearby ones.
/// Its own rows of the residual keep the parameters that near.
///
/// Sampling is costly, so a fit leaves these targets out until it has met the others.
class Sampler : public DataSet {
 public:
  /// Only once it has begun. For a property that it only corrects, `statics` gives the rest.
  virtual std::unique_ptr<Property> make_property(const Target& target,
                                                  std::unique_ptr<Property> statics) const = 0;
};

/// Whether its property is one that a sampler gives.
bool needs_dynamics(const Target& target);

struct SamplerEntry {
  static constexpr const char* kind = "sampler";
  /// The top-level key of a recipe that holds its settings.
  std::string name;
  /// Each has a PropertyEntry with no `make`.
  std::vector<std::string> properties;
  /// Properties that statics give roughly, and that it corrects if it runs anyway.
  std::vector<std::string> corrected;
  /// `targets` are the recipe's rows with those properties for this crystal.
  std::function<std::shared_ptr<const Sampler>(const std::optional<JsonNode>& settings,
                                               const NamedCrystal&, std::vector<Target> targets)>
      make;
};

}  // namespace bornfit
