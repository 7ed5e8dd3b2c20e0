#pragma once

#include "structures/crystal/structure.hpp"
#include "support/text.hpp"

namespace bornfit {

struct DumpFrame {
  double step = 0;
  /// With the atoms in the order of their numbers. It has not been validated.
  Structure structure;
  /// By atom, the column after the coordinates, if there is one and it was asked for.
  std::vector<double> extra;
};

/// The next frame of any `dump atom` or `dump custom` with coordinates. An atom's element is in the
/// column "element", or else is that of its type; without `types` it is then left empty.
DumpFrame read_dump_frame(TextReader& reader, const std::vector<std::string>& types,
                          bool with_extra = false);

}  // namespace bornfit
