#pragma once

#include <filesystem>
#include <optional>

#include "structures/crystal/structure.hpp"
#include "support/text.hpp"

namespace bornfit {

/// A per-atom quantity of an extended XYZ file: forces:R:3.
struct XyzColumn {
  std::string name;
  /// R for real, I for integer, L for logical (stored as 0 or 1), S for string.
  char type = 'R';
  int width = 1;
  /// `width` values for each atom in turn: in `words` for type S, and else in `numbers`.
  std::vector<double> numbers;
  std::vector<std::string> words;
};

/// One frame, with all that the file says about it. Look-up ignores letter case.
struct XyzFrame {
  /// From Lattice, pbc and the columns species (or Z), pos and initial_charges (or charges).
  /// Without a Lattice it is a cluster.
  Structure structure;
  /// The other keys of the comment line, without their quotes. A key without a value has "T".
  std::vector<std::pair<std::string, std::string>> keys;
  /// The columns other than species and pos.
  std::vector<XyzColumn> columns;
  /// "train.xyz:56", the frame's comment line, to start an error with.
  std::string place;

  std::optional<std::string> text(std::string_view key) const;
  /// The value of a key as one number or an array of any shape, flattened. NaN is read too.
  /// Throws an InputError if it holds anything else.
  std::optional<std::vector<double>> numbers(std::string_view key) const;
  /// Null if there is no such column.
  const XyzColumn* column(std::string_view name) const;
};

/// The element of a label such as "Fe2" or "Al_sv", or an error at the reader's place.
std::string element_labelled(std::string_view label, const TextReader& reader);
/// As TextReader::to_number, but NaN, which stands for a missing value, is read too.
double number_or_nan(std::string_view token, std::string_view what, const TextReader& reader);

/// The next frame of an extended or plain XYZ text, validated. `types` are the elements of atoms
/// numbered from 1.
XyzFrame read_xyz_frame(TextReader& reader, const std::vector<std::string>& types = {});
/// Every frame of such a text.
std::vector<XyzFrame> parse_xyz(std::string_view text, const std::string& source,
                                const std::vector<std::string>& types = {});

/// One frame; a file of several is their concatenation.
std::string to_xyz(const XyzFrame& frame);

}  // namespace bornfit
