#include "fitters/frames/rough_model.hpp"

#include <set>

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

constexpr std::size_t splines_per_pair = 9;
constexpr std::size_t highest_legendre = 6;
constexpr std::size_t functions_per_element = 2 + highest_legendre;
/// In usual bond lengths: where the splines start and end, and where first neighbours end.
constexpr double splines_start = 0.7, splines_end = 1.85, first_shell_end = 1.45;
/// The angles of an atom with more first neighbours than this would take too long.
constexpr std::size_t most_first_neighbours = 200;
constexpr std::size_t most_rough_elements = 6, most_rough_atoms = 5000;

/// Some 3000 atoms in 40 to 200 frames, with every element if possible. A large cell is more
/// likely to be taken, and one with next to no forces never is.
Frames force_sample(const Frames& frames) {
  std::vector<double> sizes;
  for (const Configuration* frame : frames) {
    if (const double size = typical_force(*frame); size > 0) sizes.push_back(size);
  }
  if (sizes.empty()) return {};
  std::ranges::sort(sizes);
  const double least_force = 0.03 * sizes[(sizes.size() - 1) * 9 / 10];
  Frames candidates;
  double total = 0, atoms = 0;
  for (const Configuration* frame : frames) {
    if (typical_force(*frame) <= least_force || frame->structure.size() > most_rough_atoms)
      continue;
    candidates.push_back(frame);
    total += std::sqrt(frame->structure.size());
    atoms += std::pow(frame->structure.size(), 1.5);
  }
  Frames sample;
  std::set<std::string> elements;
  double due = 0.5;
  for (const Configuration* frame : candidates) {
    due +=
        std::sqrt(frame->structure.size()) * std::clamp(3000 * total / atoms, 40.0, 200.0) / total;
    const std::size_t known = elements.size();
    elements.insert(frame->structure.elements.begin(), frame->structure.elements.end());
    if (due < 1 && elements.size() == known) continue;
    sample.push_back(frame);
    due -= 1;
  }
  return elements.size() > most_rough_elements ? Frames() : sample;
}

}  // namespace

struct RoughBasis::Bond {
  int from = 0, to = 0;
  Vec3 direction;
  double length = 0;
  /// One at the usual length and zero beyond the first shell, and its slope.
  double weight = 0, slope = 0;
};

RoughBasis::RoughBasis(std::span<const Configuration> frames) : survey_(frames) {
  for (const auto& entry : survey_.bonds) cutoff_ = std::max(cutoff_, splines_end * entry.second);
  for (const auto& entry : survey_.pairs) cutoff_ = std::max(cutoff_, 1.2 * entry.second.bond);
}

std::size_t RoughBasis::size() const {
  return splines_per_pair * survey_.pairs.size() + functions_per_element * elements().size();
}

void RoughBasis::add_gradient(const Bond& bond, const Vec3& gradient, std::size_t column,
                              Values& values) {
  for (int axis = 0; axis < 3; ++axis) {
    values.forces(3 * bond.from + axis, column) += gradient[axis];
    values.forces(3 * bond.to + axis, column) -= gradient[axis];
  }
  for (std::size_t v = 0; v < 6; ++v) {
    values.virials(v, column) +=
        gradient[voigt_axes[v][0]] * bond.length * bond.direction[voigt_axes[v][1]];
  }
}

