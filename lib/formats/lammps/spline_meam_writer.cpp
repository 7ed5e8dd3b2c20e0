// Writes the file of LAMMPS's pair_style meam/spline, whose splines have evenly spaced knots and go
// on straight past their ends.
#include <nlohmann/json.hpp>

#include "lib/engine/kernels/radial_table.hpp"
#include "lib/formats/lammps/eam_table.hpp"
#include "lib/formats/lammps/export.hpp"
#include "support/log.hpp"
#include "support/matrix.hpp"

namespace bornfit {
namespace {

/// Some of a potential's functions, whose sum is one spline of the file.
class SummedFunctions {
 public:
  SummedFunctions(const Potential& potential, std::vector<const Function*> functions)
      : potential_(potential), functions_(std::move(functions)) {
    std::erase(functions_, nullptr);
  }

  /// At a cutoff, the value from inside.
  Jet<double> at(double x) const {
    Jet<double> sum;
    for (const Function* function : functions_) {
      const bool at_end = x == function->cutoff(potential_.values());
      sum += function->at(potential_.values(), at_end ? x * (1 - 1e-14) : x);
    }
    return sum;
  }

  double cutoff() const {
    double longest = 2 * core_radius;
    for (const Function* function : functions_)
      longest = std::max(longest, function->cutoff(potential_.values()));
    return longest;
  }

  bool ends_abruptly_before(double limit) const {
    return std::ranges::any_of(functions_, [&](const Function* function) {
      return function->cutoff(potential_.values()) < limit &&
             ends_abruptly(*function, potential_.values());
    });
  }

  /// Empty unless it is one function with knots.
  std::vector<double> knots() const {
    std::vector<double> found;
    if (functions_.size() != 1) return found;
    const auto [first, last] = functions_[0]->parameter_range();
    for (std::size_t k = first; k < last; ++k) {
      if (matches("*/knots/*", potential_.parameters()[k].pointer))
        found.push_back(potential_.values()[k]);
    }
    return found;
  }

  bool is_zero() const { return functions_.empty(); }

  /// Whether the file's spline on these knots is this function from `low` to `high`.
  bool is_spline_on(const std::vector<double>& points, double low, double high) const {
    Json spline = {{"form", "spline"},
                   {"knots", points},
                   {"first_slope", at(points.front()).first},
                   {"last_slope", at(points.back()).first}};
    for (const double x : points) spline["values"].push_back(at(x).value);
    ParameterTable table(potential_.elements());
    const JsonNode node = JsonNode::wrap(std::move(spline), potential_.name());
    table.begin_term(node, "spline");
    const Function written(node, Argument::density, table);
    return std::ranges::all_of(evenly(low, high, 997), [&](double x) {
      const double exact = at(x).value;
      return std::abs(written.at<double>(table.values(), x).value - exact) <
             1e-8 * (1 + std::abs(exact));
    });
  }

 private:
  const Potential& potential_;
  std::vector<const Function*> functions_;
};

class SplineMeamWriter {
 public:
  SplineMeamWriter(const Potential& potential, const Term& term, const JsonNode& node,
                   const EamFunctions& pairs)
      : potential_(potential) {
    const std::vector<NamedFunction> named = term.functions();
    const std::vector<std::string>& elements = potential.elements();
    const auto count = static_cast<int>(elements.size());
    const auto find = [&](const std::string& label) -> SummedFunctions {
      const auto found = std::ranges::find(named, label, &NamedFunction::label);
      return {potential, {found == named.end() ? nullptr : found->function}};
    };
    const auto lacks = [&](const std::string& reason) {
      return NoLammpsStyle(potential.name(), "pair_style meam/spline cannot hold it: " + reason,
                           "kim");
    };
    if (count > 2) throw lacks("with more than two elements it mixes up their pairs. Keep to two");
    for (const char* part : {"density", "weight"}) {
      for (const auto& [key, member] : node.at(part).members()) {
        if (count > 1 && key.find('-') != std::string::npos)
          throw lacks(fmt::format(
              "the {} {} depends on the centre atom. Give it by the neighbour alone", part, key));
      }
    }
    for (int i = 0; i < count; ++i) {
      densities_.push_back(find("density " + elements[i]));
      embeddings_.push_back(find("embedding " + elements[i]));
      weights_.push_back(find("weight " + elements[i]));
      for (int j = i; j < count; ++j) {
        pairs_.emplace_back(potential, pair_functions(pairs, i, j));
        angles_.push_back(find(fmt::format("angle {}-{}", elements[i], elements[j])));
      }
    }
    for (const auto* part : {&pairs_, &densities_, &weights_}) {
      for (const SummedFunctions& function : *part) cutoff_ = std::max(cutoff_, function.cutoff());
    }
  }

