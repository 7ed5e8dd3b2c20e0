#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bornfit {

struct Series {
  /// For the legend. A series without one takes the colour of the one before it.
  std::string label;
  /// A value that is not finite leaves a gap.
  std::vector<double> x, y;
  /// If not empty, the series is drawn as points with bars of ± these.
  std::vector<double> errors;
  bool points = false;
};

struct Plot {
  std::string title, x_label, y_label;
  std::vector<Series> series;
  bool log_y = false;
  /// For computed against given values: both axes get one range, and the line y = x is drawn.
  bool parity = false;
  /// If not set, it fits the data.
  std::optional<std::pair<double, double>> y_range;
  /// If not empty, the places and names of the marks on the x axis.
  std::vector<std::pair<double, std::string>> x_marks;
  std::optional<std::pair<double, double>> x_range;
  /// A range of x to shade.
  std::optional<std::pair<double, double>> band;
  /// If not empty, y counts these rows from the top, and the plot grows to hold them.
  std::vector<std::string> rows;
};

/// A whole SVG document, which can also stand inside a page.
std::string to_svg(const Plot& plot);

/// One column of x and one for each series if they share their x, and else a row for each point.
std::string to_csv(const Plot& plot);

/// Text that HTML and SVG show as it is, in an element or an attribute.
std::string escaped(std::string_view text);

}  // namespace bornfit
