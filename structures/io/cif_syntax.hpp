#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

/// The values of a data block by tag, in lower case and with _cell.length_a as _cell_length_a.
/// A value that is unknown (?) or does not apply (.) is empty.
using CifBlock = std::map<std::string, std::vector<std::string>, std::less<>>;

std::vector<CifBlock> parse_cif(std::string_view text, const std::string& source);

}  // namespace bornfit