  std::string text() {
    const WarningCapture tables_may_be_extrapolated;
    text_ = fmt::format(
        "# UNITS: metal COMMENT: Written by bornfit; see potential.in\nmeam/spline {} {}\n",
        potential_.elements().size(), join(potential_.elements(), " "));
    for (const SummedFunctions& function : pairs_) add_radial(function);
    for (const SummedFunctions& function : densities_) add_radial(function);
    for (const SummedFunctions& function : embeddings_) add_embedding(function);
    for (const SummedFunctions& function : weights_) add_radial(function);
    for (const SummedFunctions& function : angles_)
      add(function, own_knots(function, -1, 1).value_or(evenly(-1, 1, fine_knots)));
    return text_;
  }

 private:
  static constexpr std::size_t fine_knots = 5001;

  [[noreturn]] void refuse(const std::string& reason) const {
    throw InputError(
        "{}: pair_style meam/spline cannot hold it: {}; or export it with --format kim",
        potential_.name(), reason);
  }

  /// If they are evenly spaced, and the spline on them is the function between `low` and `high`.
  static std::optional<std::vector<double>> own_knots(const SummedFunctions& function, double low,
                                                      double high) {
    if (function.is_zero()) return evenly(low, high, 5);
    const std::vector<double> knots = function.knots();
    if (knots.empty()) return std::nullopt;
    const std::vector<double> even = evenly(knots.front(), knots.back(), knots.size());
    if (!function.is_spline_on(even, low, high)) return std::nullopt;
    return even;
  }

  // LAMMPS's cutoff is the furthest last knot.
  void add_radial(const SummedFunctions& function) {
    if (function.ends_abruptly_before(cutoff_))
      refuse("a function ends with a step or a kink before the longest cutoff. Give it a taper");
    auto knots = own_knots(function, core_radius, cutoff_);
    if (!knots || (!function.is_zero() && std::abs(knots->back() - function.cutoff()) > 1e-9))
      knots = evenly(core_radius, function.cutoff(), fine_knots);
    if (!function.is_zero()) knots->back() = function.cutoff();
    add(function, *knots, function.cutoff() < cutoff_);
  }

  void add_embedding(const SummedFunctions& function) {
    const std::vector<double> knots = function.is_zero() ? evenly(0, 1, 2) : function.knots();
    const auto is_straight_past = [&](double end, double away) {
      const Jet<double> edge = function.at(end);
      return std::abs(function.at(end + away).value - edge.value - away * edge.first) < 1e-8;
    };
    if (knots.empty() || !is_straight_past(knots.front(), -1) || !is_straight_past(knots.back(), 1))
      refuse(
          "its embedding functions go on straight past their knots. Give each as a plain spline");
    add(function, own_knots(function, knots.front(), knots.back())
                      .value_or(evenly(knots.front(), knots.back(), fine_knots)));
  }

  void add(const SummedFunctions& function, const std::vector<double>& knots,
           bool ends_at_zero = false) {
    const Jet<double> last = ends_at_zero ? Jet<double>{} : function.at(knots.back());
    text_ += fmt::format("spline3eq\n{}\n{} {}\n", knots.size(), function.at(knots.front()).first,
                         last.first);
    for (const double knot : knots) {
      const Jet<double> f = knot == knots.back() ? last : function.at(knot);
      if (!std::isfinite(f.value + f.second))
        refuse(fmt::format("a function is not finite at {:g}. Change its parameters", knot));
      text_ += fmt::format("{} {} {}\n", knot, f.value, f.second);
    }
  }

  const Potential& potential_;
  std::vector<SummedFunctions> pairs_, densities_, embeddings_, weights_, angles_;
  double cutoff_ = 0;
  std::string text_;
};

void write_spline_meam(const JsonNode& node, ParameterTable& /*table*/,
                       std::span<const double> /*values*/, LammpsExport& lammps) {
  const Potential& potential = lammps.potential();
  const std::vector<EamFunctions> groups = radial_groups(potential);
  const bool with_pairs =
      !lammps.holds_radial_terms && groups.size() == 1 && groups[0].embedding == nullptr;
  lammps.holds_radial_terms = lammps.holds_radial_terms || with_pairs;
  SplineMeamWriter writer(potential, *lammps.term, node, with_pairs ? groups[0] : EamFunctions{});
  lammps.add_file_style({"meam/spline"}, ".meam.spline", writer.text());
}

const Register<LammpsTermEntry> spline_meam_writer{{"spline_meam", write_spline_meam}};

}  // namespace
}  // namespace bornfit
