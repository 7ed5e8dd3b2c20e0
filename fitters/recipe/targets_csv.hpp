#pragma once

#include "support/io/json.hpp"

namespace bornfit {

/// Whether the name ends in .csv or .tsv, perhaps compressed.
bool is_targets_csv(const std::filesystem::path& path);

/// The rows of a spreadsheet as targets or guards of a recipe: docs/targets-csv.md. The errors of
/// each name its line.
std::vector<JsonNode> read_targets_csv(std::string_view text, const std::string& source);

}  // namespace bornfit
