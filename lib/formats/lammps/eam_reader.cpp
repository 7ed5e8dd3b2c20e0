// LAMMPS's EAM table formats, as its manual's pages on pair_style eam and adp describe them.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/reading.hpp"
#include "structures/crystal/elements.hpp"
#include "support/io/files.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

struct Grid {
  long density_points = 0;
  double density_step = 0;
  long distance_points = 0;
  double distance_step = 0;
  double cutoff = 0;
  /// Of the table of F. Only eam/he starts below zero.
  double lowest_density = 0;
};

enum class Layout { alloy, finnis_sinclair, negative_densities, angular };

Grid read_grid(TextReader& reader, bool with_highest_density = false) {
  const auto words = read_words(reader, "Nrho, drho, Nr, dr and the cutoff", 5);
  Grid grid{reader.to_integer(words[0], "Nrho", 5, limits::table_points),
            reader.to_number(words[1], "drho"),
            reader.to_integer(words[2], "Nr", 5, limits::table_points),
            reader.to_number(words[3], "dr"), reader.to_number(words[4], "the cutoff")};
  if (grid.density_step <= 0 || grid.distance_step <= 0 || grid.cutoff <= 0) {
    reader.fail("drho, dr and the cutoff must be positive");
  }
  // With a sixth number that fits the table, it can only be eam/he.
  const double span = grid.density_step * static_cast<double>(grid.density_points - 1);
  const double sixth = words.size() > 5 ? parse_number(words[5]).value_or(0) : 0;
  if (!with_highest_density && sixth > 0 && sixth < 0.999 * span)
    reader.fail("a sixth number belongs to eam/he; name the file .eam.he");
  if (with_highest_density) {
    if (words.size() < 6) reader.fail("expected the highest density after the cutoff");
    grid.lowest_density = reader.to_number(words[5], "the highest density") - span;
  }
  return grid;
}

/// As in LAMMPS, the next table starts on a new line, so zeros that fill this one are dropped.
std::vector<double> read_values(TextReader& reader, long count, const std::string& name) {
  std::vector<double> values;
  const std::string what = fmt::format("one of the {} values of {}", count, name);
  while (std::ssize(values) < count) values.push_back(reader.number(what));
  if (TextReader ahead = reader; !ahead.at_end()) {
    const auto rest = split_words(split(ahead.line("the next table"), '#').front());
    if (std::ranges::all_of(rest, [](std::string_view word) { return parse_number(word) == 0.0; }))
      reader = ahead;
  }
  return values;
}

Json embedding_table(const std::vector<double>& values, const Grid& grid) {
  Json table = {{"form", "table"}, {"step", grid.density_step}, {"values", values}};
  if (grid.lowest_density != 0) table["start"] = grid.lowest_density;
  if (grid.lowest_density == 0) table["cubic_before"] = true;
  return table;
}

Json distance_table(const std::vector<double>& values, const Grid& grid, bool divide_by_r,
                    const std::string& name, const std::string& source) {
  const auto last =
      std::min(static_cast<double>(values.size() - 1), grid.cutoff / grid.distance_step);
  const double jump = values[static_cast<std::size_t>(last)] / (divide_by_r ? grid.cutoff : 1);
  if (std::abs(jump) > 1e-4) {
    warn(fmt::format("{}: {} jumps by {:.2g} at the cutoff, {:g} Å", source, name, jump,
                     grid.cutoff));
  }
  Json table = {{"form", "table"}, {"cutoff", grid.cutoff}, {"step", grid.distance_step}};
  if (divide_by_r) table["divide_by_r"] = true;
  const double end = static_cast<double>(values.size() - 1) * grid.distance_step;
  const double slope = (values.back() - values[values.size() - 2]) / grid.distance_step;
  if (std::abs(slope) * (grid.cutoff - end) > 1e-6) table["hold_last"] = true;
  if (grid.cutoff > end + 1.001 * grid.distance_step) {
    warn(
        fmt::format("{}: the tables end at {:g} Å, before the cutoff of {:g} Å; as in LAMMPS, "
                    "their last values hold in between",
                    source, end, grid.cutoff));
  }
  table["values"] = values;
  return table;
}

Json document(const std::vector<std::string>& elements, const Json& pairs, Json embedding,
              Json density) {
  Json pair_term = {{"type", "pair"}};
  pair_term.update(pairs);
  Json eam_term = {
      {"type", "eam"}, {"embedding", std::move(embedding)}, {"density", std::move(density)}};
  return {{"elements", elements},
          {"terms", Json::array({std::move(pair_term), std::move(eam_term)})}};
}

/// A few zeros may pad the last line. Anything more means that the tables were cut in the wrong
/// places.
void expect_end(TextReader& reader, const std::string& source) {
  constexpr long most_padding = 10;
  long spare = 0;
  bool zeros = true;
  for (; !reader.at_end(); ++spare) {
    zeros = parse_number(reader.word("the end of the file")) == 0.0 && zeros;
  }
  if (spare == 0) return;
  const std::string message =
      fmt::format("{}: {} values are left after the last table; check Nrho and Nr", source, spare);
  if (!zeros || spare > most_padding) throw InputError("{}", message);
  warn(message);
}

