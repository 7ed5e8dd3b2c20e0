#include "support/io/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace bornfit {
namespace {

constexpr double width = 400;

constexpr double right = 386;
constexpr double top = 30;

/// After Okabe and Ito's, which the colour-blind can tell apart.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                             "#e69f00", "#56b4e9", "#333333", "#8c6d31"};

struct Axis {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value) {
    if (!(std::abs(value) < 1e100)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  void pad(double fraction) {
    if (low > high) low = high = 0;
    const bool flat = high - low <= 1e-9 * std::max(std::abs(low), 1e-9);
    const double margin = flat ? std::max(0.1 * std::abs(low), 0.5) : fraction * (high - low);
    low -= margin;
    high += margin;
  }
  /// Far outside the frame a point need only stay outside.
  double place(double value, double from, double to) const {
    return from + (to - from) * std::clamp((value - low) / (high - low), -20.0, 20.0);
  }
  /// Multiples of 1, 2 or 5 times a power of ten; of powers of ten if the axis holds logarithms.
  std::vector<std::pair<double, std::string>> marks(bool logarithmic) const {
    const double rough = (high - low) / 6;
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    double step = decade * (rough <= 2 * decade ? 2 : (rough <= 5 * decade ? 5 : 10));
    if (logarithmic && high - low > 1.5) step = std::ceil(step);
    std::vector<std::pair<double, std::string>> result;
    const double first = std::ceil(low / step - 1e-9);
    for (int k = 0; k < 20 && (first + k) * step <= high + 1e-9 * step; ++k) {
      const double value = (first + k) * step + 0.0;
      result.emplace_back(value, logarithmic ? fmt::format("{:.3g}", std::pow(10, value))
                                             : fmt::format("{:.6g}", value));
    }
    return result;
  }
};

std::string label(double x, double y, const char* anchor, std::string_view words,
                  std::string_view more = "") {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\"{}>{}</text>\n", x, y,
                     anchor, more, escaped(words));
}

std::string line(double x1, double y1, double x2, double y2, const char* colour) {
  return fmt::format("<path d=\"M{:.1f} {:.1f}L{:.1f} {:.1f}\" stroke=\"{}\"/>\n", x1, y1, x2, y2,
                     colour);
}

struct Frame {
  Axis x, y;
  bool log_y = false;
  double left = 66, bottom = 240;

  explicit Frame(const Plot& plot) : log_y(plot.log_y) {
    bool any_points = false;
    for (const Series& series : plot.series) {
      any_points = any_points || series.points || !series.errors.empty();
      for (std::size_t k = 0; k < std::min(series.x.size(), series.y.size()); ++k) {
        const double error = k < series.errors.size() ? series.errors[k] : 0;
        x.include(series.x[k]);
        for (const double end : {0.0, -error, error}) y.include(height(series.y[k] + end));
      }
    }
    if (plot.parity) {
      y.include(x.low);
      y.include(x.high);
      x = y;
    }
    if (plot.y_range) y = {height(plot.y_range->first), height(plot.y_range->second)};
    x.pad(any_points || plot.parity ? 0.05 : 0);
    y.pad(plot.y_range ? 0 : 0.05);
    if (plot.x_range) x = {plot.x_range->first, plot.x_range->second};
    if (plot.rows.empty()) return;
    const auto count = static_cast<double>(plot.rows.size());
    y = {count - 0.5, -0.5};
    left = 190;
    bottom = top + 16 * count;
  }

  double height(double value) const { return log_y ? std::log10(value) : value; }
  double across(double value) const { return x.place(value, left, right); }
  double up(double value) const { return y.place(height(value), bottom, top); }

  std::string grid(const Plot& plot) const {
    std::string svg;
    if (plot.band) {
      svg += fmt::format("<path d=\"M{:.1f} {}H{:.1f}V{}H{:.1f}z\" fill=\"#dff3e4\"/>\n",
                         across(plot.band->first), top, across(plot.band->second), bottom,
                         across(plot.band->first));
    }
    for (const auto& [value, name] : plot.x_marks.empty() ? x.marks(false) : plot.x_marks) {
      svg += line(across(value), top, across(value), bottom, "#e4e8ed") +
             label(across(value), bottom + 15, "middle", name);
    }
    for (std::size_t row = 0; row < plot.rows.size(); ++row) {
      const double at = up(static_cast<double>(row));
      // A long name is squeezed to fit.
      const bool crowded = plot.rows[row].size() > 25;
      svg += line(left, at, right, at, "#e4e8ed") +
             label(left - 5, at + 4, "end", plot.rows[row],
                   crowded ? R"( textLength="182" lengthAdjust="spacingAndGlyphs")" : "");
    }
    if (!plot.rows.empty()) return svg;
    for (const auto& [value, name] : y.marks(log_y)) {
      const double at = y.place(value, bottom, top);
      svg += line(left, at, right, at, value == 0 && !log_y ? "#aab2bd" : "#e4e8ed") +
             label(left - 5, at + 4, "end", name);
    }
    if (plot.parity) svg += line(left, bottom, right, top, "#aab2bd");
    return svg;
  }

