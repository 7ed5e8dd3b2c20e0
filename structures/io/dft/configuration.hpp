#pragma once

#include <filesystem>

#include "structures/crystal/neighbours.hpp"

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
  double weight = 1;
  /// "train.xyz:56".
  std::string place;
};

/// How an extended XYZ file names and measures its data. An empty name tries the usual ones.
struct XyzKeys {
  std::string energy, forces, stress, virial, group;
  /// Of `stress`. The first two have tension positive and six numbers in Voigt's order; the last
  /// is VASP's, with compression positive and the order xx yy zz xy yz zx.
  enum class Unit { electronvolt_per_cubic_angstrom, gigapascal, kilobar };
  Unit stress_unit = Unit::electronvolt_per_cubic_angstrom;
};

/// Extended XYZ or a VASP OUTCAR, told apart by their content.
std::vector<Configuration> read_configurations(const std::filesystem::path& path,
                                               const XyzKeys& keys = {});
std::vector<Configuration> parse_configurations(std::string_view text, const std::string& source,
                                                const XyzKeys& keys = {});

/// Each finished ionic step, with its free energy, of which the forces are the derivatives.
std::vector<Configuration> parse_outcar(std::string_view text, const std::string& source);

/// Six numbers as VASP prints them after "in kB", in our convention.
std::array<double, 6> stress_from_vasp(const std::vector<double>& kilobars);

}  // namespace bornfit
