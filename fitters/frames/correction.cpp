#include "fitters/frames/correction.hpp"

#include "support/units.hpp"

namespace bornfit {

Observation observe_energy(const RoughModel& model, const Configuration& frame) {
  const RoughModel::Prediction prediction = model.predict(frame, false);
  const auto atoms = static_cast<double>(frame.structure.size());
  Observation result{&frame, *frame.energy / atoms, prediction.energy, model.locate(prediction)};
  for (const std::string& element : model.elements())
    result.shares.push_back(
        static_cast<double>(std::ranges::count(frame.structure.elements, element)) / atoms);
  return result;
}

void observe_stress(const RoughModel& model, const Configuration& frame,
                    std::vector<Observation>& observations) {
  const Matrix<double> virials = model.predict(frame, true).basis_values.virials;
  const double volume = frame.structure.volume() / static_cast<double>(frame.structure.size());
  for (std::size_t v = 0; v < 6; ++v) {
    observations.push_back({&frame, (*frame.stress)[v] * volume / units::gigapascal,
                            model.value_of(virials.row(v)), model.locate(virials.row(v)),
                            std::vector<double>(6)});
    observations.back().shares[v] = 1;
  }
}

Correction::Correction(std::span<const Observation> observations) {
  const std::size_t count = observations.size(), axes = observations[0].point.size();
  const std::size_t size = axes + observations[0].shares.size() + 1;
  std::vector<double> errors(count, 0.3), misses(count);
  Matrix<double> rows(count, size), normal;
  SymmetricSolver solver;
  for (int round = 0; round < 12; ++round) {
    solution_.assign(size, 0);
    for (std::size_t k = 0; k < count; ++k) {
      const Observation& one = observations[k];
      std::ranges::copy(one.shares, std::ranges::copy(one.point, rows.row(k).begin()).out);
      const double error = std::hypot(errors[k], one.noise);
      rows(k, size - 1) = one.extra;
      for (std::size_t i = 0; i < size; ++i) {
        rows(k, i) /= error;
        solution_[i] += rows(k, i) * (one.given - one.expected) / error;
      }
    }
    gram(rows, normal);
    // The small terms settle the elements' energies when all frames have one composition.
    for (std::size_t i = 0; i < size; ++i)
      normal(i, i) += (i < axes ? 1 : 1e-8) + 1e-12 * normal(i, i);
    solver.factorise(normal);
    solver.solve(solution_);
    for (std::size_t k = 0; k < count; ++k)
      misses[k] = std::abs(residual(observations[k]) - extra() * observations[k].extra);
    scatter_ = std::max(0.003, 1.5 * median_of(misses));
    for (std::size_t k = 0; k < count; ++k) errors[k] = std::hypot(scatter_, 0.7 * misses[k]);
  }
  std::vector<double> last_column(size);
  last_column.back() = 1;
  solver.solve(last_column);
  extra_error_ = std::sqrt(last_column.back());
}

double Correction::residual(const Observation& observation) const {
  const std::size_t axes = observation.point.size();
  return observation.given - observation.expected - dot(observation.point, slopes().first(axes)) -
         dot(observation.shares, slopes().subspan(axes, observation.shares.size()));
}

}  // namespace bornfit
