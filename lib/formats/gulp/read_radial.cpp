// GULP's pair potentials and its embedded-atom options.
#include <nlohmann/json.hpp>

#include "lib/formats/gulp/reading.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit::gulp {
namespace {

using Row = Reading::Row;

/// A term holds one function for each pair, so a second one for the same pair starts a new term.
void add_pair(Json& terms, const std::string& option, Row row, Json function) {
  constexpr int most_terms = 20;
  std::ranges::sort(row.elements);
  for (int copy = 1; copy <= most_terms; ++copy) {
    const std::string name = copy == 1 ? option : fmt::format("{}{}", option, copy);
    const auto named = [&](const Json& term) { return term["name"] == name; };
    if (std::none_of(terms.begin(), terms.end(), named))
      terms.push_back({{"type", "pair"}, {"name", name}});
    Json& term = *std::find_if(terms.begin(), terms.end(), named);
    if (term.contains(row.key())) continue;
    term[row.key()] = std::move(function);
    return;
  }
  row.line.fail(fmt::format("{} has more than {} potentials of this kind", row.key(), most_terms));
}

void read_analytic(const Reading& reading, const Option& option, Json& terms) {
  const Reading::Choice choice = Reading::choose(option);
  const auto keys = split_words(choice.form->keys);
  const std::size_t count = keys.size();
  const bool morse = option.name == "morse";
  const std::string what =
      fmt::format("{} {}<rmin> rmax", choice.form->keys, morse ? "<coul> " : "");
  for (const Row& row : reading.rows(option, 2, 2)) {
    const auto numbers = reading.numbers(row.line, count + 1, count + (morse ? 3 : 2), count, what);
    std::vector<double> range(numbers.values.begin() + static_cast<long>(count),
                              numbers.values.end());
    if (morse && range.size() > 1) {
      if (range.front() != 0) row.line.fail("Coulomb subtraction (coul) is not supported");
      range.erase(range.begin());
    }
    Json function = reading.function(choice, numbers);
    reading.set_range(function, range.size() > 1 ? range.front() : 0, range.back(), row.line);
    add_pair(terms, option.name, row, std::move(function));
  }
}

Json interpolating(const std::vector<double>& r, const std::vector<double>& energy,
                   const Line& line) {
  constexpr std::size_t most_knots = 200;
  if (r.size() < 2) line.fail("a spline needs at least two points");
  if (r.size() <= most_knots) return {{"form", "spline"}, {"knots", r}, {"values", energy}};
  const double step = (r.back() - r.front()) / static_cast<double>(r.size() - 1);
  for (std::size_t k = 0; k < r.size(); ++k) {
    if (std::abs(r[k] - r.front() - static_cast<double>(k) * step) < 1e-4 * step) continue;
    line.fail(fmt::format("a spline of over {} points must be evenly spaced", most_knots));
  }
  return {{"form", "table"}, {"start", r.front()}, {"step", step}, {"values", energy}};
}

void read_spline(const Reading& reading, const Option& option, Json& terms) {
  Line head = option.head;
  const double unit = head.take_energy_unit();
  const bool reverse = head.take_word("reverse");
  if (!head.take_word("cubic")) warn(head.place + ": this rational spline is read as a cubic one");
  head.expect_end("spline");
  for (auto line = option.lines.begin(); line != option.lines.end();) {
    const auto row = reading.row(option, *line, 2, 2);
    std::vector<double> r;
    std::vector<double> energy;
    for (++line; line != option.lines.end() && !line->starts_with_atom(); ++line) {
      const auto point = line->numbers(2, 2, "an energy and a distance");
      r.push_back(point[reverse ? 0 : 1]);
      energy.push_back(unit * point[reverse ? 1 : 0]);
    }
    if (!row) continue;
    const auto [x, free] = reading.numbers(row->line, 1, 3, 1, "<shift> <rmin> rmax");
    if (free[0] || (x.size() > 1 && x[0] != 0)) row->line.fail("a spline's shift is not supported");
    if (x.size() == 3 && x[1] > 0.8)
      row->line.fail("a spline with rmin above 0.8 Å is not supported");
    Json function = interpolating(r, energy, row->line);
    function["cutoff"] = x.back();
    add_pair(terms, "spline", *row, std::move(function));
  }
}

/// One line of eam_density. Those for the same atoms add up.
struct Density {
  Row row;
  /// Null for a piece of a spline, which has A, B, C, D, rmin and r0.
  Json function;
  Reading::Numbers numbers;

