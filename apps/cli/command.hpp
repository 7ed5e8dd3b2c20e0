#pragma once

#include "lib/formats/potential_file.hpp"
#include "support/io/options.hpp"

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

/// POTENTIAL, with the options that go with it.
class PotentialArgument {
 public:
  void declare(Options& arguments) {
    arguments.require("POTENTIAL", &name_, "A JSON or LAMMPS file, or a name from `bornfit list`");
    arguments.allow("--library", &options_.library, "MEAM: the library file");
    arguments.allow("--elements", &elements_,
                    "MEAM: library entries, as AlS,SiS, in the order of the parameter file");
    arguments.allow("--charges", &options_.charges, "A .streitz file that adds variable charges");
  }

  Potential load() const {
    LoadOptions options = options_;
    if (!elements_.empty()) {
      for (const auto element : split(elements_, ',')) options.elements.emplace_back(trim(element));
    }
    return load_potential(name_, options);
  }

 private:
  std::string name_;
  std::string elements_;
  LoadOptions options_;
};

}  // namespace bornfit
