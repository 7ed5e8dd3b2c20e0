#pragma once

#include "fitters/recipe/recipe.hpp"

namespace bornfit {

/// The check of a fit: of the recipe's crystals, and against its DFT data. It reads the recipe
/// once, and can then judge any number of potentials.
class FitCheck {
 public:
  explicit FitCheck(const Recipe& recipe);

  /// `on_note`, if set, is told what is being checked.
  Verdict run(const Potential& potential, int threads,
              const std::function<void(const std::string&)>& on_note) const;

  /// The crystals whose elastic constants the DFT data give.
  std::vector<NamedCrystal> crystals_of_data() const;

 private:
  std::vector<NamedCrystal> crystals_;
  Evidence evidence_;
};

}  // namespace bornfit