  bool free() const { return std::ranges::count(numbers.free, true) > 0; }
};

std::vector<Density> read_densities(const Reading& reading) {
  std::vector<Density> densities;
  for (const Option* option : reading.options("eam_density")) {
    const bool spline = Line(option->head).take_word("spline");
    const Reading::Choice choice = spline ? Reading::Choice{} : Reading::choose(*option);
    const std::string_view keys = spline ? "A B C D rmin r0" : choice.form->keys;
    const std::size_t count = split_words(keys).size();
    for (const Row& row : reading.rows(*option, 1, 2)) {
      const auto numbers = reading.numbers(row.line, count, count, spline ? 4 : count, keys);
      densities.push_back({row, spline ? Json() : reading.function(choice, numbers), numbers});
    }
  }
  return densities;
}

void add_to_table(const Density& part, double start, double step, std::vector<double>& sum) {
  if (part.free()) part.row.line.fail("a density made of several lines cannot be fitted");
  const std::vector<double>& x = part.numbers.values;
  ParameterTable table({});
  std::optional<Function> function;
  if (!part.function.is_null()) {
    function.emplace(JsonNode::wrap(part.function, part.row.line.place), Argument::density, table);
  }
  for (std::size_t k = 0; k < sum.size(); ++k) {
    const double r = start + static_cast<double>(k) * step;
    if (function) {
      sum[k] += function->at(std::span(table.values()), r).value;
    } else if (const double t = r - x[5]; r >= x[4] && t < 0) {
      sum[k] += ((x[0] * t + x[1]) * t + x[2]) * t + x[3];
    }
  }
}

Json summed(const std::vector<const Density*>& parts, double cutoff) {
  if (parts.size() == 1 && !parts[0]->function.is_null()) return parts[0]->function;
  constexpr double start = 0.5;
  std::vector<double> sum(4000);
  const double step = (cutoff * (1 - 1e-9) - start) / static_cast<double>(sum.size() - 1);
  for (const Density* part : parts) add_to_table(*part, start, step, sum);
  return {{"form", "table"}, {"start", start}, {"step", step}, {"values", sum}};
}

/// By host and neighbour, the rmin and rmax of `manybody`.
using Ranges = std::map<std::pair<std::string, std::string>, std::pair<double, double>>;

Ranges read_manybody(const Reading& reading) {
  Ranges ranges;
  for (const Option* option : reading.options("manybody")) {
    option->head.expect_end("manybody");
    for (const Row& row : reading.rows(*option, 2, 2)) {
      const auto x = row.line.numbers(1, 3, "<taper_range> <rmin> rmax");
      if (x.size() == 3 && x[0] != 0) row.line.fail("the taper_range of manybody is not supported");
      ranges[{row.elements[0], row.elements[1]}] = ranges[{row.elements[1], row.elements[0]}] = {
          x.size() > 1 ? x[x.size() - 2] : 0, x.back()};
    }
  }
  return ranges;
}

/// Adds what `neighbour` contributes to each host: under one key if that is the same for all.
void add_densities(const Reading& reading, const std::vector<Density>& densities,
                   const Ranges& ranges, const std::string& neighbour, Json& result) {
  Json by_host = Json::object();
  std::set<const Density*> fitted;
  const Density* shared = nullptr;
  for (const auto& [pair, range] : ranges) {
    if (pair.second != neighbour) continue;
    std::vector<const Density*> parts;
    for (const Density& density : densities) {
      const std::vector<std::string>& atoms = density.row.elements;
      if (atoms[0] != neighbour || (atoms.size() > 1 && atoms[1] != pair.first)) continue;
      parts.push_back(&density);
      if (density.free() && !fitted.insert(&density).second) shared = &density;
    }
    if (parts.empty()) continue;
    Json& function = by_host[pair.first + "-" + neighbour] = summed(parts, range.second);
    reading.set_range(function, range.first, range.second, parts[0]->row.line);
  }
  const bool alike = by_host.size() == reading.elements().size() &&
                     std::all_of(by_host.begin(), by_host.end(),
                                 [&](const Json& function) { return function == by_host.front(); });
  if (alike && (fitted.size() < 2)) {
    result[neighbour] = by_host.front();
  } else if (shared != nullptr) {
    shared->row.line.fail("to fit this density, give every pair with this atom the same rmax");
  } else {
    result.update(by_host);
  }
}

/// F from the DYNAMO file that the line names.
Json read_numeric(const Row& row) {
  if (row.line.words.size() != 1) row.line.fail("expected the name of a funcfl file");
  const auto path = std::filesystem::path(row.line.place).parent_path() / row.line.words[0];
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored))
    row.line.fail("cannot find " + path.string());
  const WarningCapture its_other_tables_are_not_used;
  const Json file = Registry<ReaderEntry>::find(".eam")->read(read_text(path), path.string(), {});
  return file["terms"].back()["embedding"].front();
}

Json read_functionals(const Reading& reading, const Ranges& ranges) {
  Json embedding = Json::object();
  bool roots = true;
  for (const Option* option : reading.options("eam_functional")) {
    const bool numeric = Line(option->head).take_word("numeric");
    const Reading::Choice choice = numeric ? Reading::Choice{} : Reading::choose(*option);
    roots = roots && !numeric && choice.form->variant == "square_root";
    for (const Row& row : reading.rows(*option, 1, 1)) {
      const std::size_t count = numeric ? 0 : split_words(choice.form->keys).size();
      embedding[row.key()] =
          numeric ? read_numeric(row)
                  : reading.function(
                        choice, reading.numbers(row.line, count, count, count, choice.form->keys));
    }
  }
  for (const auto& entry : ranges) {
    const std::string& host = entry.first.first;
    if (embedding.contains(host)) continue;
    if (!roots)
      throw InputError("{}: \"eam_functional\" has no line for {}", reading.input().source, host);
    embedding[host] = {{"form", "square_root"}, {"A", 1.0}};
  }
  return embedding;
}

}  // namespace

void read_pairs(const Reading& reading, Json& terms) {
  for (const char* name : {"buckingham", "morse", "rydberg", "lennard"}) {
    for (const Option* option : reading.options(name)) read_analytic(reading, *option, terms);
  }
  for (const Option* option : reading.options("spline")) read_spline(reading, *option, terms);
}

void read_embedding(const Reading& reading, Json& terms) {
  const Ranges ranges = read_manybody(reading);
  const std::vector<Density> densities = read_densities(reading);
  if (ranges.empty() && densities.empty()) return;
  if (ranges.empty() || densities.empty()) {
    throw InputError(R"({}: an embedded-atom model needs both "manybody" and "eam_density")",
                     reading.input().source);
  }
  Json density = Json::object();
  for (const std::string& element : reading.elements()) {
    add_densities(reading, densities, ranges, element, density);
  }
  terms.push_back(
      {{"type", "eam"}, {"embedding", read_functionals(reading, ranges)}, {"density", density}});
}

}  // namespace bornfit::gulp
