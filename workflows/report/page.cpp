#include "workflows/report/page.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace bornfit {
namespace {

constexpr std::string_view style = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1400px;
       margin: 0 auto; padding: 8px 20px 40px; overflow-wrap: break-word }
h1 { font-size: 26px; margin: 14px 0 6px }
h2 { font-size: 20px; margin: 28px 0 10px; border-bottom: 1px solid #ccd3dc }
pre { overflow-x: auto; background: #f5f7f9; padding: 10px }
.row { display: flex; flex-wrap: wrap; gap: 14px 12px; align-items: flex-start; margin: 12px 0 }
.row > div { max-width: 100%; overflow-x: auto; margin-right: 20px }
.row > svg { width: 340px; max-width: 100%; height: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding: 4px 8px; white-space: nowrap }
th, td { padding: 2px 8px; text-align: left; border-bottom: 1px solid #e4e8ed; vertical-align: top }
th { color: #556070; font-weight: 500 }
.number { text-align: right; white-space: nowrap }
.banner { padding: 10px 14px; border-radius: 6px; font-size: 17px; font-weight: 600 }
.banner.good { background: #dff3e4 }
.doubtful { background: #fdf3d4 }
.bad { background: #fbdfdd }
tr.good > :first-child { color: #17692f }
footer { margin-top: 30px; color: #556070; font-size: 13px }
)";

const char* class_of(Table::Tone tone) {
  constexpr std::array names{"plain", "good", "doubtful", "bad"};
  return names[static_cast<std::size_t>(tone)];
}

std::string to_html(const Table& table) {
  const auto is_used = [&](std::size_t column) {
    return std::any_of(table.rows.begin(), table.rows.end(), [&](const auto& row) {
      return column < row.size() && !row[column].empty();
    });
  };
  const auto cells = [&](const std::vector<std::string>& row, const char* tag) {
    std::string html;
    for (std::size_t k = 0; k < table.headings.size(); ++k) {
      if (!is_used(k)) continue;
      html +=
          fmt::format("<{0}{1}>{2}</{0}>", tag, k < table.text_columns ? "" : R"( class="number")",
                      k < row.size() ? escaped(row[k]) : "");
    }
    return html;
  };
  std::string html = "<div><table>";
  if (!table.title.empty()) html += "<caption>" + escaped(table.title) + "</caption>";
  html += "\n<tr>" + cells(table.headings, "th") + "</tr>\n";
  for (std::size_t k = 0; k < table.rows.size(); ++k) {
    html += k < table.tones.size() ? fmt::format(R"(<tr class="{}">)", class_of(table.tones[k]))
                                   : "<tr>";
    html += cells(table.rows[k], "td") + "</tr>\n";
  }
  return html + "</table></div>\n";
}

/// Plots and tables that follow one another share a row.
void add_to_row(std::string& body, const std::string& html) {
  constexpr std::string_view row_end = "</section>\n";
  if (body.ends_with(row_end)) {
    body.resize(body.size() - row_end.size());
  } else {
    body += "<section class=\"row\">\n";
  }
  body.append(html).append(row_end);
}

}  // namespace

void Page::add_heading(std::string_view text) { body_ += "<h2>" + escaped(text) + "</h2>\n"; }

void Page::add_paragraph(std::string_view text) { body_ += "<p>" + escaped(text) + "</p>\n"; }

void Page::add_text(std::string_view text) { body_ += "<pre>" + escaped(text) + "</pre>\n"; }

void Page::add_banner(std::string_view text, Table::Tone tone) {
  body_ += fmt::format("<p class=\"banner {}\">{}</p>\n", class_of(tone), escaped(text));
}

void Page::add_tables(const std::vector<Table>& tables) {
  for (const Table& table : tables) {
    if (!table.rows.empty()) add_to_row(body_, to_html(table));
  }
}

void Page::add_plots(const std::vector<Plot>& plots) {
  for (const Plot& plot : plots) {
    if (!plot.series.empty()) add_to_row(body_, to_svg(plot));
  }
}

std::string Page::html() const {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title>
<style>{1}</style>
</head>
<body>
<h1>{0}</h1>
{2}<footer>Made by bornfit {3}</footer>
</body>
</html>
)",
                     escaped(title_), style, body_, BORNFIT_VERSION);
}

}  // namespace bornfit
