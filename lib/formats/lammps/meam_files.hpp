#pragma once

#include "support/io/json.hpp"

namespace bornfit::meam {

/// The entries of a LAMMPS MEAM library file that have these labels, as the elements of a meam
/// term: an object by element symbol, in the order of the labels.
Json read_library(std::string_view text, const std::string& source,
                  const std::vector<std::string>& labels);

/// The comment by which an exported parameter file names its elements.
inline constexpr std::string_view elements_comment = "# Elements by index:";

}  // namespace bornfit::meam
