#pragma once

#include <nlohmann/json.hpp>

#include "support/io/json.hpp"
#include "support/io/plot.hpp"
#include "support/io/table.hpp"

namespace bornfit {

/// A result in each of the forms that leave the program.
struct Presentation {
  /// For result.json and --json.
  Json data;
  /// For the terminal.
  std::string text;
  /// For report.html.
  std::vector<Plot> plots;
  std::vector<Table> tables;
};

}  // namespace bornfit
