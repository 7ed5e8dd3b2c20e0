#pragma once

#include <functional>
#include <memory>
#include <string>

#include "support/io/options.hpp"
#include "support/registry.hpp"

namespace bornfit {

/// A subcommand. Only main.cpp includes CLI11, which is slow to compile.
struct CommandEntry {
  static constexpr const char* kind = "command";
  /// "fit", or "simulate anneal" for one under the group "simulate".
  std::string name;
  std::string description;
  /// Declares the arguments, and returns what runs once they are read and gives the exit code.
  /// Empty for a group.
  std::function<std::function<int()>(Options&)> prepare;
};

/// The entry of a struct with `void declare(Options&)` and `int run()`.
template <class Command, class... Given>
CommandEntry command(const std::string& name, const std::string& description, Given... given) {
  return {name, description, [given...](Options& arguments) -> std::function<int()> {
            const auto instance = std::make_shared<Command>(given...);
            instance->declare(arguments);
            return [instance] { return instance->run(); };
          }};
}

/// Adds `simulate NAME` for each of the library's simulations.
void register_simulations();

}  // namespace bornfit
