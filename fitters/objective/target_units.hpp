#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

/// A unit in which people quote a property. A value x in it is size · x + zero in bornfit's own.
struct QuotedUnit {
  std::string_view name;
  double size = 1;
  double zero = 0;
};

/// The other units of a property whose own is `own`, such as "GPa" or "eV/atom". The commonest
/// come first.
std::vector<QuotedUnit> other_units(std::string_view own);

/// The one that `typed` spells, in any letter case and with A for Å or ^2 for ². An empty text is
/// the property's own unit. The error for an unknown one starts with `place`.
QuotedUnit read_unit(std::string_view typed, std::string_view own, std::string_view property,
                     std::string_view place);

}  // namespace bornfit
