#pragma once

#include "lib/terms/ace/setup.hpp"

namespace bornfit::ace {

/// One density, Σ c B, multiplied out as a polynomial in the sums A. Products whose coefficient is
/// zero are left out.
template <class T>
class Polynomial {
 public:
  Polynomial(const Centre& centre, std::span<const T> parameters, std::size_t density) {
    std::vector<T> by_leaf(centre.leaves.size());
    auto leaf = centre.leaf_of.begin();
    for (const Member& member : centre.members) {
      const T& coefficient = parameters[member.parameter + density];
      for (const Product& product : *member.products)
        by_leaf[*leaf++] += product.weight * coefficient;
    }
    const std::vector<int> places = keep_branches(centre, by_leaf);
    ends_.resize(branches_.size());
    for (std::size_t k = 0; k < by_leaf.size(); ++k) {
      if (is_zero(by_leaf[k])) continue;
      sums_.push_back(centre.leaves[k].sum);
      coefficients_.push_back(by_leaf[k]);
      ends_[places[centre.leaves[k].parent]] = static_cast<int>(sums_.size());
    }
  }

  /// Returns the density, and adds its derivative in each sum to `slopes`. `work` has room for two
  /// numbers for each of the centre's branches.
  template <class N>
  N evaluate(const N* __restrict sums, N* __restrict slopes, N* __restrict work) const {
    const int count = static_cast<int>(branches_.size());
    N* products = work;
    // What multiplies each branch's product in the density.
    N* cofactors = work + count;
    for (int b = 0, leaf = 0; b < count; ++b) {
      const N product = b == 0 ? N(1.0) : products[branches_[b].parent] * sums[branches_[b].sum];
      N cofactor{};
      for (const int end = ends_[b]; leaf < end; ++leaf) {
        const int sum = sums_[leaf];
        const T coefficient = coefficients_[leaf];
        cofactor += coefficient * sums[sum];
        slopes[sum] += coefficient * product;
      }
      products[b] = product;
      cofactors[b] = cofactor;
    }
    for (int b = count - 1; b > 0; --b) {
      const Branch branch = branches_[b];
      const N cofactor = cofactors[b];
      cofactors[branch.parent] += cofactor * sums[branch.sum];
      slopes[branch.sum] += cofactor * products[branch.parent];
    }
    return cofactors[0];
  }

 private:
  /// Keeps the branches that lead to a leaf that is not zero, and returns their new places.
  std::vector<int> keep_branches(const Centre& centre, const std::vector<T>& by_leaf) {
    std::vector<int> places(centre.branches.size());
    places[0] = 1;
    for (std::size_t k = 0; k < by_leaf.size(); ++k) {
      if (!is_zero(by_leaf[k])) places[centre.leaves[k].parent] = 1;
    }
    for (std::size_t b = places.size(); b-- > 0;) places[centre.branches[b].parent] |= places[b];
    for (std::size_t b = 0; b < places.size(); ++b) {
      if (places[b] == 0) continue;
      places[b] = static_cast<int>(branches_.size());
      branches_.push_back({places[centre.branches[b].parent], centre.branches[b].sum});
    }
    return places;
  }

  std::vector<Branch> branches_;
  /// By branch, where its leaves end; zero if it has none.
  std::vector<int> ends_;
  /// By leaf.
  std::vector<int> sums_;
  std::vector<T> coefficients_;
};

/// A term's polynomials for one set of parameters: by type, and then by density.
template <class T>
using Polynomials = std::vector<std::vector<Polynomial<T>>>;

template <class T>
Polynomials<T> multiply_out(const Setup& setup, std::span<const T> parameters) {
  Polynomials<T> all;
  for (const Centre& centre : setup.centres) {
    auto& own = all.emplace_back();
    for (std::size_t density = 0; density < centre.embeddings.size(); ++density)
      own.emplace_back(centre, parameters, density);
  }
  return all;
}

}  // namespace bornfit::ace
