#include "lib/engine/coulomb/charge_solver.hpp"

namespace bornfit {

void ChargeSolver::find_gradient(std::span<double> gradient) {
  for (std::size_t k = 0; k < gradient.size(); ++k) {
    gradient[k] = equations_->linear[k] + dot(equations_->matrix.row(k), charges_);
  }
}

// The last site's charge keeps the total, and so is no unknown.
bool ChargeSolver::find_step() {
  const std::size_t last = unknowns_.size() - 1;
  const auto curvature = [&](std::size_t k, std::size_t l) {
    return equations_->matrix(k, l) + (k == l ? walls_[k] : 0);
  };
  const auto share = [&](std::size_t k) { return unknowns_[k].count / unknowns_[last].count; };
  square_.reset(last, last);
  for (std::size_t k = 0; k < last; ++k) {
    step_[k] = share(k) * gradient_[last] - gradient_[k];
    const double through_last = curvature(k, last) - share(k) * curvature(last, last);
    for (std::size_t l = 0; l < last; ++l) {
      square_(k, l) = curvature(k, l) - share(k) * curvature(last, l) - share(l) * through_last;
    }
  }
  solver_.factorise(square_);
  if (!solver_.positive_definite()) return false;
  solver_.solve(std::span(step_).first(last));
  step_[last] = 0;
  for (std::size_t k = 0; k < last; ++k) step_[last] -= share(k) * step_[k];
  return true;
}

double ChargeSolver::curvature_along_step() {
  double sum = 0;
  for (std::size_t k = 0; k < step_.size(); ++k)
    sum += step_[k] * dot(equations_->matrix.row(k), step_);
  return sum;
}

bool ChargeSolver::settle(Assembly<double>& assembly, std::vector<double>& charges) {
  equations_ = &charge_equations(*model_, assembly, true);
  unknowns_.clear();
  for (const Site& site : assembly.topology().sites) {
    unknowns_.push_back({&equations_->ions[site.type], site.count});
  }
  charges_.assign(unknowns_.size(), 0.0);
  if (!minimise()) return false;
  for (std::size_t i = 0; i < charges.size(); ++i) {
    charges[i] = charges_[assembly.topology().site_of[i]];
  }
  return true;
}

template <class T>
void ChargeSolver::project(const Matrix<T>& matrix) {
  const std::size_t size = matrix.rows();
  const double share = 1 / static_cast<double>(size);
  means_.assign(size, 0.0);
  double mean = 0;
  double ceiling = 1;
  for (std::size_t k = 0; k < size; ++k) {
    double magnitude = 1;
    for (const T& element : matrix.row(k)) {
      means_[k] += share * value_of(element);
      magnitude += std::abs(value_of(element));
    }
    mean += share * means_[k];
    ceiling = std::max(ceiling, magnitude);
  }
  square_.reset(size, size);
  for (std::size_t k = 0; k < size; ++k) {
    for (std::size_t l = 0; l < size; ++l) {
      square_(k, l) = value_of(matrix(k, l)) - means_[k] - means_[l] + mean + share * ceiling;
    }
  }
}

bool ChargeSolver::has_minimum(Assembly<double>& assembly) {
  project(charge_equations(*model_, assembly, false).matrix);
  solver_.factorise(square_);
  return solver_.positive_definite();
}

// An eigenvalue is stationary in its vector, so that may stay a plain number.
template <class T>
T ChargeSolver::lowest_eigenvalue(Assembly<T>& assembly) {
  const Matrix<T>& matrix = charge_equations(*model_, assembly, false).matrix;
  project(matrix);
  diagonalise(square_, modes_);
  T result{};
  for (std::size_t k = 0; k < matrix.rows(); ++k) {
    for (std::size_t l = 0; l < matrix.rows(); ++l) {
      result += (modes_.vectors(0, k) * modes_.vectors(0, l)) * matrix(k, l);
    }
  }
  return result;
}

template double ChargeSolver::lowest_eigenvalue(Assembly<double>&);
template Dual ChargeSolver::lowest_eigenvalue(Assembly<Dual>&);

}  // namespace bornfit