  std::string draw(const Series& series, const std::string& stroke) const {
    const bool points = series.points || !series.errors.empty();
    std::string path;
    std::string bars;
    bool joined = false;
    for (std::size_t k = 0; k < std::min(series.x.size(), series.y.size()); ++k) {
      const bool shown = std::isfinite(series.x[k] + height(series.y[k]));
      if (shown) {
        path += fmt::format("{}{:.1f} {:.1f}{}", joined && !points ? 'L' : 'M', across(series.x[k]),
                            up(series.y[k]), points ? "h0" : "");
      }
      joined = shown;
      if (shown && k < series.errors.size() &&
          std::isfinite(height(series.y[k] - series.errors[k]))) {
        bars += fmt::format("M{:.1f} {:.1f}V{:.1f}", across(series.x[k]),
                            up(series.y[k] - series.errors[k]), up(series.y[k] + series.errors[k]));
      }
    }
    const bool crowded = series.x.size() > 200;
    std::string svg =
        fmt::format("<path d=\"{}\" {} stroke-width=\"{}\"{}/>\n", path, stroke,
                    points ? (crowded ? 3 : 6) : 1.6, points && crowded ? R"( opacity="0.6")" : "");
    if (!bars.empty()) svg += fmt::format("<path d=\"{}\" {}/>\n", bars, stroke);
    return svg;
  }
};

std::string csv_field(std::string text) {
  // A spreadsheet would run a name that looks like a formula.
  if (text.find_first_of("=+-@") == 0) text.insert(0, "'");
  if (text.find_first_of(",\"\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + "\"";
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  for (const char c : text) {
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return result;
}

std::string to_svg(const Plot& plot) {
  const Frame frame(plot);
  const double left = frame.left;
  const double bottom = frame.bottom;
  std::string curves;
  std::string legend;
  double pen = left;
  double row = bottom + 50;
  std::size_t labels = 0;
  for (const Series& series : plot.series) {
    if (!series.label.empty()) ++labels;
    const std::size_t style = labels == 0 ? 0 : labels - 1;
    const std::string stroke =
        fmt::format("stroke=\"{}\"{}", colours[style % colours.size()],
                    style >= colours.size() && !series.points ? R"( stroke-dasharray="5 4")" : "");
    curves += frame.draw(series, stroke);
    if (series.label.empty()) continue;
    const double length = 34 + 7.6 * static_cast<double>(series.label.size());
    if (pen > left && pen + length > width) {
      pen = left;
      row += 16;
    }
    legend +=
        fmt::format("<path d=\"M{:.1f} {:.1f}h16\" {} stroke-width=\"3\"/>", pen, row - 4, stroke) +
        label(pen + 20, row, "start", series.label);
    pen += length;
  }
  const double height = labels == 0 ? bottom + 40 : row + 8;
  const std::string box =
      fmt::format(R"(x="{}" y="{}" width="{}" height="{}")", left, top, right - left, bottom - top);
  std::string svg =
      fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" )"
                  R"(font-family="system-ui, sans-serif" font-size="13" fill="#1c2430">)"
                  "\n<title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
                  width, height, escaped(plot.title));
  svg += frame.grid(plot);
  // An inner viewport clips the curves, and needs no id that other plots of a page could share.
  svg += fmt::format(R"(<svg {} viewBox="{} {} {} {}" fill="none" stroke-linecap="round" )"
                     "stroke-linejoin=\"round\">\n{}</svg>\n"
                     "<rect {} fill=\"none\" stroke=\"#7c8796\"/>\n",
                     box, left, top, right - left, bottom - top, curves, box);
  svg +=
      label((left + right) / 2, 20, "middle", plot.title, R"( font-size="15" font-weight="600")");
  svg += label((left + right) / 2, bottom + 32, "middle", plot.x_label);
  svg += label(-(top + bottom) / 2, 13, "middle", plot.y_label, R"x( transform="rotate(-90)")x");
  return svg + legend + "</svg>\n";
}

std::string to_csv(const Plot& plot) {
  const std::vector<Series>& all = plot.series;
  const bool shared = std::all_of(all.begin(), all.end(),
                                  [&](const Series& series) { return series.x == all[0].x; });
  std::string csv;
  if (!shared || all.empty()) {
    csv = "series," + csv_field(plot.x_label) + "," + csv_field(plot.y_label) + "\n";
    for (const Series& series : all) {
      for (std::size_t k = 0; k < series.x.size(); ++k) {
        csv +=
            fmt::format("{},{:.10g},{:.10g}\n", csv_field(series.label), series.x[k], series.y[k]);
      }
    }
    return csv;
  }
  csv = csv_field(plot.x_label);
  for (std::size_t s = 0; s < all.size(); ++s) {
    const std::string name = all[s].label.empty() ? std::to_string(s + 1) : all[s].label;
    csv += "," + csv_field(all.size() == 1 ? plot.y_label : plot.y_label + ": " + name);
  }
  for (std::size_t k = 0; k < all[0].x.size(); ++k) {
    csv += fmt::format("\n{:.10g}", all[0].x[k]);
    for (const Series& series : all) csv += fmt::format(",{:.10g}", series.y[k]);
  }
  return csv + "\n";
}

}  // namespace bornfit
