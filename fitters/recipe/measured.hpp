#pragma once

#include "structures/crystal/crystal.hpp"
#include "support/io/json.hpp"

namespace bornfit {

/// A metal of the bundled table, datasets/metals.json.
struct MeasuredMetal {
  /// With the measured cell: "hcp:Mg:3.2094,5.2107".
  std::string structure;
  /// K.
  double melting_point = 0;
  /// A target for each measured property, with its tolerance and source.
  std::vector<JsonNode> targets;
};

/// None unless the table has this element in this structure. The targets are for the recipe's
/// structure `name`.
std::optional<MeasuredMetal> measured_metal(const Crystal& crystal, const std::string& name);

/// "fcc:Ag", and so on.
std::vector<std::string> measured_metals();

}  // namespace bornfit
