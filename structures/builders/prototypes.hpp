#pragma once

#include "structures/crystal/crystal.hpp"
#include "structures/crystal/space_group.hpp"

namespace bornfit {

/// A structure type of datasets/prototypes.json.
struct Prototype {
  std::string name;
  std::vector<std::string> aliases;
  /// "A3B": the elements are named in this order.
  std::string formula;
  /// The compound that the type is named after, with its elements in that order: "Cu3Au".
  std::string example;
  /// Whether one element may fill every site of what is otherwise a compound.
  bool elemental = false;
  /// Whether it is about as dense as fcc, so that its volume follows from its atoms' volumes.
  bool dense = false;
  /// The example's cell, with only its free lengths set, and sites of the elements "A", "B", "C".
  CrystalDescription description;
};

const std::vector<Prototype>& prototypes();

/// By name or alias, whatever the letter case and underscores ("l1_2"). Null if there is none.
const Prototype* find_prototype(std::string_view name);

/// The conventional cell. `lengths` are the cell's free lengths in Å, such as a and c. Given a
/// alone, the shape is the example's; given none, the size is a guess from atomic radii.
/// Throws an InputError that starts with `place`.
Structure build_prototype(std::string_view name, const std::vector<std::string>& elements,
                          const std::vector<double>& lengths, std::string_view place);

}  // namespace bornfit