std::vector<std::vector<RoughBasis::Bond>> RoughBasis::add_pair_functions(
    const Structure& structure, const std::vector<std::size_t>& types, Values& values) const {
  struct Kind {
    std::size_t first_column;
    double start, usual_length;
  };
  const std::size_t count = elements().size();
  Matrix<Kind> kinds(count, count);
  for (std::size_t a = 0, column = 0; a < count; ++a) {
    for (std::size_t b = a; b < count; ++b, column += splines_per_pair) {
      kinds(a, b) =
          kinds(b, a) = {column, splines_start * survey_.pair(elements()[a], elements()[b]).bond,
                         (survey_.bonds.at(elements()[a]) + survey_.bonds.at(elements()[b])) / 2};
    }
  }
  std::vector<std::vector<Bond>> first_shells(structure.size());
  for (const AtomPair& pair : find_pairs(structure, cutoff_)) {
    const Kind& kind = kinds(types[pair.first], types[pair.second]);
    const Vec3 vector = pair_vector(structure, pair);
    const double length = norm(vector);
    Bond bond{pair.first, pair.second, (1 / length) * vector, length};

    // Quadratic B-splines, less the two that do not vanish at the cutoff.
    const double step = (cutoff_ - kind.start) / splines_per_pair;
    const double place = (length - kind.start) / step;
    const auto interval = static_cast<std::size_t>(std::clamp(place, 0.0, splines_per_pair - 1.0));
    const double t = place - static_cast<double>(interval);
    const std::array splines{(1 - t) * (1 - t) / 2, 0.5 + t * (1 - t), t * t / 2};
    const std::array slopes{t - 1, 1 - 2 * t, t};
    for (std::size_t k = 0; k < 3 && interval + k < splines_per_pair; ++k) {
      const std::size_t column = kind.first_column + interval + k;
      values.means[column] += splines[k];
      if (values.forces.rows() > 0)
        add_gradient(bond, slopes[k] / step * bond.direction, column, values);
    }

    const double width = (first_shell_end - 1) * kind.usual_length;
    const double depth = (first_shell_end * kind.usual_length - length) / width;
    if (depth <= 0) continue;
    bond.weight = depth * depth;
    bond.slope = -2 * depth / width;
    first_shells[bond.from].push_back(bond);
    std::swap(bond.from, bond.to);
    bond.direction = -1.0 * bond.direction;
    first_shells[bond.from].push_back(bond);
  }
  return first_shells;
}

void RoughBasis::add_site_functions(std::span<const Bond> bonds, std::size_t first_column,
                                    Values& values) {
  if (bonds.empty() || bonds.size() > most_first_neighbours) return;
  const bool with_derivatives = values.forces.rows() > 0;
  double density = 0;
  for (const Bond& bond : bonds) density += bond.weight;
  values.means[first_column] += std::sqrt(density);
  values.means[first_column + 1] += density * density / 24;
  for (std::size_t j = 0; j < bonds.size(); ++j) {
    const Bond& bond = bonds[j];
    std::array<Vec3, functions_per_element> gradients{
        bond.slope / (2 * std::sqrt(density)) * bond.direction,
        bond.slope * density / 12 * bond.direction};
    // The gradients need each angle from both of its sides, and the values from one.
    for (std::size_t k = 0; k < (with_derivatives ? bonds.size() : j); ++k) {
      if (k == j) continue;
      const double cosine = dot(bond.direction, bonds[k].direction);
      const Vec3 turn = (1 / bond.length) * (bonds[k].direction - cosine * bond.direction);
      double below = 1, legendre = cosine, slope = 1;
      for (std::size_t l = 1; l <= highest_legendre; ++l) {
        if (k < j) values.means[first_column + 1 + l] += bond.weight * bonds[k].weight * legendre;
        if (with_derivatives) {
          gradients[1 + l] += bonds[k].weight *
                              (bond.slope * legendre * bond.direction + bond.weight * slope * turn);
        }
        const auto n = static_cast<double>(l);
        slope = (n + 1) * legendre + cosine * slope;
        below = std::exchange(legendre, ((2 * n + 1) * cosine * legendre - n * below) / (n + 1));
      }
    }
    for (std::size_t k = 0; with_derivatives && k < gradients.size(); ++k)
      add_gradient(bond, gradients[k], first_column + k, values);
  }
}

RoughBasis::Values RoughBasis::evaluate(const Structure& structure, bool with_derivatives) const {
  Values values{std::vector<double>(size())};
  if (with_derivatives) {
    values.forces.reset(3 * structure.size(), size());
    values.virials.reset(6, size());
  }
  std::vector<std::size_t> types;
  for (const std::string& element : structure.elements)
    types.push_back(std::ranges::find(elements(), element) - elements().begin());
  const auto first_shells = add_pair_functions(structure, types, values);
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    add_site_functions(
        first_shells[atom],
        splines_per_pair * survey_.pairs.size() + functions_per_element * types[atom], values);
  }
  for (double& mean : values.means) mean /= static_cast<double>(structure.size());
  for (std::size_t v = 0; v < values.virials.rows(); ++v) {
    for (double& entry : values.virials.row(v)) entry /= static_cast<double>(structure.size());
  }
  return values;
}

