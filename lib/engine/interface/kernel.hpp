#pragma once

#include <memory>
#include <span>

#include "structures/crystal/structure.hpp"

// Kernels compute energy and forces alone, in doubles, for many atoms. If any term of a potential
// offers none, Calculator uses Model for them all.

namespace bornfit {

class ThreadPool;

/// Some centre atoms, each with every bond that is shorter than the kernel's cutoff. Arrays by bond
/// are flat, so that a loop can run over all the bonds of the batch at once.
struct SiteBatch {
  /// Arrays by bond may be read, and gradients written, this far past `bonds`. What is read there
  /// is finite, with r > 0 and a valid type, and what is written is ignored.
  static constexpr int padding = 8;

  int centres = 0;
  int bonds = 0;
  /// By centre. Its bonds are [first_bond[c], first_bond[c + 1]), in no particular order.
  const int* centre_types = nullptr;
  const int* first_bond = nullptr;
  /// By bond: the neighbour's type, the vector from the centre to it, and its length.
  const int* types = nullptr;
  const double *x = nullptr, *y = nullptr, *z = nullptr, *r = nullptr;

  /// To be added to. By centre, its site energy; by bond, ∂(that site energy) / ∂(the vector).
  double* energies = nullptr;
  double *gradient_x = nullptr, *gradient_y = nullptr, *gradient_z = nullptr;
};

/// An energy that is a sum over atoms, each part a function of the bonds of that atom alone. Each
/// thread has its own kernel, so it may keep scratch arrays, grown as needed.
class SiteKernel {
 public:
  virtual ~SiteKernel() = default;
  virtual double cutoff() const = 0;
  virtual void add(const SiteBatch& batch) = 0;
};

/// What the kernels of a whole structure add to.
struct CellSums {
  double energy = 0;
  /// ∂E/∂x by atom: minus the force.
  std::vector<Vec3> gradient;
  /// ∂E/∂ε: stress times volume.
  Mat3 virial;
  /// To be set by a kernel that gives the atoms charges.
  std::vector<double> charges;
};

/// An energy that needs the whole structure at once, as the Coulomb sum does. It serves one set of
/// atoms as they move, so it may keep lists, meshes and the last charges.
class CellKernel {
 public:
  virtual ~CellKernel() = default;
  /// Equilibrates any variable charges first, or throws a CalculationError.
  virtual void add(const Structure& structure, ThreadPool& pool, CellSums& sums) = 0;
};

}  // namespace bornfit
