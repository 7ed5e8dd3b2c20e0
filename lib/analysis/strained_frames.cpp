// The elastic constants that uniformly strained frames of DFT data imply.

#include "lib/analysis/check.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/crystal/lattice.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

struct StrainedFrame {
  /// Lagrangian.
  Mat3 strain;
  /// Per atom, eV.
  double energy = 0;
};

double energy_per_atom(const Configuration& frame) {
  return *frame.energy / static_cast<double>(frame.structure.size());
}

/// Whether each atom is on a site of `ideal`, once its first atom has been put on `anchor`, and no
/// sublattice is pushed against another. A little disorder, as from a rattle, is allowed.
bool fills_sites(const Configuration& frame, const Structure& ideal, std::size_t anchor) {
  constexpr double disorder = 0.1;        // Å
  constexpr double force_of_rest = 0.02;  // eV/Å
  const Structure& given = frame.structure;
  AtomFinder finder(ideal.cell, ideal.periodic, disorder);
  for (const Vec3& position : ideal.positions) finder.add(position);
  std::vector<Vec3> pushes(ideal.size());
  for (std::size_t atom = 0; atom < given.size(); ++atom) {
    const auto site =
        finder.find(given.positions[atom] - given.positions[0] + ideal.positions[anchor]);
    if (!site || ideal.elements[site->atom] != given.elements[atom]) return false;
    if (!frame.forces.empty()) pushes[site->atom] += frame.forces[atom];
  }
  const double copies = static_cast<double>(given.size()) / static_cast<double>(ideal.size());
  return std::ranges::all_of(pushes,
                             [&](const Vec3& push) { return norm(push) < force_of_rest * copies; });
}

std::optional<StrainedFrame> as_strained(const Configuration& frame, const Structure& primitive) {
  constexpr double largest_strain = 0.13;
  const Structure& given = frame.structure;
  const IntMat3 rows = rounded(given.cell * inverse(primitive.cell));
  if (determinant(rows) * std::ssize(primitive.elements) != std::ssize(given.elements))
    return std::nullopt;
  const Mat3 deformation = transpose(inverse(rows * primitive.cell) * given.cell);
  const Mat3 strain = 0.5 * (transpose(deformation) * deformation - Mat3::identity());
  if (dot(strain, strain) > power<2>(largest_strain)) return std::nullopt;
  const Structure ideal = deformed(primitive, deformation);
  for (std::size_t anchor = 0; anchor < ideal.size(); ++anchor) {
    if (fills_sites(frame, ideal, anchor)) return StrainedFrame{strain, energy_per_atom(frame)};
  }
  return std::nullopt;
}

/// The energy as a quartic in the strain that has the crystal's symmetry. Each coefficient has a
/// wide normal prior, so the posterior says which constants the frames determine.
class StrainPolynomial {
 public:
  StrainPolynomial(const Structure& primitive, const std::vector<StrainedFrame>& frames)
      : symmetry_(find_symmetry(primitive)), volume_(volume_per_atom(primitive)) {
    for (std::size_t k = 0; k < monomials_.size(); ++k) {
      for (std::size_t v = monomials_[k].variable; monomials_[k].degree < 4 && v < 6; ++v)
        monomials_.push_back({k, v, monomials_[k].degree + 1});
    }
    const double lowest = std::ranges::min(frames, {}, &StrainedFrame::energy).energy;
    std::vector<double> stiffnesses;
    for (const StrainedFrame& frame : frames)
      stiffnesses.push_back((frame.energy - lowest) / (dot(frame.strain, frame.strain) + 1e-6));
    std::ranges::sort(stiffnesses);
    stiffness_ = stiffnesses[3 * stiffnesses.size() / 4];
    for (int round = 0; round < 4; ++round) fit(frames, lowest);
  }

