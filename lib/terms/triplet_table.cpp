#include "lib/terms/triplet_table.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

using Kind = TripletColumn::Kind;
constexpr std::size_t absent = -1;

bool is_in(const TripletColumn& column, const std::array<int, 3>& types) {
  return column.kind != Kind::unused && column.kind != Kind::of_pair_form &&
         (!column.two_body || types[1] == types[2]);
}

}  // namespace

std::string triplet_label(const std::vector<std::string>& elements, const std::array<int, 3>& types,
                          std::string_view separator) {
  return join({elements[types[0]], elements[types[1]], elements[types[2]]}, separator);
}

std::array<int, 3> TripletLayout::fallback(const std::array<int, 3>& types) const {
  const auto [i, j, k] = types;
  if (j == k) return {j, i, i};
  return {i, k, unordered ? j : k};
}

TripletTable::TripletTable(const TripletLayout& layout, const JsonNode& node, ParameterTable& table)
    : layout_(layout),
      types_(table.elements().size()),
      indices_(types_ * types_ * types_ * layout.columns.size(), absent) {
  for (const auto& [key, member] : node.members()) {
    if (key == "type" || key == "name") continue;
    const std::vector<int> types = table.types_in(key, 3, member);
    read_entry(member, {types[0], types[1], types[2]}, table);
  }
  for (std::size_t entry = 0; entry < size(); ++entry) {
    const std::array<int, 3> types = types_at(entry);
    const std::array<int, 3> fallback = layout.fallback(types);
    for (std::size_t c = 0; c < layout.columns.size(); ++c) {
      if (!is_in(layout.columns[c], types)) continue;
      std::size_t& index = indices_[first_index(types) + c];
      if (index == absent) index = indices_[first_index(fallback) + c];
      if (index == absent) index = indices_[first_index(layout.fallback(fallback)) + c];
      if (index != absent) continue;
      node.fail(
          fmt::format(R"("{}" is missing; give it in the entry "{}"{})", layout.columns[c].key,
                      triplet_label(table.elements(), types),
                      fallback == types
                          ? ""
                          : fmt::format(R"( or "{}")", triplet_label(table.elements(), fallback))));
    }
  }
}

std::array<int, 3> TripletTable::types_at(std::size_t entry) const {
  return {static_cast<int>(entry / (types_ * types_)), static_cast<int>(entry / types_ % types_),
          static_cast<int>(entry % types_)};
}

void TripletTable::read_entry(const JsonNode& node, const std::array<int, 3>& types,
                              ParameterTable& table) {
  std::vector<std::string> keys;
  for (const TripletColumn& column : layout_.columns) {
    if (is_in(column, types)) {
      keys.emplace_back(column.key);
    } else if (is_in(column, {}) && node.has(column.key)) {
      node.at(column.key).fail("this belongs to a pair; give it in an entry I-J-J");
    }
  }
  node.allow_keys(keys);
  for (std::size_t c = 0; c < layout_.columns.size(); ++c) {
    const TripletColumn& column = layout_.columns[c];
    const auto given = node.find(column.key);
    if (!given) continue;
    const double value = given->number();
    if (column.kind == Kind::exponent && value != 1 && value != 3) given->fail("must be 1 or 3");
    if (column.kind == Kind::positive && value <= 0) given->fail("must be positive");
    if (column.kind == Kind::not_negative && value < 0) given->fail("must not be negative");
    indices_[first_index(types) + c] =
        column.kind == Kind::exponent ? static_cast<std::size_t>(value) : table.add(*given);
  }
}

double TripletTable::value(std::span<const double> parameters, const std::array<int, 3>& types,
                           std::size_t column) const {
  const std::size_t index = indices_[first_index(types) + column];
  if (index == absent) return 0;
  return layout_.columns[column].kind == Kind::exponent ? static_cast<double>(index)
                                                        : parameters[index];
}

}  // namespace bornfit
