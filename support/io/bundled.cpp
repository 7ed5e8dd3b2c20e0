#include "support/io/bundled.hpp"

#include <fmt/format.h>

namespace bornfit {

std::optional<std::string_view> bundled_text(std::string_view folder, std::string_view name) {
  const auto found = bundled_files().find(fmt::format("{}/{}.json", folder, name));
  if (found == bundled_files().end()) return std::nullopt;
  return found->second;
}

std::vector<std::string> bundled_names(std::string_view folder) {
  const std::string prefix = fmt::format("{}/", folder);
  constexpr std::string_view suffix = ".json";
  std::vector<std::string> names;
  for (const auto& file : bundled_files()) {
    const std::string_view path = file.first;
    if (path.starts_with(prefix) && path.ends_with(suffix)) {
      names.emplace_back(path.substr(prefix.size(), path.size() - prefix.size() - suffix.size()));
    }
  }
  return names;
}

}  // namespace bornfit
