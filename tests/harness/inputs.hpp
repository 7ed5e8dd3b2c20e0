#pragma once

#include "support/error.hpp"
#include "support/text.hpp"
#include "tests/harness/support.hpp"

namespace bornfit::testing {

inline void check_message(const std::string& message, std::string_view pattern, const char* file,
                          int line) {
  const bool fits = matches(fmt::format("*{}*", pattern), message);
  INFO(fmt::format(R"({}:{}: the error "{}" should hold "{}")", file, line, message, pattern));
  CHECK(fits);
}

}  // namespace bornfit::testing

/// Checks for an InputError whose message holds `pattern`, in which * stands for anything.
#define CHECK_REFUSED(expression, pattern)                                                    \
  bornfit::testing::check_message(bornfit::testing::input_error([&] { (void)(expression); }), \
                                  pattern, __FILE__, __LINE__)
