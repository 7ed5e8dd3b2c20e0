#include "lib/forms/parameters.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace bornfit {

ParameterTable::ParameterTable(std::vector<std::string> elements)
    : elements_(std::move(elements)) {}

void ParameterTable::begin_term(const JsonNode& term, std::string name) {
  term_name_ = std::move(name);
  term_pointer_ = term.pointer();
}

std::size_t ParameterTable::add(const JsonNode& node, std::string_view key,
                                std::optional<double> fallback) {
  const double value = fallback && !node.has(key) ? *fallback : node.at(key).number();
  return append(fmt::format("{}/{}", node.pointer(), key), value);
}

std::size_t ParameterTable::add(const JsonNode& number) {
  return append(number.pointer(), number.number());
}

std::size_t ParameterTable::append(const std::string& pointer, double value) {
  Parameter parameter{term_name_, pointer, {}};
  const auto keys = split(std::string_view(pointer).substr(term_pointer_.size() + 1), '/');
  for (const std::string_view& key : keys) {
    parameter.name += fmt::format(".{}", key);
    if (&key == &keys.back()) break;  // A parameter may be called B or C.
    if (const auto types = find_types(key)) {
      parameter.types.insert(parameter.types.end(), types->begin(), types->end());
    }
  }
  parameters_.push_back(std::move(parameter));
  values_.push_back(value);
  return values_.size() - 1;
}

std::optional<std::vector<int>> ParameterTable::find_types(std::string_view key) const {
  std::vector<int> types;
  for (const std::string_view symbol : split(key, '-')) {
    const auto found = std::find(elements_.begin(), elements_.end(), symbol);
    if (found == elements_.end()) return std::nullopt;
    types.push_back(static_cast<int>(found - elements_.begin()));
  }
  return types;
}

std::vector<int> ParameterTable::types_in(std::string_view key, std::size_t count,
                                          const JsonNode& node) const {
  const auto types = find_types(key);
  if (types && types->size() == count) return *types;
  node.fail(fmt::format("\"{}\" should name {} of the potential's elements ({}), as in \"{}\"", key,
                        count, join(elements_),
                        join(std::vector<std::string>(count, elements_.front()), "-")));
}

}  // namespace bornfit
