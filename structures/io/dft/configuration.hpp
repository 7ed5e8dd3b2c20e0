#pragma once

#include <filesystem>
#include <map>
#include <span>

#include "structures/crystal/neighbours.hpp"
#include "support/registry.hpp"

namespace bornfit {

/// A snapshot with what a first-principles code found for it. Any of the three may be missing.
struct Configuration {
  Structure structure;
  /// eV, of the whole cell.
  std::optional<double> energy;
  /// eV/Å, by atom.
  std::vector<Vec3> forces;
  /// GPa, tension positive, Voigt order.
  std::optional<std::array<double, 6>> stress;
  std::string group;
  /// The weight of the whole frame, and factors on it for the energy, forces and stress.
  double weight = 1;
  std::array<double, 3> part_weights{1, 1, 1};
  /// By atom, a factor on the weight of each component of its force: zero for one that is not
  /// known. Empty if all are one.
  std::vector<Vec3> force_weights;
  /// Where it was read: "train.xyz:56".
  std::string place;
  /// Its number in its file, from 1, counting those that were left out.
  std::size_t frame = 0;
};

/// What the user says about files of DFT data.
struct DataOptions {
  /// The names of the keys in an extended XYZ file. An empty one tries the usual names.
  std::string energy, forces, stress, virial, group;
  /// The unit of that file's `stress`. The first two have tension positive and six numbers in
  /// Voigt's order. The others have compression positive, with VASP's order xx yy zz xy yz zx and
  /// LAMMPS's xx yy zz xy xz yz.
  enum class Unit { electronvolt_per_cubic_angstrom, gigapascal, kilobar, bar };
  Unit stress_unit = Unit::electronvolt_per_cubic_angstrom;
  /// The elements in the order of the atom types, for a file that only numbers them.
  std::vector<std::string> elements;
};

/// What one file, or one DeePMD system, gave.
struct DataFile {
  std::string source;
  std::string format;
  /// The keys and units that were used.
  std::string conventions;
  std::vector<Configuration> configurations;
  /// The numbers of the frames that were left out, by the reason.
  std::map<std::string, std::vector<std::size_t>> left_out;
  std::size_t frames = 0;

  /// Numbers and validates the next frame. A label that is NaN counts as absent.
  void add(Configuration configuration);
  void leave_out(const std::string& reason) { left_out[reason].push_back(++frames); }
  /// "frames 2, 5 are left out: ...", for each reason.
  std::vector<std::string> omissions() const;
};

struct DataFormat {
  static constexpr const char* kind = "data format";
  std::string name;
  std::string description;
  /// Whether the first megabytes of a file are in this format.
  bool (*recognises)(std::string_view start);
  /// A format has one of these two. Each adds the frames to `file`, whose source is set.
  void (*read)(TextReader& reader, const DataOptions& options, DataFile& file) = nullptr;
  void (*read_binary)(std::string_view bytes, const DataOptions& options, DataFile& file) = nullptr;
  /// The character that starts a comment in a text format, if any does.
  char comment = '\0';
};

/// Reads a text in the format that its content shows. It warns of frames left out, and refuses a
/// file with none left.
DataFile parse_data(std::string_view text, const std::string& source,
                    const DataOptions& options = {});

/// A file, compressed or not, or every file of a known format below a folder. "PATH:Fe,Al" names
/// the atom types.
std::vector<DataFile> read_data(const std::string& argument, DataOptions options = {},
                                const std::filesystem::path& base = {});

/// The frames as extended XYZ, in eV and Å, with tension positive.
std::string to_xyz(std::span<const Configuration> frames);
std::string to_xyz(const std::vector<DataFile>& files);

}  // namespace bornfit
