// Finds the files of DFT data that an argument names, and the reader for each.

#include "structures/io/dft/reading.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

/// How much of a file is looked at to tell its format.
constexpr std::size_t telling_bytes = 4 << 20;

const DataFormat* data_format_of(std::string_view start, bool binary) {
  for (const auto& [name, format] : Registry<DataFormat>::all()) {
    if (binary == (format.read == nullptr) && format.recognises(start.substr(0, telling_bytes)))
      return &format;
  }
  return nullptr;
}

/// For the data of a program that bornfit does not read: what they are, and how to convert them.
std::optional<std::string> conversion_advice(std::string_view text) {
  struct Foreign {
    std::string_view mark, name, ase_format, condition;
  };
  constexpr std::array<Foreign, 7> known{
      {{"CCC   AA    SSS  TTTTT  EEEEE  PPPP", "the output of CASTEP", "castep-castep"},
       {"Invoking FHI-aims", "the output of FHI-aims", "aims-output"},
       {"___ ___ ___ _ _ _", "the output of GPAW", "gpaw-out"},
       {" of ABINIT", "the output of ABINIT", "abinit-out"},
       {"Entering Gaussian System", "the output of Gaussian", "gaussian-out"},
       {"ABACUS", "the output of ABACUS", "abacus-out", " (the ASE of the package ase-abacus)"},
       {"\natom ", "an input.data of n2p2 or RuNNer", "runnerdata",
        " (an ASE with RuNNer's formats, which takes the units as bohr and hartree)"}}};
  const std::string_view start = text.substr(0, 20'000);
  if (has(start, "CP2K|")) {
    return "this is the output of CP2K, which neither bornfit nor `ase convert` reads; convert it "
           "with `dpdata FILE -i cp2k/output -o deepmd/npy -O train`";
  }
  for (const Foreign& format : known) {
    if (!has(start, format.mark) || (format.ase_format == "runnerdata" && !has(start, "begin")))
      continue;
    return fmt::format("this is {}; convert it with `ase convert -i {} FILE train.xyz`{}",
                       format.name, format.ase_format, format.condition);
  }
  return std::nullopt;
}

DataFile checked(DataFile file) {
  if (file.configurations.empty()) {
    throw NoFramesError(
        "{}: holds no finished ionic step or frame with data; {}", file.source,
        file.left_out.empty() ? "did the run end early?" : join(file.omissions(), "; "));
  }
  for (const std::string& omission : file.omissions()) warn(file.source + ": " + omission);
  return file;
}

DataFile read_data_file(const fs::path& path, const DataOptions& options) {
  // A pipe can be read only once, and is taken to be text.
  const DataFormat* format =
      fs::is_regular_file(path) ? data_format_of(read_bytes(path, telling_bytes), true) : nullptr;
  if (format == nullptr) return parse_data(read_text(path), path.string(), options);
  DataFile file{path.string(), format->name};
  format->read_binary(read_bytes(path), options, file);
  return checked(std::move(file));
}

/// Reads every file of DFT data below a folder, and passes over the others.
class FolderReader {
 public:
  explicit FolderReader(const DataOptions& options) : options_(options) {}

  std::vector<DataFile> read(const fs::path& folder) {
    walk(folder);
    for (const std::string& failure : failures_) warn("a file is left out: " + failure);
    if (!files_.empty()) return std::move(files_);
    throw InputError("{}: there are no DFT data below this folder; {}", folder.string(),
                     failures_.empty() ? "`bornfit list data` shows the formats" : failures_[0]);
  }

 private:
  void walk(const fs::path& folder) {
    if (is_deepmd_system(folder)) return files_.push_back(checked(read_deepmd(folder, options_)));
    std::set<fs::path> paths, folders;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
      // Hidden files, and the backups of editors and of bornfit, would give frames twice.
      const std::string name = entry.path().filename().string();
      if (name.starts_with('.') || matches("#*#", name)) continue;
      if (entry.is_directory() && !entry.is_symlink()) folders.insert(entry.path());
      if (entry.is_regular_file()) paths.insert(entry.path());
    }
    std::vector<fs::path> outcars;
    std::size_t vaspruns = 0;
    for (const fs::path& path : paths) {
      const std::string format = format_name(path);
      if (format == "outcar") {
        outcars.push_back(path);
      } else if (!format.empty() && add(path, format) && format == "vasprun") {
        ++vaspruns;
      }
    }
    // VASP writes the same steps to both, and more digits to the XML.
    if (outcars.size() == vaspruns) outcars.clear();
    for (const fs::path& path : outcars) add(path, "outcar");
    for (const fs::path& inner : folders) walk(inner);
  }

  /// Empty for a file that holds no DFT data that can be read.
  std::string format_name(const fs::path& path) {
    std::string start;
    try {
      start = read_bytes(path, telling_bytes);
      if (const DataFormat* format = data_format_of(start, true)) return format->name;
      start = decode_text(start, path.string());
    } catch (const InputError& error) {
      // Binary files lie beside the outputs of most runs. A damaged archive is worth a word.
      if (start.empty()) failures_.emplace_back(error.what());
      return "";
    }
    if (const DataFormat* format = data_format_of(start, false)) return format->name;
    if (const auto advice = conversion_advice(start))
      failures_.push_back(fmt::format("{}: {}", path.string(), *advice));
    return "";
  }

  /// One run that failed does not stop the others from being read. A fault in a file that collects
  /// the frames of many runs does, since they would all be lost.
  bool add(const fs::path& path, const std::string& format) {
    try {
      files_.push_back(read_data_file(path, options_));
      return true;
    } catch (const NoFramesError& error) {
      failures_.emplace_back(error.what());
    } catch (const InputError& error) {
      if (format != "outcar" && format != "vasprun" && format != "espresso") throw;
      failures_.emplace_back(error.what());
    }
    return false;
  }

  const DataOptions& options_;
  std::vector<DataFile> files_;
  std::vector<std::string> failures_;
};

}  // namespace

DataFile parse_data(std::string_view text, const std::string& source, const DataOptions& options) {
  const DataFormat* format = data_format_of(text, false);
  if (format == nullptr && parse_integer(trim(split(trim(text.substr(0, 100)), '\n').front()))) {
    format = Registry<DataFormat>::find("xyz");
  }
  if (format == nullptr) {
    throw InputError("{}: {}", source,
                     conversion_advice(text).value_or(
                         "not DFT data in a known format; `bornfit list data` shows them, and "
                         "`ase convert FILE train.xyz` converts many others"));
  }
  DataFile file{source, format->name};
  TextReader reader(text, source, format->comment);
  format->read(reader, options, file);
  return checked(std::move(file));
}

std::vector<DataFile> read_data(const std::string& argument, DataOptions options,
                                const fs::path& base) {
  const auto [path, elements] = split_elements(argument, base);
  if (!elements.empty()) options.elements = elements;
  if (fs::is_directory(path)) return FolderReader(options).read(path);
  std::vector<DataFile> files;
  files.push_back(read_data_file(path, options));
  return files;
}

}  // namespace bornfit
