#include "support/io/options.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

void assign(const JsonNode& value, const Options::Item& item) {
  if (item.range && (value.number() < item.range->first || value.number() > item.range->second)) {
    value.fail(fmt::format("must be between {:g} and {:g}", item.range->first, item.range->second));
  }
  struct Assign {
    const JsonNode& from;
    void operator()(bool* to) const { *to = from.boolean(); }
    void operator()(int* to) const { *to = static_cast<int>(from.integer(0, 2'000'000'000)); }
    void operator()(double* to) const { *to = from.number(); }
    // A seed is declared as text, since it may be too large for an int.
    void operator()(std::string* to) const {
      *to = from.json().is_number_integer() ? from.json().dump() : from.string();
    }
    void operator()(std::vector<std::string>* to) const { *to = from.strings(); }
  };
  std::visit(Assign{value}, item.destination);
}

}  // namespace

Options::Item& Options::allow(std::string name, Destination destination, std::string help) {
  std::string key = lowercase(name.substr(name.find_first_not_of('-')));
  std::replace(key.begin(), key.end(), '-', '_');
  return items.emplace_back(Item{std::move(name), destination, std::move(help), std::move(key)});
}

void Options::read(const JsonNode& settings) const {
  read_defaults(settings);
  for (const Item& item : items) {
    if (item.required) settings.at(item.key);
    if (settings.has(item.key)) *item.given = true;
  }
}

void Options::read_defaults(const JsonNode& settings) const {
  std::vector<std::string> keys;
  for (const Item& item : items) keys.push_back(item.key);
  settings.allow_keys(keys);
  for (const Item& item : items) {
    if (settings.has(item.key) && !*item.given) assign(settings.at(item.key), item);
  }
}

}  // namespace bornfit
