#include "lib/forms/formula.hpp"

namespace bornfit {

void describe(std::span<const FormulaParameter> parameters, std::vector<std::string>& keys,
              std::string& example) {
  for (const FormulaParameter& parameter : parameters) {
    keys.emplace_back(parameter.name);
    example +=
        fmt::format("{}\"{}\": {}", example.empty() ? "" : ", ", parameter.name, parameter.example);
  }
}

std::size_t add_parameters(std::span<const FormulaParameter> parameters, const JsonNode& node,
                           ParameterTable& table) {
  const std::size_t first = table.values().size();
  for (const FormulaParameter& parameter : parameters) {
    table.add(node, parameter.name,
              parameter.optional ? std::optional(parameter.example) : std::nullopt);
  }
  return first;
}

}  // namespace bornfit
