#pragma once

#include "structures/crystal/space_group.hpp"
#include "structures/io/gulp_input.hpp"

namespace bornfit::gulp {

/// One of the structures of an input.
struct Configuration {
  std::string place;
  std::string name;
  /// Absent for a cluster.
  std::optional<Mat3> cell;
  std::string space_group = "1";
  int origin_choice = 1;
  IntVec3 repeats{1, 1, 1};
  /// GPa.
  double pressure = 0;

  /// A core or a shell.
  struct Particle {
    Atom atom;
    /// Fractional if there is a cell.
    Vec3 position;
    std::optional<double> charge;
    std::string place;
  };
  std::vector<Particle> particles;
  std::vector<Option> observables;

  /// The cores, by space group. There must be a cell.
  CrystalDescription description() const;
  /// The cores in the full cell. Without a space group, it keeps the frame of its vectors.
  Structure structure() const;
};

std::vector<Configuration> read_configurations(const Input& input);

/// The cell and the coordinates, with a shell on each atom of the elements in `with_shells`.
/// If there are none, the atoms get any charges that the structure has.
std::string write_configuration(const Structure& given,
                                const std::vector<std::string>& with_shells = {});

}  // namespace bornfit::gulp
