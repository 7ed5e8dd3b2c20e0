#include "lib/engine/statics/dielectric.hpp"

#include "lib/engine/coulomb/charge_model.hpp"

namespace bornfit {
namespace {

/// Adds to x, which solves H x = b in the coordinates from `first` on, its derivatives.
void add_partials(const Matrix<Dual>& hessian, std::size_t first, const SymmetricSolver& solver,
                  std::span<const Dual> force, std::span<Dual> x) {
  std::vector<Dual> unbalanced(force.begin() + static_cast<long>(first), force.end());
  for (std::size_t k = 0; k < unbalanced.size(); ++k) {
    for (std::size_t l = first; l < x.size(); ++l)
      unbalanced[k] -= x[l].value * hessian(first + k, l);
  }
  std::vector<double> lane(unbalanced.size());
  for (std::size_t p = 0; p < Dual::width; ++p) {
    for (std::size_t k = 0; k < lane.size(); ++k) lane[k] = unbalanced[k].partials[p];
    solver.solve(lane);
    for (std::size_t k = 0; k < lane.size(); ++k) x[first + k].partials[p] = lane[k];
  }
}

/// Row by row, how the coordinates from `first` on move under the forces in `forces`.
template <class T>
Matrix<T> respond(const Matrix<T>& hessian, std::size_t first, const Matrix<T>& forces) {
  const std::size_t size = hessian.rows() - first;
  Matrix<double> block(size, size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) block(k, l) = value_of(hessian(first + k, first + l));
  }
  SymmetricSolver solver;
  solver.factorise(block);
  Matrix<T> moves(forces.rows(), forces.columns());
  std::vector<double> plain(size);
  for (std::size_t row = 0; row < forces.rows(); ++row) {
    for (std::size_t k = 0; k < size; ++k) plain[k] = value_of(forces(row, first + k));
    solver.solve(plain);
    for (std::size_t k = 0; k < size; ++k) moves(row, first + k) = plain[k];
    if constexpr (is_dual<T>) add_partials(hessian, first, solver, forces.row(row), moves.row(row));
  }
  return moves;
}

template <class T>
T inner(std::span<const T> a, std::span<const T> b) {
  T sum{};
  for (std::size_t k = 0; k < a.size(); ++k) sum += a[k] * b[k];
  return sum;
}

}  // namespace

template <class T>
Dielectric<T> dielectric_response(Model& model, std::span<const T> parameters,
                                  const State<T>& state) {
  const std::size_t atoms = state.positions.size();
  Dielectric<T> result{Matrix3<T>::identity(), Matrix3<T>::identity(),
                       std::vector<Matrix3<T>>(atoms)};
  if (!model.has_charges()) return result;

  const Coordinates coordinates = model.all_coordinates({.atoms = true, .pin_translations = false});
  const std::vector<T> charges = model.charges(parameters, state);
  const std::vector<Ion<T>> ions = model.potential().charge_model()->ions(parameters);
  Matrix<T> dipoles(3, coordinates.size());
  const auto add_dipole = [&](const Coordinates::Atom& particle, const T& charge) {
    for (int k = 0; k < particle.count; ++k) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        dipoles(axis, particle.first + k) = particle.directions[k][axis] * charge;
      }
    }
  };
  for (std::size_t i = 0; i < atoms; ++i) {
    const T& on_shell = ions[model.topology().types[i]].shell_charge;
    add_dipole(coordinates.atoms[i], charges[i] - on_shell);
    if (model.has_ion_shells()) add_dipole(coordinates.ion_shells[i], on_shell);
  }

  const Matrix<T>& hessian = model.evaluate(parameters, state, coordinates, Order::hessian).hessian;
  // Holding the first atom still removes the translations, which a neutral crystal does not feel.
  const Matrix<T> slow = respond(hessian, 3, dipoles);
  const Matrix<T> fast = respond(hessian, coordinates.first_charge(), dipoles);
  const T factor = (4 * std::numbers::pi * units::coulomb) / state.volume();
  for (std::size_t a = 0; a < 3; ++a) {
    for (std::size_t b = 0; b < 3; ++b) {
      result.static_constant[a][b] += factor * inner<T>(dipoles.row(a), slow.row(b));
      result.high_frequency_constant[a][b] += factor * inner<T>(dipoles.row(a), fast.row(b));
      for (std::size_t i = 0; i < atoms; ++i) {
        const std::size_t k = coordinates.atoms[i].first + b;
        result.born_charges[i][a][b] = dipoles(a, k) - inner<T>(hessian.row(k), fast.row(a));
      }
    }
  }
  return result;
}

template Dielectric<double> dielectric_response(Model&, std::span<const double>,
                                                const State<double>&);
template Dielectric<Dual> dielectric_response(Model&, std::span<const Dual>, const State<Dual>&);

}  // namespace bornfit
