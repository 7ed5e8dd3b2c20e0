#pragma once

#include "structures/crystal/structure.hpp"

namespace bornfit {

class TextReader;

/// The unit of length, in Å, of a style of LAMMPS's `units` that `reader` has just read.
double lammps_length_unit(std::string_view style, const TextReader& reader);

/// The rotation into LAMMPS's frame, where a lies along x and b in the xy plane.
Mat3 lammps_rotation(const Mat3& cell);

/// The structure in that frame and inside a box that LAMMPS accepts, with vacuum along any open
/// direction.
Structure in_lammps_box(const Structure& original);
/// The lines of a data file that give the cell of such a structure.
std::string lammps_box_lines(const Mat3& cell);

/// A data file for `read_data`, with the atoms in their order and turned by lammps_rotation. Type k
/// is types[k - 1]. The style is charge if the structure has charges, and else atomic. An open
/// direction gets vacuum.
std::string to_lammps_data(const Structure& structure, const std::vector<std::string>& types);

}  // namespace bornfit
