#pragma once

#include "lib/forms/form.hpp"

namespace bornfit {

/// Brings a function of distance to zero at its cutoff.
class Taper {
 public:
  virtual ~Taper() = default;

  /// Replaces values[k], which is form(r[k]), for each r[k] below the cutoff.
  virtual void apply(const Form& form, std::span<const double> parameters, const double& cutoff,
                     std::span<const double> r, std::span<Jet<double>> values) const = 0;
  virtual void apply(const Form& form, std::span<const Dual> parameters, const Dual& cutoff,
                     std::span<const Dual> r, std::span<Jet<Dual>> values) const = 0;
};

struct TaperEntry {
  static constexpr const char* kind = "taper";
  std::string name;
  std::string equation;
  std::vector<std::string> keys;
  /// As for a form.
  std::string example;
  std::function<std::unique_ptr<Taper>(const JsonNode&, ParameterTable&)> make;
};

}  // namespace bornfit
