#pragma once

#include <functional>
#include <limits>
#include <span>

#include "lib/autodiff/jet.hpp"
#include "lib/forms/parameters.hpp"
#include "support/registry.hpp"

namespace bornfit {

/// A function of one variable, whose parameters lie in the potential's flat vector.
class Form {
 public:
  virtual ~Form() = default;

  /// result[k] = f(x[k]) for each x[k] below `limit`, and zero for the others.
  virtual void evaluate(std::span<const double> parameters, std::span<const double> x, double limit,
                        std::span<Jet<double>> result) const = 0;
  virtual void evaluate(std::span<const Dual> parameters, std::span<const Dual> x, double limit,
                        std::span<Jet<Dual>> result) const = 0;

  /// If it is a cubic between evenly spaced points, their spacing; otherwise zero.
  virtual double grid_step() const { return 0; }

  /// A form that is flexible enough to need a penalty on its roughness in a fit gives this many
  /// numbers, whose squares sum to ∫ f″² over its knots.
  virtual std::size_t roughness_size() const { return 0; }
  virtual void roughness(std::span<const Dual> /*parameters*/, std::span<Dual> /*result*/) const {}

  template <class T>
  Jet<T> at(std::span<const T> parameters, const T& x) const {
    Jet<T> result;
    evaluate(parameters, std::span(&x, 1), std::numeric_limits<double>::infinity(),
             std::span(&result, 1));
    return result;
  }
};

/// Implements Form from `template <class T> Jet<T> value(std::span<const T> parameters, T x)`.
template <class Derived>
class FormOf : public Form {
 public:
  void evaluate(std::span<const double> parameters, std::span<const double> x, double limit,
                std::span<Jet<double>> result) const final {
    run(parameters, x, limit, result);
  }
  void evaluate(std::span<const Dual> parameters, std::span<const Dual> x, double limit,
                std::span<Jet<Dual>> result) const final {
    run(parameters, x, limit, result);
  }

 private:
  template <class T>
  void run(std::span<const T> parameters, std::span<const T> x, double limit,
           std::span<Jet<T>> result) const {
    const auto& self = static_cast<const Derived&>(*this);
    for (std::size_t k = 0; k < x.size(); ++k) {
      result[k] = value_of(x[k]) < limit ? self.value(parameters, x[k]) : Jet<T>{};
    }
  }
};

/// What a form is usually a function of. Any form may be used for either.
enum class Argument { distance, density };

struct FormEntry {
  static constexpr const char* kind = "form";
  std::string name;
  std::string equation;
  Argument argument = Argument::distance;
  /// The keys that it reads.
  std::vector<std::string> keys;
  /// Those keys with sensible values, as the inside of a JSON object. The tests run it.
  std::string example;
  std::function<std::unique_ptr<Form>(const JsonNode&, ParameterTable&)> make;
};

}  // namespace bornfit
