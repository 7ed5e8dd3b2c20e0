#include "lib/engine/statics/elasticity.hpp"

#include "support/units.hpp"

namespace bornfit {
namespace {

/// Solves for the response of the coordinates from `first` on to each strain.
void solve_response(const Matrix<double>& hessian, std::size_t first, Matrix<double>& block,
                    SymmetricSolver& solver, Matrix<double>& response) {
  const std::size_t size = hessian.rows() - first;
  block.reset(size, size);
  response.reset(6, size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) block(k, l) = hessian(first + k, first + l);
    for (std::size_t a = 0; a < 6; ++a) response(a, k) = -hessian(a, first + k);
  }
  solver.factorise(block);
  for (std::size_t a = 0; size > 0 && a < 6; ++a) solver.solve(response.row(a));
}

/// C_ab V = v_aᵀ W v_b, where v_a is strain a with its response. This is stationary in the
/// response, so that may stay a plain number and the parameter derivatives are still exact.
template <class T>
Voigt66<T> contract(const Matrix<T>& hessian, const Matrix<double>& response,
                    const Matrix3<T>& stress, const T& volume, std::vector<T>& column) {
  const std::size_t size = response.columns();
  const std::size_t first = hessian.rows() - size;
  const T to_modulus = units::gigapascal / volume;
  const auto along = [&](std::span<const T> row, std::size_t a) {
    T sum = row[a];
    for (std::size_t l = 0; l < size; ++l) sum += response(a, l) * row[first + l];
    return sum;
  };
  static const auto load_terms = [] {
    Voigt66<Mat3> terms;
    for (std::size_t a = 0; a < 6; ++a) {
      for (std::size_t b = 0; b < 6; ++b) {
        terms[a][b] = voigt_strain(a) * voigt_strain(b) - (b < 3 ? 0.5 : 0.0) * voigt_strain(a) -
                      (a < 3 ? 0.5 : 0.0) * voigt_strain(b);
      }
    }
    return terms;
  }();

  Voigt66<T> elastic;
  column.resize(hessian.rows());
  for (std::size_t b = 0; b < 6; ++b) {
    for (std::size_t k = 0; k < hessian.rows(); ++k) column[k] = along(hessian.row(k), b);
    for (std::size_t a = 0; a <= b; ++a) {
      elastic[a][b] = along(column, a) * to_modulus + dot(load_terms[a][b], stress);
      elastic[b][a] = elastic[a][b];
    }
  }
  return elastic;
}

/// xᵀ M x, where M(k, l) is element(k, l).
template <class T, class Element>
T quadratic_form(std::span<const double> x, Element element) {
  T sum{};
  for (std::size_t k = 0; k < x.size(); ++k) {
    for (std::size_t l = 0; l < x.size(); ++l) sum += (x[k] * x[l]) * element(k, l);
  }
  return sum;
}

template <class T>
const Matrix<double>& plain(const Voigt66<T>& elastic) {
  thread_local Matrix<double> matrix(6, 6);
  for (std::size_t a = 0; a < 6; ++a) {
    for (std::size_t b = 0; b < 6; ++b) matrix(a, b) = value_of(elastic[a][b]);
  }
  return matrix;
}

}  // namespace

Elasticity::Elasticity(const Model& model) {
  constexpr std::size_t most_atoms = 3000;
  if (model.structure().size() > most_atoms) {
    throw InputError(
        "elastic constants need a dense Hessian, so the primitive cell may have at most {} atoms, "
        "not {}; use a smaller cell",
        most_atoms, model.structure().size());
  }
  coordinates_ = model.all_coordinates({.cell = true, .atoms = true});
}

template <class T>
void Elasticity::update(Model& model, std::span<const T> parameters, const State<T>& state) {
  auto& tensors = std::get<Tensors<T>>(tensors_);
  const Derivatives<T>& derivatives =
      model.evaluate(parameters, state, coordinates_, Order::hessian);
  tensors.hessian = derivatives.hessian;
  tensors.volume = state.volume();
  tensors.stress = (units::gigapascal / tensors.volume) * derivatives.virial;
  if constexpr (!is_dual<T>) {
    solve_response(tensors.hessian, 6, internal_, solver_, response_);
    modes_are_current_ = false;
  }
  tensors.relaxed =
      contract(tensors.hessian, response_, tensors.stress, tensors.volume, tensors.scratch);
}

Voigt66<double> Elasticity::clamped() const {
  const auto& tensors = std::get<Tensors<double>>(tensors_);
  Matrix<double> block;
  Matrix<double> response;
  SymmetricSolver solver;
  std::vector<double> scratch;
  solve_response(tensors.hessian, coordinates_.first_charge(), block, solver, response);
  return contract(tensors.hessian, response, tensors.stress, tensors.volume, scratch);
}

template <class T>
std::optional<T> Elasticity::lowest_internal_stiffness() {
  if (internal_.rows() == 0) return std::nullopt;
  if (!modes_are_current_) {
    if (solver_.positive_definite()) {
      diagonalise(internal_, modes_);
    } else {
      modes_ = solver_.eigensystem();
    }
    modes_are_current_ = true;
  }
  if (std::isnan(modes_.values.front())) return T(modes_.values.front());
  return quadratic_form<T>(modes_.vectors.row(0), [&](std::size_t k, std::size_t l) {
    return hessian<T>()(6 + k, 6 + l);
  });
}

template <class T>
T lowest_elastic_eigenvalue(const Voigt66<T>& elastic) {
  thread_local Eigensystem system;
  diagonalise(plain(elastic), system);
  if (std::isnan(system.values.front())) return T(system.values.front());
  return quadratic_form<T>(system.vectors.row(0),
                           [&](std::size_t a, std::size_t b) { return elastic[a][b]; });
}

// With e the strain under unit tension, 1/B = 2 Σ eᵢ − eᵀ C e, which is stationary in e.
template <class T>
T bulk_modulus(const Voigt66<T>& elastic) {
  thread_local SymmetricSolver solver;
  solver.factorise(plain(elastic));
  std::array<double, 6> strain{1, 1, 1, 0, 0, 0};
  solver.solve(strain);
  return 1.0 /
         (2 * (strain[0] + strain[1] + strain[2]) -
          quadratic_form<T>(strain, [&](std::size_t a, std::size_t b) { return elastic[a][b]; }));
}

template void Elasticity::update(Model&, std::span<const double>, const State<double>&);
template void Elasticity::update(Model&, std::span<const Dual>, const State<Dual>&);
template std::optional<double> Elasticity::lowest_internal_stiffness();
template std::optional<Dual> Elasticity::lowest_internal_stiffness();
template double lowest_elastic_eigenvalue(const Voigt66<double>&);
template Dual lowest_elastic_eigenvalue(const Voigt66<Dual>&);
template double bulk_modulus(const Voigt66<double>&);
template Dual bulk_modulus(const Voigt66<Dual>&);

}  // namespace bornfit
