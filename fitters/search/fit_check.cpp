#include "fitters/search/fit_check.hpp"

namespace bornfit {

FitCheck::FitCheck(const Recipe& recipe) {
  std::ranges::copy_if(recipe.crystals, std::back_inserter(crystals_), &NamedCrystal::checked);
  for (const auto& data : recipe.data) {
    const std::span<const Configuration> frames = data.second->frames();
    std::ranges::move(implied_crystals({frames.begin(), frames.end()}),
                      std::back_inserter(implied_));
  }
}

Verdict FitCheck::run(const Potential& potential, int threads,
                      const std::function<void(const std::string&)>& on_note) const {
  return check_potential(potential, crystals_, {threads, implied_, [&](const std::string& name) {
                                                  if (on_note) on_note("checking " + name);
                                                }});
}

std::vector<NamedCrystal> FitCheck::crystals_of_data() const {
  std::vector<NamedCrystal> crystals;
  for (const ImpliedCrystal& implied : implied_) crystals.push_back(implied.named());
  return crystals;
}

}  // namespace bornfit
