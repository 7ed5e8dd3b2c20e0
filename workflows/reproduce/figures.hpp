#pragma once

#include "lib/properties/models/context.hpp"

namespace bornfit {

/// Our value for one row of a paper's table.
struct Figure {
  std::optional<double> value;
  /// Half the 95% interval, if it comes from sampling.
  std::optional<double> error;
  /// Why there is no value, or how it was got.
  std::string note;
};

struct FigureRequest {
  const JsonNode& table;
  /// The table's rows, with each "for_each" written out.
  const std::vector<JsonNode>& rows;
  const Potential& potential;
  const std::vector<NamedCrystal>& crystals;
  /// False to hold each structure at the cell that it is given with.
  bool relaxed = true;
  /// For simulations.
  bool resume = false;
  int threads = 0;
};

/// A "kind" of table in datasets/papers/, and how to compute its rows.
struct TableKindEntry {
  static constexpr const char* kind = "kind of table";
  std::string name;
  /// Whether it runs only under --simulate.
  bool slow = false;
  /// One figure for each row.
  std::function<std::vector<Figure>(const FigureRequest&)> compute;
};

}  // namespace bornfit
