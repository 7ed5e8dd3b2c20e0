#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

struct Evaluation {
  /// eV.
  double energy = 0;
  /// eV/Å, by atom.
  std::vector<Vec3> forces;
  /// GPa, tension positive, Voigt order. Zero unless the structure is fully periodic.
  std::array<double, 6> stress{};
  /// e, by atom. Empty if the potential has none.
  std::vector<double> charges;
};

/// Energy, forces and stress of one set of atoms, of any size, again and again as they move.
class Calculator {
 public:
  Calculator(const Potential& potential, const Structure& structure, int threads = 1);
  ~Calculator();
  Calculator(const Calculator&) = delete;
  Calculator& operator=(const Calculator&) = delete;

  /// The same atoms in a new place.
  void move_to(const Mat3& cell, const std::vector<Vec3>& positions);
  /// Variable charges are equilibrated first. Throws a CalculationError if they have no minimum
  /// or the energy is not finite.
  const Evaluation& evaluate();

 private:
  struct Work;
  std::unique_ptr<Work> work_;
  Evaluation result_;
};

/// Of variable charges, by atom, that no ion of their element could have.
void warn_of_large_charges(const Potential& potential, const Structure& structure,
                           std::span<const double> charges);

}  // namespace bornfit
