#pragma once

#include "lib/engine/statics/calculator.hpp"

namespace bornfit {

/// Potentials that fit some data about equally well. Where they disagree, the data say little.
class Committee {
 public:
  /// From the document's "committee". It has no members if there is none.
  explicit Committee(Potential potential);
  /// The same, but it is an error to have none.
  static Committee required(const Potential& potential);

  bool empty() const { return members_.empty(); }

  /// By atom, eV/Å: the root-mean-square distance of the members' forces from the potential's.
  std::vector<double> force_uncertainties(const Structure& structure, int threads) const;

 private:
  Potential potential_;
  std::vector<Potential> members_;
};

/// The "committee" of a document, whose members lie at these displacements of the parameter vector.
Json committee_document(const Potential& potential,
                        const std::vector<std::vector<double>>& displacements);

}  // namespace bornfit
