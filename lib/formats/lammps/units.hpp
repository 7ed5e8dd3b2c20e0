#pragma once

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {

/// A LAMMPS potential file may name its units in its first line: "# DATE: ... UNITS: metal".
inline void require_metal_units(std::string_view text, const std::string& source) {
  const std::string line = lowercase(text.substr(0, text.find('\n')));
  const auto words = split_words(line);
  for (std::size_t k = 0; k + 1 < words.size(); ++k) {
    if (words[k] != "units:" || words[k + 1] == "metal") continue;
    throw InputError("{}:1: units {} are not supported; convert the file to units metal (eV, Å)",
                     source, excerpt(words[k + 1]));
  }
}

}  // namespace bornfit