struct Funcfl {
  std::string element, source;
  Grid grid;
  std::vector<double> embedding, charge, density;
};

Funcfl parse_funcfl(std::string_view text, const std::string& source) {
  TextReader reader(text, source, '#');
  require_metal_units(text, source);
  reader.line("a comment line");
  const auto words = read_words(reader, "the atomic number and mass", 2);
  const auto number = static_cast<int>(reader.to_integer(words[0], "the atomic number", 1, 118));
  Funcfl file{element_symbol(number, reader.place()), source, read_grid(reader)};
  file.embedding = read_values(reader, file.grid.density_points, "F(rho) for " + file.element);
  file.charge = read_values(reader, file.grid.distance_points, "Z(r)");
  file.density = read_values(reader, file.grid.distance_points, "rho(r)");
  expect_end(reader, source);
  return file;
}

/// At `count` points of a new step, by the cubic through the four nearest values. Past the end, the
/// last value holds.
std::vector<double> resampled(const std::vector<double>& values, double step, double new_step,
                              long count) {
  std::vector<double> result;
  for (long k = 0; k < count; ++k) {
    const double place =
        std::min(static_cast<double>(k) * new_step / step, static_cast<double>(values.size() - 1));
    const long first = std::clamp(static_cast<long>(place) - 1, 0L, std::ssize(values) - 4);
    double& sum = result.emplace_back();
    for (long i = first; i < first + 4; ++i) {
      double weight = 1;
      for (long j = first; j < first + 4; ++j)
        weight *= j == i ? 1 : (place - static_cast<double>(j)) / static_cast<double>(i - j);
      sum += weight * values[i];
    }
  }
  return result;
}

/// LAMMPS puts the files of an alloy on one grid, with the longest steps and ranges.
void share_grid(std::vector<Funcfl>& files) {
  Grid grid;
  double densest = 0, furthest = 0;
  for (const Funcfl& file : files) {
    const Grid& own = file.grid;
    grid = {0, std::max(grid.density_step, own.density_step), 0,
            std::max(grid.distance_step, own.distance_step), std::max(grid.cutoff, own.cutoff)};
    densest = std::max(densest, static_cast<double>(own.density_points - 1) * own.density_step);
    furthest = std::max(furthest, static_cast<double>(own.distance_points - 1) * own.distance_step);
  }
  grid.density_points = std::lround(densest / grid.density_step);
  grid.distance_points = std::lround(furthest / grid.distance_step);
  for (Funcfl& file : files) {
    file.embedding =
        resampled(file.embedding, file.grid.density_step, grid.density_step, grid.density_points);
    for (auto* table : {&file.charge, &file.density})
      *table = resampled(*table, file.grid.distance_step, grid.distance_step, grid.distance_points);
    file.grid = grid;
  }
}

/// φ = Z Z′ / r, in which the format fixes rounded values of the hartree and the bohr.
Json funcfl_document(const std::vector<Funcfl>& files) {
  std::vector<std::string> elements;
  Json pairs, embedding, density;
  for (const Funcfl& file : files) {
    if (embedding.contains(file.element))
      throw InputError("{}: {} is named twice", file.source, file.element);
    elements.push_back(file.element);
    embedding[file.element] = embedding_table(file.embedding, file.grid);
    for (const Funcfl& other : std::span(files).first(elements.size())) {
      std::vector<double> r_phi;
      for (std::size_t k = 0; k < file.charge.size(); ++k)
        r_phi.push_back(27.2 * 0.529 * file.charge[k] * other.charge[k]);
      pairs[other.element + "-" + file.element] =
          distance_table(r_phi, file.grid, true, "phi(r)", file.source);
    }
    density[file.element] = distance_table(file.density, file.grid, false, "rho(r)", file.source);
  }
  return document(elements, pairs, std::move(embedding), std::move(density));
}

/// A label need not be a symbol, as Cu1 is not, and many files have a wrong atomic number.
std::string element_of_block(std::string_view label, long number, double mass,
                             const std::string& place) {
  if (is_element(label)) return element_symbol(label, place);
  if (number >= 1 && number <= 118) {
    std::string numbered = element_symbol(static_cast<int>(number), place);
    if (std::abs(atomic_mass(numbered) - mass) < 1 ||
        !(element_of_label(label) || element_of_mass(mass)))
      return numbered;
  }
  const auto element = element_of_label(label) ? element_of_label(label) : element_of_mass(mass);
  return element ? *element : element_symbol(label, place);
}