std::optional<RoughModel> RoughModel::fit(const Frames& all_frames) {
  const Frames frames = force_sample(all_frames);
  if (frames.size() < 3) return std::nullopt;
  std::vector<Configuration> copies;
  for (const Configuration* frame : frames) copies.push_back({frame->structure});
  RoughModel model{RoughBasis(copies)};
  const RoughBasis& basis = model.basis_;
  std::vector<double> sizes;
  std::size_t components = 0;
  for (const Configuration* frame : frames) components += telling_components(*frame).size();
  if (components < 2 * basis.size()) return std::nullopt;
  for (const Configuration* frame : frames) {
    sizes.push_back(typical_force(*frame));
    model.fitted_.push_back({frame, 0, {}, basis.evaluate(frame->structure, true)});
  }
  // Frames with large forces count by their relative errors. Later rounds give little weight to
  // frames that the model misses, which may be the faulty ones.
  const double usual_size = median_of(sizes);
  std::vector<double> errors(frames.size()), weights(frames.size());
  const auto measure = [&](std::size_t k) {
    const Matrix<double>& rows = model.fitted_[k].basis_values.forces;
    const std::vector<std::size_t> telling = telling_components(*frames[k]);
    double squares = 0;
    for (const std::size_t row : telling)
      squares += std::pow(model.value_of(rows.row(row)) - frames[k]->forces[row / 3][row % 3], 2);
    errors[k] =
        std::sqrt(squares / static_cast<double>(telling.size())) / std::max(sizes[k], usual_size);
  };
  const auto usual_error = [&] { return std::max(0.03, median_of(errors)); };
  const auto reweigh = [&] {
    const double scale = 2 * usual_error();
    for (std::size_t k = 0; k < frames.size(); ++k)
      weights[k] =
          std::pow(std::max(1.0, sizes[k] / usual_size) * std::hypot(1, errors[k] / scale), -2);
  };
  for (int round = 0; round < 2; ++round) {
    reweigh();
    model.solve(weights);
    for (std::size_t k = 0; k < frames.size(); ++k) measure(k);
  }
  // The error is that on frames left out, since a few symmetric cells can be fitted exactly.
  reweigh();
  constexpr std::size_t folds = 3;
  for (std::size_t fold = 0; fold < folds; ++fold) {
    std::vector<double> others = weights;
    for (std::size_t k = fold; k < frames.size(); k += folds) others[k] = 0;
    model.solve(others);
    for (std::size_t k = fold; k < frames.size(); k += folds) measure(k);
  }
  if (!(usual_error() < 0.6)) return std::nullopt;
  model.force_error_ = usual_error() * usual_size;
  model.solve(weights);
  for (Prediction& own : model.fitted_)
    own = model.combine(*own.frame, std::move(own.basis_values));
  return model;
}

void RoughModel::solve(std::span<const double> weights) {
  const std::size_t size = basis_.size();
  Matrix<double> normal(size, size);
  std::vector<double> moments(size);
  double total = 0;
  for (std::size_t k = 0; k < fitted_.size(); ++k) {
    const Configuration& frame = *fitted_[k].frame;
    for (const std::size_t component : telling_components(frame)) {
      const std::span<const double> row = fitted_[k].basis_values.forces.row(component);
      total += weights[k];
      for (std::size_t i = 0; i < size; ++i) {
        if (weights[k] * row[i] == 0) continue;
        moments[i] += weights[k] * row[i] * frame.forces[component / 3][component % 3];
        for (std::size_t j = 0; j < size; ++j) normal(i, j) += weights[k] * row[i] * row[j];
      }
    }
  }
  Eigensystem modes;
  diagonalise(normal, modes);
  coefficients_.assign(size, 0);
  whitening_ = modes.vectors;
  for (std::size_t mode = 0; mode < size; ++mode) {
    // The small ridge keeps what the forces leave open near zero, and makes it very uncertain.
    const double stiffness = modes.values[mode] / total + 1e-4;
    const double amount = dot(modes.vectors.row(mode), moments) / total / stiffness;
    for (std::size_t i = 0; i < size; ++i) {
      coefficients_[i] += amount * modes.vectors(mode, i);
      whitening_(mode, i) /= std::sqrt(stiffness);
    }
  }
}