  /// The second derivative along two strains, GPa, and its standard error.
  std::pair<double, double> constant(const Mat3& first, const Mat3& second) const {
    std::vector<double> weights = terms(first + second);
    const std::vector<double> opposed = terms(first - second);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      weights[k] = monomials_[k].degree == 2
                       ? (weights[k] - opposed[k]) / 2 * units::gigapascal / volume_
                       : 0;
    }
    return {dot(weights, coefficients_), std::sqrt(variance(weights))};
  }

 private:
  /// An earlier monomial times one component of the strain.
  struct Monomial {
    std::size_t parent = 0, variable = 0, degree = 0;
  };

  /// Each monomial, averaged over the symmetry, in units of its prior.
  std::vector<double> terms(const Mat3& strain) const {
    constexpr std::array priors{0.1, 0.1, 10.0, 30.0, 100.0};
    std::vector<double> sums(monomials_.size()), values(monomials_.size(), 1);
    for (const SymmetryOperation& operation : symmetry_) {
      const Mat3 turned = operation.cartesian * strain * transpose(operation.cartesian);
      for (std::size_t k = 0; k < sums.size(); ++k) {
        const auto& [parent, v, degree] = monomials_[k];
        if (k > 0) values[k] = values[parent] * turned[voigt_axes[v][0]][voigt_axes[v][1]];
        sums[k] += values[k] * priors[degree] * stiffness_ / static_cast<double>(symmetry_.size());
      }
    }
    return sums;
  }

  /// The posterior's covariance times a vector. Exact energies make some eigenvalues so large that
  /// a solver would take the prior's own, which are 1, for zero.
  std::vector<double> covariance_times(std::span<const double> vector) const {
    std::vector<double> result(vector.size());
    for (std::size_t k = 0; k < result.size(); ++k) {
      const std::span<const double> mode = precision_.vectors.row(k);
      const double amplitude = dot(mode, vector) / std::max(precision_.values[k], 1.0);
      for (std::size_t i = 0; i < result.size(); ++i) result[i] += amplitude * mode[i];
    }
    return result;
  }
  double variance(std::span<const double> weights) const {
    return dot(weights, covariance_times(weights));
  }

  /// With the present estimate of the noise, which it then improves.
  void fit(const std::vector<StrainedFrame>& frames, double lowest) {
    const std::size_t size = monomials_.size();
    Matrix<double> rows(frames.size(), size), normal;
    std::vector<double> aims;
    coefficients_.assign(size, 0);
    for (const StrainedFrame& frame : frames) {
      const double fifth_order = 30 * stiffness_ * std::pow(dot(frame.strain, frame.strain), 2.5);
      const double error = std::hypot(noise_, fifth_order);
      const std::span<double> row = rows.row(aims.size());
      aims.push_back((frame.energy - lowest) / error);
      std::ranges::transform(terms(frame.strain), row.begin(), [&](double x) { return x / error; });
      for (std::size_t k = 0; k < size; ++k) coefficients_[k] += row[k] * aims.back();
    }
    gram(rows, normal);
    for (std::size_t k = 0; k < size; ++k) normal(k, k) += 1;
    diagonalise(normal, precision_);
    coefficients_ = covariance_times(coefficients_);
    double squares = 0;
    double freedom = 0;
    for (std::size_t f = 0; f < frames.size(); ++f) {
      squares += power<2>(dot(rows.row(f), coefficients_) - aims[f]);
      freedom += 1 - variance(rows.row(f));
    }
    noise_ = std::max(1e-6, noise_ * std::sqrt(squares / std::max(freedom, 0.5)));
  }

  Symmetry symmetry_;
  double volume_;
  std::vector<Monomial> monomials_{{}};
  /// eV per atom: a typical energy over its strain squared, and the scatter of the energies.
  double stiffness_ = 0, noise_ = 1e-5;
  std::vector<double> coefficients_;
  Eigensystem precision_;
};

/// Cells of different sizes have different meshes of k-points, so only the commonest size counts.
std::vector<StrainedFrame> strained_frames(const std::vector<const Configuration*>& frames,
                                           const Structure& primitive) {
  constexpr std::size_t enough = 400;
  std::map<std::size_t, std::vector<StrainedFrame>> by_size;
  for (const Configuration* frame : frames) {
    std::vector<StrainedFrame>& alike = by_size[frame->structure.size()];
    if (alike.size() == enough) continue;
    if (const auto strained = as_strained(*frame, primitive)) alike.push_back(*strained);
  }
  const auto count = [](const auto& entry) { return entry.second.size(); };
  return std::ranges::max_element(by_size, {}, count)->second;
}

