#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

/// The files of datasets/, compiled into the library: "recipes/al-fe.json" gives its text.
const std::map<std::string_view, std::string_view>& bundled_files();

/// The text of datasets/FOLDER/NAME.json, if there is one.
std::optional<std::string_view> bundled_text(std::string_view folder, std::string_view name);

/// The NAMEs in a folder.
std::vector<std::string> bundled_names(std::string_view folder);

}  // namespace bornfit
