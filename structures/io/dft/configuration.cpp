#include "structures/io/dft/configuration.hpp"

#include <algorithm>

#include "structures/io/dft/reading.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t telling_bytes = 4 << 20;

const DataFormat* format_of(std::string_view text) {
  for (const auto& [name, format] : Registry<DataFormat>::all()) {
    if (format.recognises(text.substr(0, telling_bytes))) return &format;
  }
  return nullptr;
}

DataFile checked(DataFile file) {
  if (file.configurations.empty()) {
    throw InputError(
        "{}: holds no finished ionic step or frame with data; {}", file.source,
        file.left_out.empty() ? "did the run end early?" : join(file.omissions(), "; "));
  }
  for (const std::string& omission : file.omissions()) warn(file.source + ": " + omission);
  return file;
}

/// Empty for a file that holds no DFT data.
std::string format_name(const fs::path& path) {
  try {
    const DataFormat* format = format_of(decode_text(read_bytes(path, telling_bytes), ""));
    return format != nullptr ? format->name : "";
  } catch (const InputError&) {
    // Binary files lie beside the outputs of most runs. A damaged archive is worth a word.
    if (path.extension() == ".gz") warn(path.string() + " is not readable text, and is left out");
    return "";
  }
}

/// One run that failed does not stop the others from being read.
void read_folder(const fs::path& folder, const DataOptions& options, std::vector<DataFile>& files) {
  if (is_file(folder / "type.raw")) return files.push_back(checked(read_deepmd(folder, options)));
  std::map<fs::path, std::string> formats;
  std::set<fs::path> folders;
  std::map<std::string, int> counts;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (entry.path().filename().string().starts_with('.')) continue;
    if (entry.is_directory() && !entry.is_symlink()) folders.insert(entry.path());
    if (entry.is_regular_file()) ++counts[formats[entry.path()] = format_name(entry.path())];
  }
  for (const auto& [path, format] : formats) {
    // VASP writes the same steps to both, and more digits to the XML.
    if (format.empty() || (format == "outcar" && counts["outcar"] == counts["vasprun"])) continue;
    try {
      files.push_back(parse_data(read_text(path), path.string(), options));
    } catch (const InputError& error) {
      warn(fmt::format("a file is left out: {}", error.what()));
    }
  }
  for (const fs::path& inner : folders) read_folder(inner, options, files);
}

}  // namespace

void DataFile::add(Configuration configuration) {
  configuration.frame = ++frames;
  complete_cell(configuration.structure);
  validate(configuration.structure, configuration.place);
  if (!configuration.structure.fully_periodic()) configuration.stress.reset();
  if (configuration.energy || !configuration.forces.empty() || configuration.stress) {
    configurations.push_back(std::move(configuration));
  } else {
    left_out["there is no energy, force or stress"].push_back(frames);
  }
}

std::vector<std::string> DataFile::omissions() const {
  constexpr std::size_t most_listed = 8;
  std::vector<std::string> lines;
  for (const auto& [reason, numbers] : left_out) {
    std::vector<std::string> listed;
    for (std::size_t k = 0; k < std::min(numbers.size(), most_listed); ++k)
      listed.push_back(std::to_string(numbers[k]));
    if (numbers.size() > most_listed)
      listed.back() += fmt::format(" and {} more", numbers.size() - most_listed);
    lines.push_back(fmt::format("{} {} {} left out: {}", numbers.size() > 1 ? "frames" : "frame",
                                join(listed), numbers.size() > 1 ? "are" : "is", reason));
  }
  return lines;
}

DataFile parse_data(std::string_view text, const std::string& source, const DataOptions& options) {
  const DataFormat* format = format_of(text);
  if (format == nullptr && parse_integer(trim(split(trim(text.substr(0, 100)), '\n').front()))) {
    format = Registry<DataFormat>::find("xyz");
  }
  if (format == nullptr) {
    throw InputError("{}: not DFT data in a known format; `bornfit list data` shows them", source);
  }
  DataFile file{source, format->name};
  TextReader reader(text, source, format->comment);
  format->read(reader, options, file);
  return checked(std::move(file));
}

std::vector<DataFile> read_data(const std::string& argument, DataOptions options,
                                const fs::path& base) {
  fs::path path = base / argument;
  if (const std::size_t colon = argument.rfind(':'); colon != std::string::npos &&
                                                     !fs::exists(path) &&
                                                     fs::exists(base / argument.substr(0, colon))) {
    path = base / argument.substr(0, colon);
    options.elements = parse_elements(argument.substr(colon + 1), argument);
  }
  std::vector<DataFile> files;
  if (!fs::is_directory(path)) {
    files.push_back(parse_data(read_text(path), path.string(), options));
    return files;
  }
  read_folder(path, options, files);
  if (files.empty())
    throw InputError(
        "{}: there are no DFT data below this folder; `bornfit list data` shows the formats",
        path.string());
  return files;
}

std::array<double, 6> voigt_of(std::span<const double> numbers, double factor) {
  std::array<double, 6> voigt{};
  for (std::size_t v = 0; v < 6; ++v) {
    const auto [i, j] = voigt_axes[v];
    voigt[v] =
        factor * (numbers.size() == 6 ? numbers[v] : (numbers[3 * i + j] + numbers[3 * j + i]) / 2);
  }
  return voigt;
}

std::array<double, 6> stress_from_vasp(std::span<const double> kilobars) {
  const std::span<const double> k = kilobars;
  return voigt_of(std::array{k[0], k[1], k[2], k[4], k[5], k[3]}, -0.1);
}

const std::string& element_of_type(const std::vector<std::string>& elements, long type,
                                   const std::string& place) {
  if (type >= 0 && type < std::ssize(elements)) return elements[type];
  throw InputError(
      "{}: atom type {} has no element; name them in the order of the types, from 0, after the "
      "path, as in train.cfg:Fe,Al",
      place, type);
}

std::vector<double> numbers_on(std::string_view line, std::size_t count, const TextReader& reader) {
  std::string spaced;
  for (const char c : line) {
    if (c == '-' && !spaced.empty() && spaced.back() >= '0' && spaced.back() <= '9') spaced += ' ';
    spaced += c;
  }
  const auto words = split_words(spaced);
  if (words.size() < count) reader.fail(fmt::format("expected {} numbers on this line", count));
  std::vector<double> values;
  for (std::size_t k = 0; k < count; ++k) values.push_back(reader.to_number(words[k], "a number"));
  return values;
}

}  // namespace bornfit
