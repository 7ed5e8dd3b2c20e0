#pragma once

#include "lib/autodiff/pack.hpp"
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
  /// The same to about three digits, without the many pairs whose elements are small.
  void add_rough_potentials(std::span<const double> charges, std::span<double> potentials,
                            ThreadPool& pool);
  void add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool);

  struct Contact {
    int first, second;
    double distance;
  };
  /// The pairs of distinct atoms that were near neighbours when they were last listed.
  const std::vector<Contact>& contacts() const { return contacts_; }

  /// The loops over one atom's pairs.
  struct Row;

 private:
  /// On one interval, the cubics of Coupling's three functions.
  using Cubics = std::array<simd::Quad, 3>;
  struct Pair {
    int second, image;
  };
  /// An element of the rough matrix: the sum over the images of one second atom.
  struct RoughElement {
    int second;
    float value;
  };
  /// A fixed share of the rows, with sums of its own.
  struct Share {
    std::size_t begin = 0, end = 0;
    std::vector<double> potentials;
    double energy = 0;
    Mat3 virial;
    std::vector<simd::Quad> gradient;
    /// Its rows of the rough matrix, and where each starts and ends.
    std::vector<RoughElement> rough;
    std::vector<std::size_t> rough_ends;
  };

  /// With slopes per interval of the table.
  Cubics exact(int first, int second, double r) const;
  void tabulate();
  bool list_holds(const Structure& structure) const;
  /// Of atoms within the cell, whose faces are `widths` apart.
  void list_pairs(const Structure& inside, const Vec3& widths);
  void place_images(const Mat3& cell);
  void make_list(const Structure& structure);
  /// Runs body(i, its share) for every row, and adds up the shares.
  template <class Body>
  void sum_rows(std::span<double> result, ThreadPool& pool, Body body);

  Split split_;
  std::vector<Ion<double>> ions_;
  bool variable_;
  std::vector<int> types_;
  /// By the two types and then by interval of √r, so that the steps are finest where the functions
  /// bend most. After the last interval of each comes one of zeros.
  std::vector<Cubics> table_;
  std::size_t intervals_ = 0;
  double step_ = 0;
  /// By the two types: how far their pairs are listed, Å².
  std::vector<double> squared_radii_;

  Mat3 listed_cell_;
  std::vector<Vec3> listed_positions_;
  /// The lattice vectors that took each atom into the cell, and those that pairs refer to.
  std::vector<Vec3> wraps_, images_;
  /// In the present state: the wrapped atoms and the lattice vectors. For the derivatives, an
  /// atom's fourth number is its charge.
  std::vector<simd::Quad> positions_, shifts_;
  /// Atom i's pairs are [first_pair_[i], first_pair_[i + 1]). Pairs with a far image of itself fill
  /// them up to whole packs.
  std::vector<std::size_t> first_pair_;
  std::vector<Pair> pairs_;
  std::vector<double> matrix_;
  std::vector<Contact> contacts_;
  std::vector<Share> shares_;
};

}  // namespace bornfit
