#pragma once

#include "workflows/reproduce/figures.hpp"

namespace bornfit {

struct ReproduceOptions {
  /// Whether to run the tables that need molecular dynamics.
  bool simulate = false;
  /// Whether to run a column's recipe even if its result is bundled.
  bool refit = false;
  /// Whether simulations keep the runs that they have finished.
  bool resume = false;
  int threads = 0;
};

/// A paper's printed figures beside computed ones.
struct Reproduction {
  struct Row {
    /// As the paper's file gives it, with its "reference", "paper" and "note".
    JsonNode given;
    std::string structure, property, label, unit;
    /// By column.
    std::vector<Figure> figures;
  };
  struct Comparison {
    std::string title, note;
    std::vector<std::string> columns;
    std::vector<Row> rows;
  };
  std::string paper, source;
  std::vector<std::string> findings;
  std::vector<Comparison> tables;
};

/// Computes the tables of datasets/papers/NAME.json and of any datasets/papers/NAME/*.json, whose
/// format docs/papers.md describes.
Reproduction reproduce_paper(const std::string& name, const ReproduceOptions& options);

Json to_json(const Reproduction& reproduction);
std::string to_text(const Reproduction& reproduction);

}  // namespace bornfit
