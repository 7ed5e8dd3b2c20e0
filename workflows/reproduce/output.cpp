// A reproduction as text and as JSON.

#include <nlohmann/json.hpp>

#include "support/io/table.hpp"
#include "workflows/reproduce/paper.hpp"

namespace bornfit {
namespace {

std::string wrapped(const std::string& text, const std::string& lead) {
  constexpr std::size_t width = 100;
  std::string result;
  std::string line = lead;
  for (const std::string_view word : split_words(text)) {
    if (line.size() + word.size() >= width) {
      result += line + "\n";
      line.assign(lead.size(), ' ');
    }
    line += fmt::format(" {}", word);
  }
  return result + line + "\n";
}

std::string table_text(const Reproduction::Comparison& table) {
  std::vector<std::string> footnotes;
  const auto mark = [&](const std::string& note) -> std::string {
    if (note.empty()) return "";
    if (std::ranges::count(footnotes, note) == 0) footnotes.push_back(note);
    return fmt::format("[{}]", std::ranges::find(footnotes, note) - footnotes.begin() + 1);
  };
  Table text{table.title, {"", "", "", "Reference", "Paper"}, 3};
  text.headings.insert(text.headings.end(), table.columns.begin(), table.columns.end());
  text.headings.emplace_back();
  for (const Reproduction::Row& row : table.rows) {
    std::vector<std::string> cells{row.structure, row.label, row.unit};
    for (const char* key : {"reference", "paper"}) {
      const auto value = row.given.find(key);
      cells.push_back(value && value->is_number() ? format_number(value->number(), 9) : "");
    }
    for (const Figure& figure : row.figures) {
      const std::string error = figure.error ? " ± " + format_number(figure.error, 2) : "";
      cells.emplace_back(trim(format_number(figure.value, 5) + error + " " + mark(figure.note)));
    }
    cells.push_back(mark(row.given.string_or("note", "")));
    text.add(std::move(cells));
  }
  std::string result = "\n" + to_text(text);
  for (std::size_t k = 0; k < footnotes.size(); ++k)
    result += wrapped(footnotes[k], fmt::format("  [{}]", k + 1));
  return table.note.empty() ? result : result + wrapped(table.note, " ");
}

Json describe(const Reproduction::Row& row, const std::vector<std::string>& columns) {
  Json result = {{"structure", row.structure}};
  if (!row.property.empty()) result["property"] = row.property;
  result.update({{"label", row.label}, {"unit", row.unit}});
  for (const char* key : {"reference", "paper", "note"}) {
    if (row.given.has(key)) result[key] = row.given.at(key).json();
  }
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const auto& [value, error, note] = row.figures[k];
    Json& cell = result["values"][columns[k]];
    cell["value"] = value ? Json(*value) : Json();
    if (error) cell["error"] = *error;
    if (!note.empty()) cell["note"] = note;
  }
  return result;
}

}  // namespace

Json to_json(const Reproduction& reproduction) {
  Json tables = Json::array();
  for (const auto& [title, note, columns, rows] : reproduction.tables) {
    tables.push_back({{"title", title}, {"note", note}, {"columns", columns}});
    for (const Reproduction::Row& row : rows)
      tables.back()["rows"].push_back(describe(row, columns));
  }
  return {{"format_version", 1},
          {"paper", reproduction.paper},
          {"source", reproduction.source},
          {"findings", reproduction.findings},
          {"tables", tables}};
}

std::string to_text(const Reproduction& reproduction) {
  std::string text = reproduction.source + "\n";
  for (const Reproduction::Comparison& table : reproduction.tables) text += table_text(table);
  if (!reproduction.findings.empty()) text += "\nFindings\n";
  for (const std::string& finding : reproduction.findings) text += wrapped(finding, "  -");
  return text;
}

}  // namespace bornfit
