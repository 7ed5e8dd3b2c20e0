#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

namespace bornfit {

/// The user's input is wrong (exit code 2). The message names the file, the place and the mend.
class InputError : public std::runtime_error {
 public:
  template <class... Args>
  explicit InputError(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// The input was fine but the calculation failed (exit code 1).
class CalculationError : public std::runtime_error {
 public:
  template <class... Args>
  explicit CalculationError(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

}  // namespace bornfit
