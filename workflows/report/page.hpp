#pragma once

#include "support/io/plot.hpp"
#include "support/io/table.hpp"

namespace bornfit {

/// A self-contained HTML page, with no scripts. Whatever it is given stays text.
class Page {
 public:
  explicit Page(std::string title) : title_(std::move(title)) {}

  void add_heading(std::string_view text);
  void add_paragraph(std::string_view text);
  /// In a fixed font, with its line breaks.
  void add_text(std::string_view text);
  void add_banner(std::string_view text, Table::Tone tone);
  /// Side by side, as far as the window allows. A table without rows is left out.
  void add_tables(const std::vector<Table>& tables);
  void add_plots(const std::vector<Plot>& plots);

  std::string html() const;

 private:
  std::string title_;
  std::string body_;
};

}  // namespace bornfit
