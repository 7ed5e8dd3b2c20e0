#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

struct CsvRow {
  /// "FILE:LINE".
  std::string place;
  /// Unquoted and trimmed.
  std::vector<std::string> cells;
};

/// The start of a cell, as far as it could be a number: "-3,49" for "-3,49eV".
std::string_view leading_number(std::string_view cell);

/// A table as spreadsheets save one (RFC 4180, with commas, semicolons or tabs).
class CsvTable {
 public:
  /// The header is the first row with a cell `key`, in any letter case, and tells the separator.
  /// Titles above it, empty rows and rows that start with # are passed over.
  CsvTable(std::string_view text, const std::string& source, std::string_view key);

  const CsvRow& header() const { return header_; }
  /// Each has as many cells as the header.
  const std::vector<CsvRow>& rows() const { return rows_; }

  /// A number with a decimal point, or with a decimal comma if the table shows that it uses those.
  double number(std::string_view text, const CsvRow& row, std::string_view column) const;

 private:
  void find_decimal_mark();

  CsvRow header_;
  std::vector<CsvRow> rows_;
  char separator_ = ',';
  bool decimal_comma_ = false;
};

}  // namespace bornfit