/// In the Finnis-Sinclair layout, element j's block holds the density that it contributes to each
/// i.
Json read_setfl(std::string_view text, const std::string& source, Layout layout) {
  TextReader reader(text, source, '#');
  require_metal_units(text, source);
  for (int line = 0; line < 3; ++line) reader.line("three comment lines");
  const auto words = read_words(reader, "the number of elements and their symbols", 2);
  if (reader.to_integer(words[0], "the number of elements", 1, 118) != std::ssize(words) - 1) {
    reader.fail(fmt::format("says {} elements but names {}", words[0], words.size() - 1));
  }
  const auto labels = std::span(words).subspan(1);
  const std::string place_of_labels = reader.place();
  const Grid grid = read_grid(reader, layout == Layout::negative_densities);
  const auto read_table = [&](const std::string& name, bool divide_by_r) {
    return distance_table(read_values(reader, grid.distance_points, name), grid, divide_by_r, name,
                          source);
  };

  const bool one_density = layout == Layout::alloy || layout == Layout::angular;
  std::vector<std::string> symbols;
  std::vector<double> masses;
  std::vector<Json> embeddings, densities;
  for (const std::string_view label : labels) {
    if (TextReader ahead = reader; !symbols.empty() && ahead.line("a table").data()[-1] != '\n') {
      ahead.fail(
          fmt::format("the table before the heading of {} runs on past its {} values; check Nr and "
                      "the file's ending",
                      label, grid.distance_points));
    }
    const auto heading = read_words(reader, "an element's atomic number and mass", 2);
    const long number =
        reader.to_integer(heading[0], fmt::format("the atomic number of {}", label), 0, 1000);
    masses.push_back(parse_number(heading[1]).value_or(0));
    const std::string& element =
        symbols.emplace_back(element_of_block(label, number, masses.back(), reader.place()));
    Json& table = embeddings.emplace_back(
        embedding_table(read_values(reader, grid.density_points, "F(rho) for " + element), grid));
    // Past the table, LAMMPS's eam styles go on along a straight line, but its adp does not.
    if (layout == Layout::angular) table["hold_last"] = true;
    for (const std::string_view host : one_density ? labels.first(1) : labels) {
      densities.push_back(read_table(
          "rho(r) for " + (one_density ? element : fmt::format("{}-{}", host, element)), false));
    }
  }
  const std::vector<std::string> elements = types_of_labels(labels, symbols, place_of_labels);
  Json embedding, density;
  for (std::size_t k = 0; k < elements.size(); ++k)
    embedding[elements[k]] = std::move(embeddings[k]);
  for (std::size_t k = 0; k < densities.size(); ++k) {
    const std::size_t count = elements.size();
    density[one_density ? elements[k] : elements[k % count] + "-" + elements[k / count]] =
        std::move(densities[k]);
  }
  const auto read_pairs = [&](const char* symbol, bool divide_by_r) {
    Json pairs;
    for (std::size_t i = 0; i < elements.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        const std::string key = elements[j] + "-" + elements[i];
        pairs[key] = read_table(fmt::format("{}(r) for {}", symbol, key), divide_by_r);
      }
    }
    return pairs;
  };
  Json result =
      document(elements, read_pairs("phi", true), std::move(embedding), std::move(density));
  // Types of one element may be its isotopes.
  for (std::size_t k = 0; k < elements.size(); ++k) {
    if (elements[k] != symbols[k] && masses[k] > 0) result["masses"][elements[k]] = masses[k];
  }
  if (layout == Layout::angular) {
    Json& term = result["terms"].emplace_back(Json{{"type", "adp"}});
    term["dipole"] = read_pairs("u", false);
    term["quadrupole"] = read_pairs("w", false);
  }
  expect_end(reader, source);
  return result;
}

ReaderEntry setfl_reader(const char* ending, const char* description, Layout layout) {
  return {ending, description,
          [layout](std::string_view text, const std::string& source, const LoadOptions&) {
            return read_setfl(text, source, layout);
          }};
}

const Register<ReaderEntry> funcfl{
    {".eam", "LAMMPS eam (funcfl): one element, or an alloy from A.eam,B.eam",
     [](std::string_view text, const std::string& source, const LoadOptions&) {
       return funcfl_document({parse_funcfl(text, source)});
     },
     [](const std::vector<std::filesystem::path>& paths) {
       std::vector<Funcfl> files;
       for (const auto& path : paths) files.push_back(parse_funcfl(read_text(path), path.string()));
       share_grid(files);
       return funcfl_document(files);
     }}};
const Register<ReaderEntry> setfl{
    setfl_reader(".eam.alloy", "LAMMPS eam/alloy (setfl)", Layout::alloy)};
const Register<ReaderEntry> finnis_sinclair{setfl_reader(
    ".eam.fs", "LAMMPS eam/fs: a density for each ordered pair", Layout::finnis_sinclair)};
const Register<ReaderEntry> negative{
    setfl_reader(".eam.he", "LAMMPS eam/he: eam/fs with densities that may be negative",
                 Layout::negative_densities)};
const Register<ReaderEntry> angular_dependent{
    setfl_reader(".adp", "LAMMPS adp: eam/alloy with dipoles and quadrupoles", Layout::angular)};

}  // namespace
}  // namespace bornfit
