#include "support/io/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bornfit {
namespace {

/// Counts UTF-8 characters, not bytes.
std::size_t display_width(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

std::string to_text(const Table& table) {
  if (table.rows.empty()) return "";
  std::vector<std::size_t> widths(table.headings.size());
  for (std::size_t column = 0; column < widths.size(); ++column) {
    std::size_t& width = widths[column];
    for (const std::vector<std::string>& row : table.rows) {
      if (column < row.size()) width = std::max(width, display_width(row[column]));
    }
    if (width > 0) width = std::max(width, display_width(table.headings[column]));
  }
  std::string text = table.title.empty() ? "" : table.title + "\n";
  for (std::size_t k = 0; k <= table.rows.size(); ++k) {
    const std::vector<std::string>& row = k == 0 ? table.headings : table.rows[k - 1];
    std::string line;
    for (std::size_t column = 0; column < std::min(row.size(), widths.size()); ++column) {
      if (widths[column] == 0) continue;
      const std::string padding(widths[column] - display_width(row[column]), ' ');
      line += "  " + (column < table.text_columns ? row[column] + padding : padding + row[column]);
    }
    line.erase(line.find_last_not_of(' ') + 1);
    if (!line.empty()) text += line + "\n";
  }
  return text;
}

std::string format_number(double value, int digits) {
  if (std::isnan(value)) return "failed";
  return fmt::format("{:.{}g}", std::abs(value) < 1e-10 ? 0 : value, digits);
}

std::string format_number(const std::optional<double>& value, int digits) {
  return value ? format_number(*value, digits) : "";
}

}  // namespace bornfit
