// A real-coded genetic algorithm that keeps several basins alive. A child replaces only the member
// nearest to it (crowding), so no one basin takes over. The best distinct members are then
// polished, and for some rounds the polished breed among themselves, each child polished in turn.
#include <algorithm>

#include "fitters/optimisers/method.hpp"

namespace bornfit {
namespace {

using Population = std::vector<Candidate>;

/// The root-mean-square difference of the variables.
double distance(const Candidate& a, const Candidate& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.x.size(); ++k) sum += (a.x[k] - b.x[k]) * (a.x[k] - b.x[k]);
  return std::sqrt(sum / static_cast<double>(a.x.size()));
}

/// The winner of a tournament of two.
const Candidate& select(const Population& population, Random& random) {
  const Candidate& first = population[random.index(population.size())];
  const Candidate& second = population[random.index(population.size())];
  return first.residual <= second.residual ? first : second;
}

/// Blend crossover along the line through the parents, which follows a valley that both lie in,
/// or uniform crossover, which mixes their basins. Then a few genes mutate.
Candidate breed(const Population& population, double mutation, Random& random) {
  const Candidate& mother = select(population, random);
  const Candidate& father = population[random.index(population.size())];
  const bool blend = random.uniform() < 0.5;
  const double share = random.uniform(-0.6, 0.6);
  Candidate child{mother.x};
  const double rate = 1.5 / static_cast<double>(child.x.size()) + 0.1;
  for (std::size_t k = 0; k < child.x.size(); ++k) {
    double& gene = child.x[k];
    if (blend) {
      gene += share * (father.x[k] - gene);
    } else if (random.uniform() < 0.3) {
      gene = father.x[k];
    }
    if (random.uniform() < rate) gene += mutation * random.normal();
    gene = std::clamp(gene < 0 ? -gene : (gene > 1 ? 2 - gene : gene), 0.0, 1.0);
  }
  return child;
}

void evolve(Population& population, Search& search, int generations, Random& random) {
  const auto measure = [](Candidate& candidate, Objective& objective) {
    candidate.residual = objective.evaluate(candidate.x, false);
  };
  search.for_each(population, measure);
  Population children(population.size());
  for (int generation = 0; generation < generations; ++generation) {
    for (Candidate& child : children) child = breed(population, 0.1, random);
    search.for_each(children, measure);
    for (const Candidate& child : children) {
      // The nearest of a sample, which crowds enough and costs less than the nearest of all.
      Candidate* nearest = &population[random.index(population.size())];
      for (int tried = 0; tried < 8; ++tried) {
        Candidate& other = population[random.index(population.size())];
        if (distance(other, child) < distance(*nearest, child)) nearest = &other;
      }
      if (child.residual < nearest->residual) *nearest = child;
    }
  }
}

/// The best `count` of which no two are alike.
Population distinct(Population population, std::size_t count) {
  constexpr double alike = 0.06;
  sort_by_residual(population);
  Population chosen;
  for (Candidate& candidate : population) {
    const auto near = [&](const Candidate& other) { return distance(candidate, other) < alike; };
    if (chosen.size() < count && std::none_of(chosen.begin(), chosen.end(), near)) {
      chosen.push_back(std::move(candidate));
    }
  }
  return chosen;
}

void run(Population& candidates, Search& search, const MethodOptions& options, Random& random) {
  const std::size_t size = candidates.front().x.size();
  const auto keep = static_cast<std::size_t>(options.keep);
  Population population = candidates;
  while (std::ssize(population) < options.population) {
    Candidate& member = population.emplace_back(Candidate{std::vector<double>(size)});
    for (double& gene : member.x) gene = random.uniform();
  }
  evolve(population, search, options.iterations, random);
  candidates = distinct(std::move(population), keep);
  if (options.polish == 0) return;

  const MethodOptions brief{.iterations = options.polish, .tolerance = 0.02};
  const auto polish = [&](Candidate& candidate, Objective& objective) {
    minimise_by_rfo(candidate, objective, brief);
  };
  search.for_each(candidates, polish);
  for (int round = 0; round < options.rounds; ++round) {
    candidates = distinct(std::move(candidates), keep);
    if (candidates.front().residual <= options.good_enough) return;
    Population children(keep);
    for (Candidate& child : children) child = breed(candidates, 0.25, random);
    search.for_each(children, polish);
    candidates.insert(candidates.end(), children.begin(), children.end());
  }
  candidates = distinct(std::move(candidates), keep);
}

const Register<MethodEntry> genetic{
    {"ga",
     "genetic algorithm, which keeps and polishes several distinct candidates",
     {"population", "polish", "rounds"},
     {.iterations = 20, .keep = 16, .population = 100, .polish = 40, .rounds = 4},
     run,
     true}};

}  // namespace
}  // namespace bornfit
