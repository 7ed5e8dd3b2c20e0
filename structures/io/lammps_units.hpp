#pragma once

#include <fmt/format.h>

#include <map>

#include "support/text.hpp"
#include "support/units.hpp"

namespace bornfit {

/// The unit of length, in Å, of a style of LAMMPS's `units` that `reader` has just read.
inline double lammps_length_unit(std::string_view style, const TextReader& reader) {
  const std::map<std::string_view, double> lengths{
      {"metal", 1}, {"real", 1}, {"electron", units::bohr}, {"nano", 10}, {"micro", 1e4},
      {"cgs", 1e8}, {"si", 1e10}};
  if (!lengths.contains(style))
    reader.fail(
        fmt::format("the units \"{}\" have no length in Å; run with units metal", excerpt(style)));
  return lengths.at(style);
}

}  // namespace bornfit
