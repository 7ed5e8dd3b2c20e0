#pragma once

#include <memory>
#include <span>

#include "structures/crystal/structure.hpp"

// Kernels compute energy and forces alone, in doubles, for many atoms. If any term of a potential
// offers none, Calculator uses Model for them all.

namespace bornfit {

class ThreadPool;
struct Cloud;
struct CloudSums;

/// An energy that is a sum over atoms, each part a function of the bonds of that atom alone. Each
/// thread has its own kernel, so it may keep scratch arrays, grown as needed.
class SiteKernel {
 public:
  virtual ~SiteKernel() = default;
  virtual double cutoff() const = 0;
  /// Adds to the site energies of the cloud's centres, and to the gradient.
  virtual void add(const Cloud& cloud, CloudSums& sums) = 0;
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