RoughModel::Prediction RoughModel::combine(const Configuration& frame,
                                           RoughBasis::Values values) const {
  std::vector<double> forces(values.forces.rows());
  for (std::size_t row = 0; row < forces.size(); ++row)
    forces[row] = value_of(values.forces.row(row));
  return {&frame, value_of(values.means), std::move(forces), std::move(values)};
}

RoughModel::Prediction RoughModel::predict(const Configuration& frame, bool with_forces) const {
  return combine(frame, basis_.evaluate(frame.structure, with_forces));
}

// Over the fitted forces, the mean square of a row's point is the size of the basis times that of
// the usual error.
bool RoughModel::interpolates(const Prediction& prediction) const {
  const Matrix<double>& rows = prediction.basis_values.forces;
  double squares = 0, limit = 0;
  // A stride that three does not divide takes every axis in turn.
  for (std::size_t row = 0; row < rows.rows(); row += 1 + rows.rows() / 90 * 3) {
    const std::vector<double> point = locate(rows.row(row));
    squares += dot(point, point);
    limit += 25 * force_error_ * force_error_ * static_cast<double>(basis_.size());
  }
  return squares < limit;
}

std::vector<double> RoughModel::locate(std::span<const double> row) const {
  std::vector<double> point(whitening_.rows());
  for (std::size_t k = 0; k < point.size(); ++k)
    point[k] = force_error_ * dot(whitening_.row(k), row);
  return point;
}

std::vector<double> RoughModel::locate(const Prediction& prediction) const {
  // The origin is put among the data, which keeps sums of squares of these points accurate.
  std::vector<double> change = prediction.basis_values.means;
  for (std::size_t k = 0; k < change.size(); ++k) change[k] -= fitted_[0].basis_values.means[k];
  return locate(change);
}

void RoughModel::correct(std::span<const double> slopes) {
  for (std::size_t row = 0; row < whitening_.rows(); ++row) {
    for (std::size_t k = 0; k < coefficients_.size(); ++k)
      coefficients_[k] += force_error_ * slopes[row] * whitening_(row, k);
  }
}

bool RoughModel::covers(const Configuration& frame) const {
  return frame.structure.size() <= most_rough_atoms &&
         std::ranges::includes(elements(), distinct_elements(frame.structure));
}

std::vector<std::size_t> telling_components(const Configuration& frame) {
  std::vector<std::size_t> components;
  for (std::size_t k = 0; k < 3 * frame.forces.size(); ++k) {
    if (frame.forces[k / 3][k % 3] != 0 && is_known(frame, k / 3, k % 3)) components.push_back(k);
  }
  return components;
}

double typical_force(const Configuration& frame) {
  const std::vector<std::size_t> components = telling_components(frame);
  double squares = 0;
  for (const std::size_t k : components) squares += std::pow(frame.forces[k / 3][k % 3], 2);
  return components.empty() ? 0 : std::sqrt(squares / static_cast<double>(components.size()));
}

Frames spread_over(const Frames& frames, std::size_t count) {
  if (frames.size() <= count) return frames;
  Frames chosen;
  for (std::size_t k = 0; k < count; ++k)
    chosen.push_back(frames[(2 * k + 1) * frames.size() / (2 * count)]);
  return chosen;
}

double median_of(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

double distance_between(std::span<const double> a, std::span<const double> b) {
  double squares = 0;
  for (std::size_t k = 0; k < a.size(); ++k) squares += (a[k] - b[k]) * (a[k] - b[k]);
  return std::sqrt(squares);
}

}  // namespace bornfit
