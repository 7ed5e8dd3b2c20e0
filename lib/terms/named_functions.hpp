#pragma once

#include "lib/engine/interface/term.hpp"

namespace bornfit {

/// Reads an embedding function, or none, for each type.
inline std::vector<std::optional<Function>> read_embedding(const JsonNode& node,
                                                           ParameterTable& table) {
  std::vector<std::optional<Function>> embedding(table.elements().size());
  for (const auto& [key, member] : node.members())
    embedding[table.types_in(key, 1, member)[0]].emplace(member, Argument::density, table);
  return embedding;
}

/// Appends the functions of unordered pairs, each labelled as `prefix` and then "Al-Fe".
inline void name_pair_functions(const char* prefix, const std::vector<std::string>& elements,
                                const PairFunctions& functions, std::vector<NamedFunction>& result,
                                NamedFunction::Role role = NamedFunction::Role::other) {
  for (int i = 0; i < std::ssize(elements); ++i) {
    for (int j = i; j < std::ssize(elements); ++j) {
      if (const Function* function = functions.get(i, j))
        result.push_back({role, prefix + elements[i] + "-" + elements[j], {i, j}, function});
    }
  }
}

/// Term::functions for a term with an embedding function by type and densities by pair.
inline std::vector<NamedFunction> name_embedding_functions(
    const std::vector<std::string>& elements, const std::vector<std::optional<Function>>& embedding,
    const PairFunctions& densities) {
  using Role = NamedFunction::Role;
  std::vector<NamedFunction> result;
  for (int j = 0; j < std::ssize(elements); ++j) {
    if (embedding[j]) result.push_back({Role::embedding, elements[j], {j}, &*embedding[j]});
    const Function* own = densities.get(j, j);
    if (own != nullptr) result.push_back({Role::density, elements[j], {j, j}, own});
    for (int i = 0; i < std::ssize(elements); ++i) {
      const Function* density = densities.get(i, j);
      if (density == nullptr || density == own) continue;
      result.push_back({Role::density, elements[i] + "-" + elements[j], {i, j}, density});
    }
  }
  return result;
}

}  // namespace bornfit
