// A finding as a checkpoint holds it. Nothing is rounded or found anew, so it comes back exactly.

#include <nlohmann/json.hpp>

#include "lib/analysis/check_finding.hpp"

// A value that may be absent is a list of one or none.
template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(bornfit::Json& list, const std::optional<T>& value) {
    list = bornfit::Json::array();
    if (value) list.push_back(*value);
  }
  static void from_json(const bornfit::Json& list, std::optional<T>& value) {
    if (!list.empty()) value = list.front().get<T>();
  }
};

template <>
struct nlohmann::adl_serializer<bornfit::Remedy::Value> {
  static void to_json(bornfit::Json& json, const bornfit::Remedy::Value& value) {
    std::visit([&](const auto& held) { json = held; }, value);
  }
  static void from_json(const bornfit::Json& json, bornfit::Remedy::Value& value) {
    if (json.is_number_integer()) value = 0;
    if (json.is_number_float()) value = 0.0;
    if (json.is_string()) value = std::string();
    if (json.is_array() && json.at(0).is_number()) value = std::vector<double>();
    if (json.is_array() && json.at(0).is_string()) value = std::vector<std::string>();
    std::visit([&](auto& held) { json.get_to(held); }, value);
  }
};

namespace bornfit {

// Each struct is stored as the list of its members.

template <class T>
static auto members(Vector3<T>& v) {
  return std::tie(v.x, v.y, v.z);
}
template <class T>
static auto members(Matrix3<T>& m) {
  return std::tie(m.rows);
}
static auto members(Structure& s) {
  return std::tie(s.cell, s.periodic, s.elements, s.positions, s.charges);
}
static auto members(Crystal::Site& site) { return std::tie(site.atom, site.position.value); }
static auto members(NamedCrystal& named) {
  auto& [primitive, rows, group, sites] = named.crystal;
  return std::tie(named.name, named.pressure, named.checked, primitive, rows, group.number,
                  group.symbol, sites);
}
static auto members(Remedy& r) {
  return std::tie(r.property, r.keys, r.min, r.max, r.margin, r.crystal, r.reference, r.rival);
}
static auto members(Finding& f) {
  return std::tie(f.kind, f.level, f.figures, f.names, f.remedies, f.rules_out, f.subject,
                  f.rivals);
}

template <class T>
concept HasMembers = requires(T& value) {
  members(value);
};

template <HasMembers T>
static void to_json(Json& list, T value) {
  list = members(value);
}

template <HasMembers T>
static void from_json(const Json& list, T& value) {
  std::size_t k = 0;
  std::apply([&](auto&... member) { (list.at(k++).get_to(member), ...); }, members(value));
}

Json to_json(const Finding& finding) { return Json(finding); }

Json keys_of(const Remedy& remedy) { return remedy.keys; }

Finding read_finding(const JsonNode& node) {
  try {
    // JSON's text has null for a figure that is not finite.
    Json stored = node.json();
    for (Json& figure : stored.at(2)) figure = figure.is_null() ? NAN : figure.get<double>();
    return stored.get<Finding>();
  } catch (const Json::exception&) {
    node.fail("this is not a finding of the check");
  }
}

}  // namespace bornfit
