#pragma once

#include "lib/properties/models/phases.hpp"
#include "structures/builders/defects.hpp"

namespace bornfit {

/// One point defect in one supercell of a material.
class DefectCell {
 public:
  /// The structures from which the defect relaxes. The lowest result counts.
  enum class Starts {
    /// As built.
    ideal,
    /// A vacancy in an open structure also with its neighbours drawn in, so that they can bond.
    symmetric,
    /// Also with every atom displaced a little, which breaks the symmetry.
    nudged
  };
  struct Settings {
    /// The supercell, in primitive cells.
    IntMat3 rows;
    bool relax_atoms = true;
    bool relax_cell = false;
    Starts starts = Starts::symmetric;
    /// The force at which L-BFGS stops, eV/Å.
    double force_tolerance = RelaxOptions{}.force_tolerance;
  };

  DefectCell(Material& material, const PointDefect& defect, const Settings& settings);

  /// The number of atoms in the perfect supercell.
  double sites() const {
    return cells() * static_cast<double>(material_->crystal.primitive.size());
  }
  const IntMat3& rows() const { return rows_; }
  RelaxedStructure& lowest(const Trial<double>& trial);

  /// The enthalpy above that of the perfect supercell, eV, with no allowance for atoms exchanged.
  template <class T>
  T excess(const Trial<T>& trial);
  /// The volume above that of as many atoms of the crystal, in the crystal's volumes per atom.
  template <class T>
  T formation_volume(const Trial<T>& trial);

 private:
  double cells() const { return std::abs(determinant(rows_)); }

  Material* material_;
  IntMat3 rows_;
  std::vector<std::unique_ptr<RelaxedStructure>> starts_;
};

/// The atoms that a defect takes from and gives to reservoirs.
class Exchange {
 public:
  /// Elements of the host are at its energy per atom, and others at that of their lowest form,
  /// unless the target's "references" says otherwise.
  Exchange(const JsonNode& target, Material& material, const PointDefect& defect,
           PropertyContext& context);

  /// To be added to DefectCell::excess.
  template <class T>
  T energy(const Trial<T>& trial) const {
    T sum{};
    for (const auto& [gain, reservoir] : flows_) sum += gain * reservoir->energy(trial);
    return sum;
  }

 private:
  std::vector<std::pair<double, std::shared_ptr<Reservoir>>> flows_;
};

/// The element in the tetrahedral and the octahedral hole, or in the largest if there is neither.
std::vector<PointDefect> usual_holes(const Crystal& crystal, const std::string& element);

/// What the defect leaves its cell with, if charges are fixed, e.
double net_charge(Material& material, const PointDefect& defect);

/// The value for an isolated defect, from those in supercells of two sizes. The error of a
/// neutral defect is elastic and falls as 1/N; that of a charged one falls as 1/∛N.
template <class T>
T dilute_limit(const T& small, double small_sites, const T& large, double large_sites,
               bool charged) {
  const double ratio = large_sites / small_sites;
  return large + (large - small) / ((charged ? std::cbrt(ratio) : ratio) - 1);
}

/// A value in ever larger cells, and its limit for an isolated defect.
struct SizeSeries {
  double sites = 0, last = 0, limit = 0;
  /// From the second cell on: how far the limit last moved.
  std::optional<double> error;

  void add(double new_sites, double value) {
    const double next = sites == 0 ? value : dilute_limit(last, sites, value, new_sites, false);
    // Two limits can agree by chance, while both are far from any cell's own value.
    if (sites > 0)
      error = std::max(std::abs(next - (error ? limit : value)), std::abs(next - value) / 4);
    *this = {new_sites, value, next, error};
  }
};

}  // namespace bornfit
