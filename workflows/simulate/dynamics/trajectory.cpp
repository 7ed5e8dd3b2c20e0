#include "workflows/simulate/dynamics/trajectory.hpp"

#include "structures/crystal/elements.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

/// The fewest rows or frames from which an error bar can be had.
constexpr std::size_t fewest_records = 4;

void require_records(std::size_t count, const std::filesystem::path& path) {
  if (count >= fewest_records) return;
  throw InputError("{}: only {} records; let the run finish, or make it longer", path.string(),
                   count);
}

/// The rest of the line that starts with "ITEM: " and `name`.
std::string_view item(TextReader& reader, const std::string& name) {
  const std::string start = "ITEM: " + name;
  const std::string_view word = reader.word(start);
  const std::string_view rest = trim(reader.line(start));
  if (word != "ITEM:" || !rest.starts_with(name)) reader.fail("expected " + start);
  return rest.substr(name.size());
}

/// A dump gives the box that bounds a tilted cell.
void read_box(TextReader& reader, Structure& structure) {
  std::vector<std::string_view> words = split_words(item(reader, "BOX BOUNDS"));
  const bool tilted = std::erase_if(words, [](std::string_view word) {
                        return word == "xy" || word == "xz" || word == "yz";
                      }) > 0;
  for (std::size_t axis = 0; axis < words.size(); ++axis) {
    if (words.size() != 3 || words[axis].size() != 2 ||
        words[axis].find_first_not_of("pfsm") != std::string_view::npos)
      reader.fail("expected three boundaries such as pp pp ff; dump without triclinic/general");
    structure.periodic[axis] = words[axis] == "pp";
  }
  Vec3 extent;
  Vec3 tilt;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double low = reader.number("a bound of the box");
    extent[axis] = reader.number("a bound of the box") - low;
    if (tilted) tilt[axis] = reader.number("a tilt of the box");
  }
  const auto [xy, xz, yz] = tilt;
  structure.cell = Mat3::from_rows({extent.x - std::abs(xy) - std::abs(xz), 0, 0},
                                   {xy, extent.y - std::abs(yz), 0}, {xz, yz, extent.z});
  validate_cell(structure.cell, reader.place());
}

/// The atoms of one frame of any dump, in the order of their numbers.
void read_dumped_atoms(TextReader& reader, long count, const std::vector<std::string>& types,
                       Structure& structure) {
  const std::vector<std::string_view> names = split_words(item(reader, "ATOMS"));
  const auto column = [&](const std::string& name) -> std::size_t {
    return std::ranges::find(names, name) - names.begin();
  };
  const auto has = [&](const std::string& name) { return column(name) < names.size(); };
  const std::array<std::string, 4> endings{"", "u", "s", "su"};
  const auto* ending = std::ranges::find_if(endings, [&](const std::string& end) {
    return has("x" + end) && has("y" + end) && has("z" + end);
  });
  if (ending == endings.end() || !(has("element") || has("type")))
    reader.fail("the dump needs the columns x, y and z, and type or element");
  const std::size_t id = column("id"), element = column("element"), type = column("type");
  const std::array axes{column("x" + *ending), column("y" + *ending), column("z" + *ending)};

  std::multimap<long, std::pair<std::string, Vec3>> atoms;
  for (long line = 0; line < count; ++line) {
    const std::vector<std::string_view> words = split_words(reader.line("an atom"));
    if (words.size() != names.size()) reader.fail(fmt::format("expected {} columns", names.size()));
    Vec3 position;
    for (std::size_t axis = 0; axis < 3; ++axis)
      position[axis] = reader.to_number(words[axes[axis]], "a coordinate");
    atoms.emplace(
        id < names.size() ? reader.to_integer(words[id], "an atom's number", 0, 1L << 60) : line,
        std::pair{
            element < names.size()
                ? element_symbol(words[element], reader.place())
                : types[reader.to_integer(words[type], "an atom's type", 1, std::ssize(types)) - 1],
            ending->starts_with('s') ? position * structure.cell : position});
  }
  for (const auto& [number, atom] : atoms) {
    structure.elements.push_back(atom.first);
    structure.positions.push_back(atom.second);
  }
}

}  // namespace

