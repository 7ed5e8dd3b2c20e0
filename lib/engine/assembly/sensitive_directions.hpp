#pragma once

#include <span>
#include <vector>

namespace bornfit {

/// The directions in parameter space that matter to some properties.
///
/// A term with thousands of coefficients affects a property only through the few numbers that it
/// hands to the assembly: for a cubic crystal's elastic constants, an energy, a pressure and three
/// curvatures. The property's gradient is a combination of those numbers' gradients. So Duals need
/// only be seeded along a basis of them, however many coefficients there are.
///
/// While one of these lives, a term that is able to adds those gradients to it, whenever it is
/// evaluated in Duals on this thread.
class SensitiveDirections {
 public:
  /// It gives up beyond `most` directions, which would save nothing.
  SensitiveDirections(std::size_t parameters, std::size_t most);
  ~SensitiveDirections();
  SensitiveDirections(const SensitiveDirections&) = delete;
  SensitiveDirections& operator=(const SensitiveDirections&) = delete;

  /// Null if there is none, or it has given up.
  static SensitiveDirections* wanted();

  /// Adds a gradient in the parameters from `first` on, and returns whether it is a new direction.
  /// `size` is that of the numbers that it was computed from, and so sets its rounding error.
  bool add(std::size_t first, std::span<const double> gradient, double size);
  /// For a term that cannot tell, this once.
  void give_up();

  /// Whether the directions hold all that this parameter does.
  bool covers(std::size_t parameter) const { return covered_[parameter]; }
  /// Orthonormal, each over all the parameters.
  const std::vector<std::vector<double>>& basis() const { return basis_; }

 private:
  std::vector<bool> covered_;
  std::vector<std::vector<double>> basis_;
  std::size_t most_;
  bool given_up_ = false;
  SensitiveDirections* outer_;
};

}  // namespace bornfit
