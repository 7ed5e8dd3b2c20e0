#include "fitters/search/source.hpp"

namespace bornfit {

Sources sources_of(const Recipe& recipe, std::initializer_list<Source::Turn> turns) {
  Sources sources;
  for (const auto& [name, data] : recipe.data) {
    const std::shared_ptr<Source> source = data->source();
    if (source && std::ranges::count(turns, source->turn()) > 0) sources.push_back(source);
  }
  return sources;
}

void adopt_samples(Recipe& whole, const Recipe& part) {
  for (auto& [name, data] : whole.data) {
    for (const auto& [section, sampled] : part.data) {
      if (section == name && sampled->structure() == data->structure() && sampled->source())
        data = sampled;
    }
  }
  for (Target& target : whole.targets) {
    for (const Target& sampled : part.targets) {
      if (target.sampler && sampled.sampler && sampled.structure == target.structure)
        target.sampler = sampled.sampler;
    }
  }
}

Minima fit_until_content(Recipe& recipe, const Sources& sources, Minima minima,
                         const std::function<Minima(const Minima&)>& minimise, std::uint64_t seed,
                         const FitControl& control) {
  using Advice = Source::Advice;
  while (!sources.empty() && !minima.empty()) {
    const Look at{minima.front(), recipe.potential.with_values(minima.front().values), seed,
                  control};
    Advice advice = Advice::content;
    for (const std::shared_ptr<Source>& source : sources) {
      advice = std::max(advice, source->look(at, recipe));
      control.stop_if_interrupted();
    }
    if (advice == Advice::content) break;
    if (advice == Advice::try_next_minimum) minima.erase(minima.begin());
    if (!minima.empty()) minima = minimise(minima);
  }
  return minima;
}

}  // namespace bornfit
