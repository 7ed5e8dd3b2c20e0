#pragma once

#include "lib/engine/coulomb/slater.hpp"

namespace bornfit {

/// The pairs within the cutoff, for a large structure. Their functions are tabulated, and their
/// list is kept while the atoms stay near. Results do not depend on the number of threads.
class NearField {
 public:
  /// `types` is by atom.
  NearField(const Split& split, std::vector<Ion<double>> ions, bool variable,
            std::vector<int> types);

  void place(const Structure& structure);

  /// For variable charges: finds the pairs' part of the charge matrix, and adds theirs of the
  /// linear term.
  void find_matrix(std::span<double> linear, ThreadPool& pool);
  /// Adds that matrix times the charges.
  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& pool);
  void add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool);

  struct Contact {
    int first, second;
    double distance;
  };
  /// The pairs of distinct atoms that were near neighbours when they were last listed.
  const std::vector<Contact>& contacts() const { return contacts_; }

 private:
  /// On one interval, the cubics of Coupling's three functions.
  using Cubics = std::array<std::array<double, 4>, 3>;
  /// A fixed share of the rows, with sums of its own.
  struct Share {
    std::size_t begin = 0, end = 0;
    std::vector<double> potentials;
    CellSums sums;
  };

  Coupling<double> exact(int first, int second, double r) const;
  void tabulate();
  bool list_holds(const Structure& structure) const;
  void make_list(const Structure& structure);
  /// Calls visit(pair, second atom, bond, r, cubics, t) for atom i's pairs within the cutoff.
  template <class Visit>
  void for_each_pair(std::size_t i, Visit visit) const;
  /// Runs body(i, that share's potentials) for every row, and adds up the shares.
  template <class Body>
  void sum_rows(std::span<double> result, ThreadPool& pool, Body body);

  Split split_;
  std::vector<Ion<double>> ions_;
  bool variable_;
  std::vector<int> types_;
  /// By the two types and then by interval.
  std::vector<Cubics> table_;
  std::size_t intervals_ = 0;
  double step_ = 0;

  Mat3 listed_cell_;
  std::vector<Vec3> listed_positions_;
  /// The lattice vectors that took each atom into the cell, and those that pairs refer to.
  std::vector<Vec3> wraps_, images_;
  /// In the present state: the wrapped atoms and the lattice vectors.
  std::vector<Vec3> positions_, shifts_;
  /// Atom i's pairs are [first_pair_[i], first_pair_[i + 1]).
  std::vector<std::size_t> first_pair_;
  std::vector<int> seconds_, image_of_;
  std::vector<double> matrix_;
  std::vector<Contact> contacts_;
  std::vector<Share> shares_;
};

}  // namespace bornfit
