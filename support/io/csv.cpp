#include "support/io/csv.hpp"

#include <csv.h>

#include <algorithm>
#include <memory>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

/// Takes one row from the front of `text`, and counts the lines that it spans. Nothing is
/// returned if a quote stays open.
std::optional<std::vector<std::string>> take_row(std::string_view& text, char separator,
                                                 std::size_t& line) {
  using Cells = std::vector<std::string>;
  const auto add_cell = [](void* bytes, std::size_t size, void* cells) {
    static_cast<Cells*>(cells)->emplace_back(trim({static_cast<const char*>(bytes), size}));
  };
  csv_parser parser{};
  csv_init(&parser, 0);
  const std::unique_ptr<csv_parser, void (*)(csv_parser*)> owner(&parser, csv_free);
  csv_set_delim(&parser, separator);
  Cells cells;
  do {
    if (text.empty()) return std::nullopt;
    const std::string row = std::string(take_line(text)) + '\n';
    csv_parse(&parser, row.data(), row.size(), add_cell, nullptr, &cells);
    ++line;
  } while (parser.quoted != 0);
  return cells;
}

bool is_blank(const std::string& cell) { return cell.empty(); }

std::optional<double> parse_with_comma(std::string_view text) {
  if (text.find(',') == std::string_view::npos) return std::nullopt;
  std::string with_point(text);
  std::replace(with_point.begin(), with_point.end(), ',', '.');
  return parse_number(with_point);
}

/// Whether the comma of a number such as 1,250 could be there to mark thousands.
bool could_be_thousands(std::string_view number) {
  const auto parts = split(number, ',');
  const auto whole = parse_integer(parts[0]);
  return whole && *whole != 0 && parts[0].size() <= 4 && parts[1].size() == 3 &&
         parse_integer(parts[1]);
}

}  // namespace

std::string_view leading_number(std::string_view cell) {
  const std::string_view start = cell.substr(0, cell.find_first_not_of("0123456789+-.,eEdD"));
  return start.substr(0, start.find_last_of("0123456789.") + 1);
}

CsvTable::CsvTable(std::string_view text, const std::string& source, std::string_view key) {
  std::size_t line = 1;
  for (; header_.cells.empty(); ++line) {
    if (text.empty()) {
      throw InputError("{}: found no header row with a column \"{}\" among others", source, key);
    }
    const std::string_view row = take_line(text);
    if (trim(row).starts_with('#')) continue;
    for (const char separator : {',', ';', '\t', '|'}) {
      std::string_view rest = row;
      std::size_t ignored = 0;
      const auto cells = take_row(rest, separator, ignored);
      const auto is_key = [&](const std::string& cell) { return lowercase(cell) == key; };
      if (!cells || cells->size() < 2 || std::ranges::none_of(*cells, is_key)) continue;
      header_ = {fmt::format("{}:{}", source, line), *cells};
      separator_ = separator;
    }
  }

  while (!text.empty()) {
    const std::string place = fmt::format("{}:{}", source, line);
    auto cells = take_row(text, separator_, line);
    if (!cells) throw InputError("{}: a quote is opened here and never closed", place);
    if (std::ranges::all_of(*cells, is_blank) || cells->front().starts_with('#')) continue;
    for (std::size_t k = 0; k < cells->size(); ++k) {
      if ((*cells)[k].empty() || (k < header_.cells.size() && !header_.cells[k].empty())) continue;
      throw InputError(
          "{}: \"{}\" stands in a column with no heading; quote any cell that holds a '{}'", place,
          excerpt((*cells)[k]), separator_);
    }
    cells->resize(header_.cells.size());
    rows_.push_back({place, std::move(*cells)});
  }
  find_decimal_mark();
}

void CsvTable::find_decimal_mark() {
  bool point = false;
  bool comma = false;
  for (const CsvRow& row : rows_) {
    for (const std::string& cell : row.cells) {
      const std::string_view word = leading_number(cell);
      point = point || (word.find('.') != std::string_view::npos && parse_number(word));
      comma = comma || (parse_with_comma(word) && !could_be_thousands(word));
    }
  }
  decimal_comma_ = comma && !point;
}

double CsvTable::number(std::string_view text, const CsvRow& row, std::string_view column) const {
  if (const auto value = parse_number(text)) return *value;
  if (const auto value = parse_with_comma(text); value && decimal_comma_) return *value;
  throw InputError("{}: the {}, \"{}\", is not a plain number{}", row.place, column, excerpt(text),
                   number_hint(text));
}

}  // namespace bornfit