/// The cell that the strains were applied to: their median, with the crystal's symmetry.
Structure centred(const Structure& primitive, std::vector<StrainedFrame> frames) {
  Mat3 median;
  for (std::size_t k = 0; k < 9; ++k) {
    const auto component = [&](const StrainedFrame& frame) { return frame.strain[k / 3][k % 3]; };
    std::ranges::sort(frames, {}, component);
    median[k / 3][k % 3] = component(frames[frames.size() / 2]);
  }
  return symmetrised(deformed(primitive, Mat3::identity() + median - 0.5 * (median * median)),
                     find_symmetry(primitive));
}

std::optional<ImpliedCrystal> implied_crystal(const std::vector<const Configuration*>& frames) {
  const Configuration* lowest = std::ranges::min(
      frames, {}, [](const Configuration* frame) { return energy_per_atom(*frame); });
  if (lowest->structure.size() > 500) return std::nullopt;
  ImpliedCrystal implied{make_crystal(lowest->structure, 0.1)};
  Structure& primitive = implied.crystal.primitive;
  if (primitive.size() > 20 || implied.crystal.space_group.number < 16) return std::nullopt;
  std::vector<StrainedFrame> strained = strained_frames(frames, primitive);
  if (strained.size() < 5) return std::nullopt;
  primitive = centred(primitive, strained);
  strained = strained_frames(frames, primitive);
  if (strained.size() < 5) return std::nullopt;

  const StrainPolynomial energy(primitive, strained);
  const Mat3 rotation = conventional_rotation(implied.crystal);
  const auto unit = [&](std::size_t v) { return transpose(rotation) * voigt_strain(v) * rotation; };
  for (std::size_t row = 0; row < 6; ++row) {
    for (std::size_t column = row; column < (row < 3 ? 3 : row + 1); ++column) {
      const auto [value, error] = energy.constant(unit(row), unit(column));
      const auto equal = [own = value](const ImpliedCrystal::Constant& known) {
        return std::abs(known.value - own) < 1e-4 * own;
      };
      if (error < 0.15 * value && std::ranges::none_of(implied.constants, equal))
        implied.constants.push_back({row, column, value});
    }
  }
  implied.crystal = in_conventional_frame(std::move(implied.crystal));
  return implied.constants.empty() ? std::nullopt : std::optional(implied);
}

}  // namespace

std::vector<ImpliedCrystal> implied_crystals(std::span<const Configuration> frames) {
  const WarningCapture of_guesses;
  const auto counts = [](const Configuration& frame) {
    return frame.energy && frame.structure.fully_periodic();
  };
  std::vector<ImpliedCrystal> found;
  for (const auto& alike : by_composition(frames, counts)) {
    try {
      const auto implied = alike.size() < 5 ? std::nullopt : implied_crystal(alike);
      if (implied) found.push_back(*implied);
    } catch (const InputError&) {
      // The lowest frame has no symmetry to speak of.
    }
  }
  return found;
}

Finding check_implied(const Potential& potential, const ImpliedCrystal& implied) {
  using Level = Finding::Level;
  const WarningCapture told_as_findings;
  const NamedCrystal named = implied.named();
  Finding finding{.kind = Finding::Kind::strained_frames, .subject = named.name};
  Voigt66<double> elastic{};
  try {
    elastic = predict_bulk(potential, implied.crystal).elastic_conventional();
  } catch (const CalculationError&) {
    // A crystal that does not hold has no stiffness.
    elastic = {};
  }
  double worst = 0;
  for (const auto& [row, column, value] : implied.constants) {
    const std::string name = fmt::format("C{}{}", row + 1, column + 1);
    worst = std::max(worst, std::abs(elastic[row][column] / value - 1));
    finding.list(name, {elastic[row][column], value});
    finding.remedies.push_back({name, {}, 0.92 * value, 1.08 * value, 0.03 * value, named});
  }
  finding.level = worst > 0.5 ? Level::fail : (worst > 0.1 ? Level::warning : Level::pass);
  if (finding.level == Level::pass) finding.remedies.clear();
  return finding;
}

}  // namespace bornfit
