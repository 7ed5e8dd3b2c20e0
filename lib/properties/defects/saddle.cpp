// Eigenvector following, with the step of Wales, J. Chem. Phys. 101, 3750 (1994).
#include "lib/properties/defects/saddle.hpp"

namespace bornfit {
namespace {

class SaddleSearch {
 public:
  SaddleSearch(Model& model, std::span<const double> parameters, State<double>& state,
               const Coordinates& coordinates)
      : model_(model), parameters_(parameters), state_(state), coordinates_(coordinates) {}

  /// The largest force, eV/Å; NaN if the electrons have no minimum.
  double measure_forces() {
    if (!model_.settle_charges(parameters_, state_).stable) return NAN;
    gradient_ = model_.evaluate(parameters_, state_, coordinates_, Order::gradient).gradient;
    gradient_.resize(coordinates_.first_charge());
    double largest = 0;
    for (std::size_t k = 0; k < gradient_.size(); ++k) {
      gradient_[k] /= coordinates_.scales[k];
      if (!(std::abs(gradient_[k]) <= largest)) largest = std::abs(gradient_[k]);
    }
    return largest;
  }

  /// Picks the mode that moves the atom most along `direction`; an unstable one, if there is any.
  void measure_modes(std::size_t atom, const Vec3& direction) {
    Matrix<double> hessian =
        model_.evaluate(parameters_, state_, coordinates_, Order::hessian).hessian;
    if (hessian.rows() > gradient_.size()) hessian = eliminate_electrons(hessian, coordinates_);
    for (std::size_t k = 0; k < hessian.rows(); ++k) {
      for (std::size_t l = 0; l < hessian.rows(); ++l)
        hessian(k, l) /= coordinates_.scales[k] * coordinates_.scales[l];
    }
    diagonalise(hessian, modes_);
    const Coordinates::Atom& moved = coordinates_.atoms[atom];
    double most = 0;
    for (std::size_t mode = 0; mode < modes_.values.size(); ++mode) {
      if (is_unstable() && modes_.values[mode] > 0) break;
      double overlap = 0;
      for (int k = 0; k < moved.count; ++k)
        overlap += modes_.vectors(mode, moved.first + k) * dot(moved.directions[k], direction);
      if (std::abs(overlap) <= most) continue;
      most = std::abs(overlap);
      uphill_ = mode;
    }
  }

  bool is_unstable() const { return modes_.values.front() < 0; }

  void take_step() {
    constexpr double longest_step = 0.1;  // Å
    std::vector<double> step(coordinates_.size());
    for (std::size_t mode = 0; mode < modes_.values.size(); ++mode) {
      const double slope = dot(modes_.vectors.row(mode), gradient_);
      if (slope == 0) continue;
      const double stiffness = std::abs(modes_.values[mode]);
      const double length =
          (mode == uphill_ ? 2 : -2) * slope / (stiffness + std::hypot(stiffness, 2 * slope));
      for (std::size_t k = 0; k < gradient_.size(); ++k)
        step[k] += length * modes_.vectors(mode, k) / coordinates_.scales[k];
    }
    const double longest = std::abs(std::ranges::max(step, {}, [](double x) { return x * x; }));
    for (double& component : step) component *= std::min(1.0, longest_step / longest);
    coordinates_.move<double>(state_, step);
  }

 private:
  Model& model_;
  std::span<const double> parameters_;
  State<double>& state_;
  const Coordinates& coordinates_;
  /// The gradient, in coordinates scaled to lengths.
  std::vector<double> gradient_;
  Eigensystem modes_;
  std::size_t uphill_ = 0;
};

}  // namespace

bool climb_to_saddle(Model& model, std::span<const double> parameters, State<double>& state,
                     const Coordinates& coordinates, std::size_t atom, const Vec3& direction) {
  constexpr int most_steps = 120, most_hessians = 25;
  /// eV/Å. The second is for a potential whose forces jump, as at an abrupt cutoff.
  constexpr double converged_force = 1e-8, stalled_force = 1e-3;
  /// A Hessian serves for as long as each step shrinks the forces by this factor.
  constexpr double good_progress = 0.6;

  SaddleSearch search(model, parameters, state, coordinates);
  double force = search.measure_forces();
  double last_force = 0;
  int hessians = 0;
  for (int step = 0; step < most_steps && std::isfinite(force); ++step) {
    if (step == 0 || force > good_progress * last_force || !search.is_unstable()) {
      if (++hessians > most_hessians) break;
      search.measure_modes(atom, direction);
    }
    if (force < converged_force) break;
    search.take_step();
    last_force = std::exchange(force, search.measure_forces());
  }
  return force < stalled_force && search.is_unstable();
}

}  // namespace bornfit
