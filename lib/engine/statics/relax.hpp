#pragma once

#include "lib/engine/statics/model.hpp"

namespace bornfit {

class CellForces;

struct RelaxOptions {
  /// Hydrostatic, GPa, compression positive. It acts only if the cell is free.
  double pressure = 0;
  /// With more coordinates than this, L-BFGS is used in place of Newton's method.
  std::size_t most_newton_coordinates = 120;
  int most_newton_steps = 100;
  int most_lbfgs_steps = 3000;
  /// L-BFGS stops when no force is above this, eV/Å. Newton's method goes on to rounding error.
  double force_tolerance = 1e-7;
  /// Newton's method steps up onto a ridge of the energy that is nearer than this, Å, and so can
  /// end on a saddle. With 0 it only descends.
  double ridge_width = 0;
};

struct RelaxSummary {
  enum class Outcome { converged, out_of_steps, collapsed, flew_apart, unstable_charges };
  Outcome outcome = Outcome::converged;
  int steps = 0;
  /// At the state reached, eV, without the pressure's work.
  double energy = 0;
  /// Zero on convergence, and otherwise positive and larger for a worse failure.
  double penalty = 0;

  bool converged() const { return outcome == Outcome::converged; }
  /// "collapsed", to follow the name of a structure.
  const char* describe() const;
};

/// Minimises the enthalpy over given coordinates: by Newton's method with rational-function steps
/// where the curvature is negative, or by L-BFGS for many coordinates. Like any descent, it keeps
/// a symmetry that the start has. It holds its memory between calls.
class Relaxer {
 public:
  RelaxSummary relax(Model& model, std::span<const double> parameters, State<double>& state,
                     const Coordinates& coordinates, const RelaxOptions& options = {});

  /// Whether the enthalpy curves downward along some combination of the coordinates.
  bool is_unstable(Model& model, std::span<const double> parameters, State<double> state,
                   const Coordinates& coordinates, double pressure);

  /// Adds to `state`, the outcome of the last `relax` as Duals, how the minimum moves with the
  /// parameters: dz/dθ = −H⁻¹ ∂g/∂θ, by the implicit-function theorem. Derivatives that `state`
  /// already has, such as those of a cell that was held fixed, are allowed for. Returns the energy
  /// from before that, if it had to be evaluated.
  std::optional<Dual> add_response(Model& model, std::span<const Dual> parameters,
                                   State<Dual>& state, const Coordinates& coordinates);

 private:
  struct Job {
    Model& model;
    State<double>& state;
    const Coordinates& coordinates;
    /// The Hessian for Newton's method, and the gradient for L-BFGS.
    Order order;
    double first_nearest = 0, first_volume = 0;
    /// If not null, it stands in for the model.
    CellForces* forces = nullptr;
  };
  using Outcome = RelaxSummary::Outcome;

  /// Evaluates the enthalpy in scaled coordinates. False if the charges have no minimum.
  bool measure(const Job& job);
  /// Takes L-BFGS most of the way, with the many-atom kernels if they pay, or to spare Newton's
  /// method some costly Hessians. Returns its steps.
  int approach(Job& job, const RelaxOptions& options);
  // These three return an outcome if the relaxation is over.
  std::optional<Outcome> take_step(const Job& job, double force_tolerance);
  std::optional<Outcome> lost_structure(const Job& job) const;
  std::optional<Outcome> search_line(const Job& job);
  bool step_is_good(double enthalpy_before, const Coordinates& coordinates) const;
  void newton_step();
  /// Turns each nearby ridge into a valley, in the Hessian and in the slope that `step_` holds.
  void mirror_ridges();
  void lbfgs_step();
  void scale_step(double factor, const Coordinates& coordinates);
  void remember_step();
  RelaxSummary finish(const Job& job, Outcome outcome, int steps);

  std::vector<double> parameters_;
  /// eV/Å³.
  double pressure_ = 0;
  double energy_ = 0;
  double enthalpy_ = 0;
  double charge_deficit_ = 0;
  double ridge_width_ = 0;
  /// How much the present step may raise the enthalpy by climbing ridges, eV.
  double allowed_rise_ = 0;
  std::vector<double> gradient_, last_gradient_, step_, unscaled_;
  Matrix<double> hessian_;
  SymmetricSolver solver_;
  bool solver_is_current_ = false;
  bool converged_ = false;
  State<double> last_state_;
  std::vector<Dual> dual_step_;

  struct Secant {
    std::vector<double> step, change;
    double curvature = 0;
    double amplitude = 0;
  };
  std::vector<Secant> history_;
};

}  // namespace bornfit
