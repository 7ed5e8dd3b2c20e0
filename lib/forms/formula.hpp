#pragma once

#include "lib/forms/form.hpp"

namespace bornfit {

struct FormulaParameter {
  const char* name;
  /// A sensible value, for the manual and the tests.
  double example;
  /// Whether a document may leave it out, to get the example.
  bool optional = false;
};

/// Appends the parameters' names to `keys` and `"name": example, ...` to `example`.
void describe(std::span<const FormulaParameter> parameters, std::vector<std::string>& keys,
              std::string& example);

/// Reads the parameters from `node`, and returns the index of the first.
std::size_t add_parameters(std::span<const FormulaParameter> parameters, const JsonNode& node,
                           ParameterTable& table);

template <class Expression, std::size_t Count>
class Formula final : public FormOf<Formula<Expression, Count>> {
 public:
  explicit Formula(std::size_t first) : first_(first) {}

  template <class T>
  Jet<T> value(std::span<const T> parameters, const T& x) const {
    return call(Jet<T>::variable(x), parameters.data() + first_, std::make_index_sequence<Count>{});
  }

 private:
  template <class X, class T, std::size_t... Index>
  static X call(const X& x, const T* own, std::index_sequence<Index...> /*indices*/) {
    return Expression{}(x, own[Index]...);
  }

  std::size_t first_;
};

/// The registry entry of a form that is one expression: a generic lambda of the variable and then
/// the parameters, in the order listed. Every derivative follows from it.
template <std::size_t Count, class Expression>
FormEntry formula(const char* name, const char* equation, Argument argument,
                  const FormulaParameter (&parameters)[Count],  // NOLINT(*-avoid-c-arrays)
                  Expression /*expression*/) {
  FormEntry entry{name, equation, argument};
  describe(parameters, entry.keys, entry.example);
  entry.make = [list = std::to_array(parameters)](const JsonNode& node, ParameterTable& table) {
    return std::unique_ptr<Form>(new Formula<Expression, Count>(add_parameters(list, node, table)));
  };
  return entry;
}

}  // namespace bornfit
