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

/// Reads the frames of any `dump atom` or `dump custom` with coordinates, in Å.
class DumpReader {
 public:
  /// `named` are the elements that the user gave for the numbered atom types. `usual` are those to
  /// take if neither the user nor the dump names any. Without both, elements are left empty.
  explicit DumpReader(TextReader& reader, std::vector<std::string> named = {},
                      std::vector<std::string> usual = {})
      : reader_(reader), named_(std::move(named)), usual_(std::move(usual)) {}

  DumpFrame next(bool with_extra = false);

 private:
  TextReader& reader_;
  std::vector<std::string> named_, usual_;
  /// In Å. Only the first frame of a run states its units.
  double length_unit_ = 1;
};

}  // namespace bornfit