void record_series(Run& run, const std::vector<std::string>& expressions, double time, long rows) {
  // A sample every few steps is as good as all of them, and spares the computing of energies.
  const long length = run.steps_in(time / static_cast<double>(rows));
  const long every = length >= 10 ? 5 : 1;
  const long samples = (length + every / 2) / every;
  std::string columns;
  for (std::size_t k = 0; k < expressions.size(); ++k) {
    run.add("variable column{} equal {}", k + 1, expressions[k]);
    columns += fmt::format(" v_column{}", k + 1);
  }
  run.add("fix series all ave/time {} {} {}{} start {} format \" %.10g\" file {}.series", every,
          samples, every * samples, columns, run.steps + 1, run.name);
  run.advance(time);
}

std::vector<std::vector<double>> read_series(const std::filesystem::path& folder, const Run& run,
                                             std::size_t columns) {
  const std::filesystem::path path = folder / (run.name + ".series");
  const std::string text = read_text(path);
  TextReader reader(text, path.string(), '#');
  std::vector<std::vector<double>> series(columns);
  while (!reader.at_end()) {
    reader.number("a step");
    for (std::vector<double>& column : series) column.push_back(reader.number("a mean"));
  }
  require_records(series[0].size(), path);
  return series;
}

void record_frames(Run& run, double interval, const std::string& extra) {
  run.add("dump frames all custom {} {}.dump id type xu yu zu {}", run.steps_in(interval), run.name,
          extra);
  run.add("dump_modify frames sort id first yes format float %.8g");
}

std::vector<Frame> parse_frames(std::string_view text, const std::string& source,
                                const std::vector<std::string>& elements, double time_step) {
  const long atoms = std::ssize(elements);
  TextReader reader(text, source);
  std::vector<Frame> frames;
  while (!reader.at_end()) {
    Frame& frame = frames.emplace_back();
    item(reader, "TIMESTEP");
    frame.time = time_step * reader.number("a step");
    item(reader, "NUMBER OF ATOMS");
    if (reader.number("the number of atoms") != static_cast<double>(atoms)) {
      reader.fail(fmt::format("the sample has {} atoms; give the options of this run", atoms));
    }
    read_box(reader, frame.structure);
    frame.structure.periodic = {true, true, true};
    frame.structure.elements = elements;
    frame.structure.positions.resize(atoms);
    if (split_words(item(reader, "ATOMS id type xu yu zu")).size() == 1) frame.extra.resize(atoms);
    for (long line = 0; line < atoms; ++line) {
      const long atom = reader.integer("an atom's number", 1, atoms) - 1;
      reader.word("an atom's type");
      for (std::size_t axis = 0; axis < 3; ++axis) {
        frame.structure.positions[atom][axis] = reader.number("a coordinate");
      }
      if (!frame.extra.empty()) frame.extra[atom] = reader.number("the last column");
    }
  }
  return frames;
}

std::vector<Structure> parse_dump(std::string_view text, const std::string& source,
                                  const std::vector<std::string>& types) {
  TextReader reader(text, source);
  std::vector<Structure> frames;
  while (!reader.at_end()) {
    // The step, and perhaps the time and the units, come first.
    while (trim(reader.line("ITEM: NUMBER OF ATOMS")) != "ITEM: NUMBER OF ATOMS") continue;
    const long count = reader.integer("the number of atoms", 1, 1L << 30);
    read_box(reader, frames.emplace_back());
    read_dumped_atoms(reader, count, types, frames.back());
    validate(frames.back(), reader.place());
  }
  return frames;
}

std::vector<Frame> read_frames(const std::filesystem::path& folder, const Run& run) {
  const std::filesystem::path path = folder / (run.name + ".dump");
  std::vector<Frame> frames =
      parse_frames(read_text(path), path.string(), run.sample.elements, run.time_step);
  require_records(frames.size(), path);
  return frames;
}

}  // namespace bornfit
