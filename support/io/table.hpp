#pragma once

#include <optional>
#include <string>
#include <vector>

namespace bornfit {

/// A table for a terminal or a page. A column with nothing under its heading is left out.
struct Table {
  std::string title;
  std::vector<std::string> headings;
  /// The first so many columns hold words, flush left, and the rest numbers.
  std::size_t text_columns = 1;
  std::vector<std::vector<std::string>> rows;
  /// How a page colours a row.
  enum class Tone { plain, good, doubtful, bad };
  /// If not empty, for each row.
  std::vector<Tone> tones;

  void add(std::vector<std::string> row) { rows.push_back(std::move(row)); }
};

/// Under its title. Empty if it has no rows.
std::string to_text(const Table& table);

/// To `digits` significant figures, with rounding noise shown as 0, and NaN as "failed".
std::string format_number(double value, int digits = 6);
/// Empty without a value.
std::string format_number(const std::optional<double>& value, int digits = 6);

}  // namespace bornfit
