#pragma once

#include "lib/engine/interface/term.hpp"

namespace bornfit {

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
