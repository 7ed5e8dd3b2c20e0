#include "lib/engine/statics/calculator.hpp"

#include "lib/engine/coulomb/charge_model.hpp"
#include "lib/engine/statics/cell_forces.hpp"
#include "structures/crystal/elements.hpp"
#include "support/log.hpp"
#include "support/parallel.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// Every term of a potential through Model, for when one of them has no kernel.
class ModelKernel final : public CellKernel {
 public:
  ModelKernel(const Potential& potential, const Structure& structure)
      : model_(potential, structure),
        state_(model_.initial_state()),
        coordinates_(model_.all_coordinates({})) {}

  void add(const Structure& structure, ThreadPool& /*pool*/, CellSums& sums) override {
    state_.cell = structure.cell;
    state_.positions = structure.positions;
    const auto parameters = model_.potential().values();
    if (const auto charges = model_.settle_charges(parameters, state_); !charges.stable) {
      if (model_.has_ion_shells()) {
        throw CalculationError("{}: the shells have no stable place in this structure",
                               model_.potential().name());
      }
      throw CalculationError(
          "{}: the charges have no minimum in this structure (lowest eigenvalue {:.3g} eV)",
          model_.potential().name(), -charges.deficit);
    }
    const auto& derivatives = model_.evaluate(parameters, state_, coordinates_, Order::gradient);
    sums.energy = derivatives.energy;
    sums.gradient = derivatives.position_gradient;
    sums.virial = derivatives.virial;
    sums.charges = model_.charges(parameters, state_);
  }

 private:
  Model model_;
  State<double> state_;
  Coordinates coordinates_;
};

std::vector<std::unique_ptr<CellKernel>> make_kernels(const Potential& potential,
                                                      const Structure& structure) {
  auto kernels = make_cell_kernels(potential, structure, false);
  if (kernels.empty()) kernels.push_back(std::make_unique<ModelKernel>(potential, structure));
  return kernels;
}

}  // namespace

struct Calculator::Work {
  Potential potential;
  Structure structure;
  ThreadPool pool;
  std::vector<std::unique_ptr<CellKernel>> kernels = make_kernels(potential, structure);
  CellSums sums;
};

Calculator::Calculator(const Potential& potential, const Structure& structure, int threads)
    : work_(new Work{potential, structure, ThreadPool(threads)}) {}

Calculator::~Calculator() = default;

void Calculator::move_to(const Mat3& cell, const std::vector<Vec3>& positions) {
  work_->structure.cell = cell;
  work_->structure.positions = positions;
}

const Evaluation& Calculator::evaluate() {
  const Structure& structure = work_->structure;
  CellSums& sums = work_->sums;
  sums.energy = 0;
  sums.virial = {};
  sums.gradient.assign(structure.size(), {});
  for (const auto& kernel : work_->kernels) kernel->add(structure, work_->pool, sums);
  if (!std::isfinite(sums.energy)) {
    throw CalculationError("{}: the energy of this structure is not finite",
                           work_->potential.name());
  }
  result_.energy = sums.energy;
  result_.forces.resize(structure.size());
  for (std::size_t i = 0; i < structure.size(); ++i) result_.forces[i] = -sums.gradient[i];
  for (std::size_t v = 0; structure.fully_periodic() && v < 6; ++v) {
    result_.stress[v] = to_voigt(sums.virial)[v] * units::gigapascal / structure.volume();
  }
  result_.charges = sums.charges;
  if (!sums.charges.empty()) warn_of_large_charges(work_->potential, structure, sums.charges);
  return result_;
}

void warn_of_large_charges(const Potential& potential, const Structure& structure,
                           std::span<const double> charges) {
  if (!potential.charge_model()->equilibrates()) return;
  for (const std::string& element : potential.elements()) {
    const auto range = charge_range(element).value_or(std::pair{-2, 7});
    for (std::size_t atom = 0; atom < charges.size(); ++atom) {
      const bool within = charges[atom] > range.first - 0.3 && charges[atom] < range.second + 0.3;
      if (within || structure.elements[atom] != element) continue;
      warn(fmt::format(
          R"({0}: a charge of {1} lies beyond its closed shells, where the model means nothing; "bounds": [{2}, {3}] for {1} in the potential would hold it)",
          potential.name(), element, range.first, range.second));
      break;
    }
  }
}

}  // namespace bornfit
