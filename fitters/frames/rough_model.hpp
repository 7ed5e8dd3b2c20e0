#pragma once

#include "structures/io/dft/survey.hpp"
#include "support/matrix.hpp"

namespace bornfit {

using Frames = std::vector<const Configuration*>;

/// A few functions of an atom's surroundings: splines of the bond lengths, two powers of a density,
/// and Legendre polynomials of the bond angles. A linear model in them takes milliseconds to fit.
class RoughBasis {
 public:
  /// The frames give the elements and the scale of the lengths.
  explicit RoughBasis(std::span<const Configuration> frames);

  struct Values {
    /// Each function's mean over the atoms.
    std::vector<double> means;
    /// If asked for: the forces, and the six of stress × volume per atom, with a column for each
    /// function.
    Matrix<double> forces, virials;
  };
  Values evaluate(const Structure& structure, bool with_derivatives) const;

  std::size_t size() const;
  const std::vector<std::string>& elements() const { return survey_.elements; }

 private:
  struct Bond;
  /// By atom, the bonds to its first neighbours.
  std::vector<std::vector<Bond>> add_pair_functions(const Structure& structure,
                                                    const std::vector<std::size_t>& types,
                                                    Values& values) const;
  static void add_site_functions(std::span<const Bond> bonds, std::size_t first_column,
                                 Values& values);
  /// Adds the forces and virial that come from a function's gradient in one bond.
  static void add_gradient(const Bond& bond, const Vec3& gradient, std::size_t column,
                           Values& values);

  Survey survey_;
  double cutoff_ = 0;
};

/// A linear model that is fitted to forces alone, so that it cannot bend to follow energies or
/// stresses, and can judge them.
class RoughModel {
 public:
  /// Fits a sample of the frames. Nothing if they hold too many elements, or too few forces to
  /// predict one from the others.
  static std::optional<RoughModel> fit(const Frames& all_frames);

  const std::vector<std::string>& elements() const { return basis_.elements(); }
  /// Whether it knows the frame's elements, and the frame is small enough to be quick.
  bool covers(const Configuration& frame) const;

  struct Prediction {
    const Configuration* frame = nullptr;
    /// eV per atom, from an arbitrary zero for each element.
    double energy = 0;
    /// If asked for, three for each atom.
    std::vector<double> forces;
    RoughBasis::Values basis_values;
  };
  Prediction predict(const Configuration& frame, bool with_forces) const;
  /// What the model gives for a row of the basis's values.
  double value_of(std::span<const double> row) const { return dot(row, coefficients_); }
  /// Whether a frame's forces come from parts of the model that the fitted frames determine.
  bool interpolates(const Prediction& prediction) const;
  /// The predictions for the frames that it was fitted to.
  const std::vector<Prediction>& fitted() const { return fitted_; }

  /// The usual error in a component of a force, eV/Å.
  double force_error() const { return force_error_; }
  /// A point for a frame, such that the distance between two points is the uncertainty in the
  /// difference of their energies per atom: the most that it moves under any change of the model
  /// that moves the forces by their usual error. Frames at a small distance are alike.
  std::vector<double> locate(const Prediction& prediction) const;
  /// The same for a row of the basis's values, whose uncertainty is its distance from the origin.
  std::vector<double> locate(std::span<const double> row) const;
  /// Adds slopes · point to the energy, with that point from `locate`. `fitted` stays as it was.
  void correct(std::span<const double> slopes);

 private:
  explicit RoughModel(RoughBasis basis) : basis_(std::move(basis)) {}
  Prediction combine(const Configuration& frame, RoughBasis::Values values) const;
  void solve(std::span<const double> weights);

  RoughBasis basis_;
  std::vector<double> coefficients_;
  /// The inverse square root of the normal matrix, per component of the forces.
  Matrix<double> whitening_;
  double force_error_ = 0;
  std::vector<Prediction> fitted_;
};

/// The components of a frame's forces that say something about a potential, by their places among
/// the 3N. An exact zero comes from symmetry or from a constraint, so it is none of them.
std::vector<std::size_t> telling_components(const Configuration& frame);
/// The root mean square of those components, or zero.
double typical_force(const Configuration& frame);

/// Up to `count` of the frames, evenly spread.
Frames spread_over(const Frames& frames, std::size_t count);
double median_of(std::vector<double> values);
double distance_between(std::span<const double> a, std::span<const double> b);

}  // namespace bornfit
