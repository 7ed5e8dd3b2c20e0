// The file of LAMMPS's pair_style meam/spline. After a comment come the splines of φ, ρ, U, f and
// g. Each is a count, the slopes at both ends, and that many lines of a knot, a value and a
// curvature. The newer layout names its elements, and has a φ and a g for each pair of them.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/reading.hpp"
#include "structures/crystal/elements.hpp"
#include "support/limits.hpp"

namespace bornfit {
namespace {

class SplineMeamFile {
 public:
  SplineMeamFile(std::string_view text, const std::string& source, const LoadOptions& options)
      : reader_(text, source, '#') {
    require_metal_units(text, source);
    reader_.line("a comment line");
    TextReader ahead = reader_;
    names_elements_ = ahead.word("the number of knots") == "meam/spline";
    names_elements_ ? read_elements() : guess_element(source, options);
  }

  Json document() {
    Json pair = {{"type", "pair"}};
    Json term = {{"type", "spline_meam"}};
    read_for_pairs(pair, "phi", Argument::distance);
    read_for_elements(term["density"], "rho", Argument::distance);
    read_for_elements(term["embedding"], "U", Argument::density);
    read_for_elements(term["weight"], "f", Argument::distance);
    read_for_pairs(term["angle"], "g", Argument::density);
    if (!reader_.at_end()) {
      reader_.word("the end of the file");
      reader_.fail("more follows the last spline; pair_style meam/sw/spline is not supported");
    }
    // A function of distance that has not ended flat at zero goes on straight to the last knot of
    // any.
    for (Json* part : {&pair, &term["density"], &term["weight"]}) {
      for (Json& function : *part) {
        if (function.is_object()) function.emplace("cutoff", last_knot_);
      }
    }
    return {{"elements", elements_}, {"terms", Json::array({std::move(pair), std::move(term)})}};
  }

 private:
  /// The form spline has at most so many knots. With more, a table is the same curve.
  static constexpr long most_knots = 200;

  void read_elements() {
    const auto words =
        read_words(reader_, "meam/spline, the number of elements and their symbols", 3);
    const long count =
        reader_.to_integer(words[1], "the number of elements", 1, std::ssize(words) - 2);
    const auto labels = std::span(words).subspan(2, count);
    for (const std::string_view label : labels) {
      const auto element = element_of_label(label);
      if (!element) reader_.fail(fmt::format("{} is not an element", excerpt(label)));
      elements_.push_back(*element);
    }
    elements_ = types_of_labels(labels, elements_, reader_.place());
  }

  /// LAMMPS passes over one line whatever it holds. If that is blank, and what follows does not
  /// have the `words` of the next line, the blank line is a stray one.
  void skip_line(const std::string& what, std::size_t words) {
    if (!trim(split(reader_.line(what), '#').front()).empty()) return;
    TextReader ahead = reader_;
    const auto next = read_words(ahead, what, 1);
    if (next.size() != words || !parse_number(next[0])) reader_ = ahead;
  }

  void guess_element(const std::string& source, const LoadOptions& options) {
    const std::string name = std::filesystem::path(source).filename().string();
    const std::string start = name.substr(0, name.find_first_of("._-0123456789"));
    if (options.elements.size() > 1 || (options.elements.empty() && !is_element(start))) {
      throw InputError(
          "{}: a meam/spline file of this layout is for one element, which it does not name; give "
          "it with --elements, or start the file's name with it, as in Ti.meam.spline",
          source);
    }
    elements_ = {element_symbol(options.elements.empty() ? start : options.elements[0], source)};
  }

  void read_for_elements(Json& part, const char* symbol, Argument argument) {
    for (const std::string& element : elements_)
      part[element] = read_spline(fmt::format("{} of {}", symbol, element), argument);
  }

  void read_for_pairs(Json& part, const char* symbol, Argument argument) {
    for (std::size_t i = 0; i < elements_.size(); ++i) {
      for (std::size_t j = i; j < elements_.size(); ++j) {
        const std::string key = elements_[i] + "-" + elements_[j];
        part[key] = read_spline(fmt::format("{} of {}", symbol, key), argument);
      }
    }
  }

  Json read_spline(const std::string& name, Argument argument) {
    if (names_elements_) skip_line("spline3eq before " + name, 1);
    const std::string_view first = read_words(reader_, "the number of knots of " + name, 1)[0];
    if (first == "spline3eq")
      reader_.fail(fmt::format(
          "expected spline3eq before {} a line earlier; check the last count of knots", name));
    const long count =
        reader_.to_integer(first, "the number of knots of " + name, 2, limits::table_points);
    const auto slopes = read_words(reader_, "the first and the last slope of " + name, 2);
    const double first_slope = reader_.to_number(slopes[0], "the first slope of " + name);
    const double last_slope = reader_.to_number(slopes[1], "the last slope of " + name);
    if (!names_elements_) skip_line("the flags of " + name, 3);
    std::vector<double> knots, values;
    // LAMMPS finds the curvatures anew.
    const std::string what =
        fmt::format("a knot, value and curvature of {}, which has {}", name, count);
    for (long k = 0; k < count; ++k) {
      const auto words = read_words(reader_, what, 3);
      knots.push_back(reader_.to_number(words[0], what));
      values.push_back(reader_.to_number(words[1], what));
      if (k > 0 && knots[k] <= knots[k - 1])
        reader_.fail(fmt::format("the knots of {} must rise; check their count", name));
    }
    const double step = (knots.back() - knots.front()) / static_cast<double>(count - 1);
    for (long k = 0; k < count; ++k) {
      if (std::abs(knots.front() + static_cast<double>(k) * step - knots[k]) > 1e-3 * step)
        reader_.fail(fmt::format("the knots of {} must be evenly spaced, as LAMMPS needs", name));
    }
    Json spline =
        count > most_knots
            ? Json{{"form", "table"}, {"start", knots.front()}, {"step", step}, {"values", values}}
            : Json{{"form", "spline"},
                   {"knots", knots},
                   {"values", values},
                   {"first_slope", first_slope},
                   {"last_slope", last_slope}};
    if (argument == Argument::density) return spline;
    last_knot_ = std::max(last_knot_, knots.back());
    if (values.back() == 0 && last_slope == 0) spline["cutoff"] = knots.back();
    return spline;
  }

  TextReader reader_;
  bool names_elements_ = false;
  std::vector<std::string> elements_;
  /// The furthest of any function of distance.
  double last_knot_ = 0;
};

const Register<ReaderEntry> spline_meam_reader{
    {".meam.spline", "LAMMPS meam/spline: the MEAM of Lenosky et al.",
     [](std::string_view text, const std::string& source, const LoadOptions& options) {
       return SplineMeamFile(text, source, options).document();
     }}};

}  // namespace
}  // namespace bornfit
