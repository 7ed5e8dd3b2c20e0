#pragma once

#include "lib/autodiff/dual.hpp"
#include "structures/io/dft/survey.hpp"
#include "support/io/json.hpp"
#include "support/registry.hpp"

namespace bornfit {

/// Writes the terms of a recipe's potential, with starts and bounds that suit some configurations.
struct StartingModelEntry {
  static constexpr const char* kind = "model";
  std::string name;
  Json (*write_terms)(const JsonNode& options, const Survey& survey);
};

}  // namespace bornfit
