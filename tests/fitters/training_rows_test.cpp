// The rows of DFT data, on frames that a known potential labelled.
#include <nlohmann/json.hpp>

#include "fitters/data/linear_equations.hpp"
#include "fitters/optimisers/normal_equations.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "tests/harness/inputs.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Potential example(const char* term) {
  return parse_potential(Registry<TermEntry>::find(term)->example);
}

/// Rattled cells of Al, of Fe and of their mixtures, with an offset of −1 eV for each atom.
std::vector<Configuration> frames_of(const Potential& truth, unsigned count) {
  const Structure block = repeated(load_structure("bcc:Fe:2.9"), {2, 2, 1});
  const std::vector<std::vector<std::string>> kinds{{"Al"}, {"Al", "Fe"}, {"Fe"}};
  std::vector<Configuration> frames;
  for (unsigned k = 0; k < count; ++k) {
    const Structure cell = rattled(alloyed(block, kinds[k % 3], k), 0.2, 0.04, k);
    const Evaluation result = Calculator(truth, cell).evaluate();
    frames.push_back(
        {cell, result.energy - static_cast<double>(cell.size()), result.forces, result.stress});
  }
  return frames;
}

std::shared_ptr<Training> training_of(const Potential& potential,
                                      std::vector<Configuration> frames) {
  const auto training = std::make_shared<Training>();
  training->weights.assign(frames.size(), {300, 2, 0.1});
  training->train = std::make_shared<Snapshots>(potential, std::move(frames));
  training->make_kernel = snapshot_kernels(training->train);
  training->offsets.resize(potential.elements().size());
  return training;
}

/// Every parameter is free.
Variables variables_of(const Potential& potential) {
  Variables variables{.base = {potential.values().begin(), potential.values().end()}};
  for (std::size_t k = 0; k < variables.base.size(); ++k) variables.free.push_back({k, 0, 1});
  return variables;
}

}  // namespace

TEST_CASE("each component of a force has its own weight, in nonlinear and linear fits") {
  const Potential truth = example("ace");
  std::vector<Configuration> frames = frames_of(truth, 6);
  // The first atom is frozen, and one component on the second is wrong by 0.5 eV/Å.
  for (Configuration& frame : frames) {
    frame.force_weights.assign(frame.forces.size(), {1, 1, 1});
    frame.forces[0] = frame.force_weights[0] = {};
    frame.forces[1].y += 0.5;
    frame.force_weights[1].y = 3;
  }
  const double expected = 6 * 2 * 3 * 0.25;
  const auto training = training_of(truth, frames);
  const std::vector<double> counts(frames.size(), 1);

  TrainingBlock block(training, counts);
  std::vector<double> residuals(block.size());
  block.evaluate({.values = truth.values(), .residuals = residuals});
  CHECK(dot(residuals, residuals) == Near{expected, 1e-6});

  ThreadPool pool(1);
  const Condensation request{variables_of(truth), {}, JsonNode::parse("{}", "recipe"), pool};
  const LinearEquations equations(*training, counts, request, 1);
  const std::vector<double> offsets{-1, -1};
  CHECK(sum_of_squares(equations.sums(0), offsets) == Near{expected, 1e-6});
  const std::size_t known = 3 * (frames[0].forces.size() - 1);
  CHECK(equations.rows() == 6 * (1 + known + 6));
  CHECK(equations.errors({offsets}).rms.force ==
        Near{0.5 / std::sqrt(static_cast<double>(known)), 1e-7});
}
