#pragma once

#include "lib/formats/potential_file.hpp"

// What the readers of LAMMPS's potential files share.
namespace bornfit {

/// The type that each label of a file stands for, given its element. That is the element, unless
/// several labels share it: Fe and nmFe then become Fe and Fe_nmFe, and Cu1 and Cu2 stay as they
/// are.
std::vector<std::string> types_of_labels(std::span<const std::string_view> labels,
                                         const std::vector<std::string>& elements,
                                         const std::string& place);

/// A LAMMPS potential file may name its units in its first line: "# DATE: ... UNITS: metal".
void require_metal_units(std::string_view text, const std::string& source);

/// The words of the next line that has any before a "#". There must be at least `least`.
std::vector<std::string_view> read_words(TextReader& reader, std::string_view what,
                                         std::size_t least);

}  // namespace bornfit
