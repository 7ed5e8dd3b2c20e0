#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "lib/autodiff/dual.hpp"

namespace bornfit {

/// What went wrong under one set of parameters. Properties still get values, from unrelaxed
/// structures, so that a fit has a slope to follow; a prediction must check and refuse.
struct Failures {
  /// Zero if all is well; otherwise the sum of each failure's penalty.
  double penalty = 0;
  /// Of the first failure: "fcc Al collapsed while relaxing".
  std::string description;

  void add(double amount, const std::string& subject, const char* failure) {
    if (penalty == 0) description.assign(subject).append(" ").append(failure);
    penalty += amount;
  }
};

/// One set of parameter values, under which properties are computed. Each is first computed in
/// doubles, which converges every relaxation. Trials in Duals then reuse those to differentiate.
template <class T>
struct Trial {
  std::span<const T> parameters;
  /// The same as plain numbers.
  std::span<const double> values;
  /// If false, structures stay as they were given and only their charges move.
  bool relaxed = true;
  /// For caches: `id` changes with the values, and `pass` also with the seeds of the Duals.
  std::uint64_t id = 0;
  std::uint64_t pass = 0;
  Failures* failures = nullptr;

  Trial<double> plain() const { return {values, values, relaxed, id, id, failures}; }
};

/// A value that is worked out once in each pass.
template <class Value>
class Cached {
 public:
  /// Calls update(value) if this is a new pass.
  template <class T, class Update>
  Value& get(const Trial<T>& trial, Update update) {
    if (pass_ != trial.pass) {
      update(value_);
      pass_ = trial.pass;
    }
    return value_;
  }

  void forget() { pass_ = 0; }

 private:
  Value value_{};
  std::uint64_t pass_ = 0;
};

}  // namespace bornfit
