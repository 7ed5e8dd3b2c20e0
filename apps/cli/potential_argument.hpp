#pragma once

#include "apps/cli/command.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/text.hpp"

namespace bornfit {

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
