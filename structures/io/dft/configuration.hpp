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
  /// Of the whole frame, and of its energy, forces and stress within that.
  double weight = 1;
  std::array<double, 3> part_weights{1, 1, 1};
  /// By atom, a factor on the weight of each component of its force: zero for one that is not
  /// known. Empty if all are one.
  std::vector<Vec3> force_weights;
  /// "train.xyz:56".
  std::string place;
  /// In its file, from 1, counting those that were left out.
  std::size_t frame = 0;
};

/// What the user says about files of DFT data.
struct DataOptions {
  /// Names in an extended XYZ file. An empty one tries the usual names.
  std::string energy, forces, stress, virial, group;
  /// Of its `stress`. The first two have tension positive and six numbers in Voigt's order. The
  /// others have compression positive, with VASP's order xx yy zz xy yz zx and LAMMPS's xx yy zz xy
  /// xz yz.
  enum class Unit { electronvolt_per_cubic_angstrom, gigapascal, kilobar, bar };
  Unit stress_unit = Unit::electronvolt_per_cubic_angstrom;
  /// In the order of the atom types, for a file that only numbers them.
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

  /// Numbers and validates the next frame.
  void add(Configuration configuration);
  void leave_out(const std::string& reason) { left_out[reason].push_back(++frames); }
  /// "frames 2, 5 are left out: ...", for each reason.
  std::vector<std::string> omissions() const;
};

struct DataFormat {
  static constexpr const char* kind = "data format";
  std::string name;
  std::string description;
  /// From the first megabytes of a text.
  bool (*recognises)(std::string_view start);
  /// Adds to `file`, whose source is set.
  void (*read)(std::string_view text, const DataOptions& options, DataFile& file);
};

/// In the format that the content shows. It warns of frames left out, and refuses a file with none
/// left.
DataFile parse_data(std::string_view text, const std::string& source,
                    const DataOptions& options = {});

/// A file, gzipped or not, or every file of a known format below a folder. "PATH:Fe,Al" names the
/// atom types.
std::vector<DataFile> read_data(const std::string& argument, DataOptions options = {},
                                const std::filesystem::path& base = {});

/// Every frame, in eV and Å, with tension positive.
std::string to_xyz(const std::vector<DataFile>& files);

}  // namespace bornfit
