#pragma once

#include "lib/engine/assembly/assembly.hpp"

namespace bornfit {

/// A row of numbers without its zeros, which are most of a strain or a direction.
template <std::size_t Size>
struct Sparse {
  std::size_t count = 0;
  std::array<std::size_t, Size> places{};
  std::array<double, Size> factors{};

  void add(std::size_t place, double factor) {
    if (std::abs(factor) < 1e-14) return;
    places[count] = place;
    factors[count++] = factor;
  }
  /// Σ factor × element(place).
  template <class Element>
  auto times(Element element) const {
    auto sum = factors[0] * element(places[0]);
    if (count == 0) return decltype(sum){};
    for (std::size_t k = 1; k < count; ++k) sum += factors[k] * element(places[k]);
    return sum;
  }
  template <class Row>
  auto dot(const Row& row) const {
    return times([&](std::size_t place) -> const auto& { return row[place]; });
  }
};

/// dᵢdⱼ in Voigt's order. d · E d is this dotted with sparse_strain(E).
template <class T>
std::array<T, 6> voigt_products(const Vector3<T>& d) {
  return {d.x * d.x, d.y * d.y, d.z * d.z, d.y * d.z, d.x * d.z, d.x * d.y};
}

inline Sparse<6> sparse_strain(const Mat3& strain) {
  Sparse<6> result;
  for (std::size_t v = 0; v < 6; ++v) {
    result.add(v, (v < 3 ? 1 : 2) * strain[voigt_axes[v][0]][voigt_axes[v][1]]);
  }
  return result;
}

/// The shells' part of the Hessian, for a symmetric structure in coordinates that break the
/// symmetry. A coordinate stretches a bond d linearly in the products dᵢdⱼ, or in d. So the shells
/// between two atoms are summed once, as moments of d, and each symmetry operation then turns the
/// coordinates instead of the many bonds.
template <class T>
class Assembly<T>::Moments {
 public:
  explicit Moments(Assembly& assembly)
      : assembly_(assembly),
        coordinates_(*assembly.coordinates_),
        hessian_(assembly.result_.hessian),
        strains_(coordinates_.strains.size()) {}

  /// Whether this is quicker than visiting every pair.
  static bool pays(const Assembly& assembly) {
    const std::size_t operations = assembly.topology_->symmetry.size();
    if (assembly.coordinates_->symmetric || operations == 1) return false;
    double pairs = 0;
    for (const Shell& shell : assembly.geometry_.shells) pairs += shell.count;
    return pairs > static_cast<double>(3 * count_runs(assembly) * operations);
  }

  void add() {
    const auto runs = assembly_.template scratch<Run>(count_runs(assembly_));
    const std::size_t channels = 2 * (assembly_.embeddings_.size() + 1);
    Run* run = nullptr;
    for (std::size_t s = 0; s < assembly_.radial_.size(); ++s) {
      if (starts_run(assembly_, s)) {
        run = run == nullptr ? runs.data() : run + 1;
        run->tail = leader(assembly_, s).first;
        run->head = leader(assembly_, s).second;
        run->slopes = assembly_.template scratch<Slope>(channels);
      }
      gather(s, *run);
    }
    for (std::size_t v = 0; v < 6; ++v) {
      for (std::size_t w = 0; w < v; ++w) fourth_[v][w] = fourth_[w][v];
    }
    for (const SymmetryOperation& operation : assembly_.topology_->symmetry) {
      turn_strains(operation.cartesian);
      for (const Run& each : runs) spread(each, operation);
    }
  }

 private:
  using Six = std::array<T, 6>;
  /// Σ f′/r times dᵢdⱼ, and times d, for a function f of distance.
  struct Slope {
    Six second{};
    Vector3<T> first;
  };
  struct Run {
    int tail = 0, head = 0;
    /// The Hessian in d, and the stiffness times dᵢdⱼ d.
    Six second{};
    std::array<Vector3<T>, 6> third{};
    /// For the charges and then for each embedding: at the tail, and at the head.
    std::span<Slope> slopes;
    T charges{};
  };
  struct Move {
    int coordinate = 0;
    Sparse<3> direction;
  };

  static const AtomPair& leader(const Assembly& assembly, std::size_t s) {
    return assembly.topology_->pairs[assembly.geometry_.shells[s].first_pair];
  }
  static bool starts_run(const Assembly& assembly, std::size_t s) {
    return s == 0 || leader(assembly, s).first != leader(assembly, s - 1).first ||
           leader(assembly, s).second != leader(assembly, s - 1).second;
  }

  /// A run is the shells, one after another, that join the same two atoms.
  static std::size_t count_runs(const Assembly& assembly) {
    std::size_t runs = 0;
    for (std::size_t s = 0; s < assembly.radial_.size(); ++s) runs += starts_run(assembly, s);
    return runs;
  }

  [[gnu::flatten]] void gather(std::size_t s, Run& run) {
    const Vector3<T>& bond = assembly_.geometry_.bonds[s];
    const double weight = assembly_.geometry_.shells[s].count /
                          static_cast<double>(assembly_.topology_->symmetry.size());
    const T reciprocal = 1.0 / assembly_.geometry_.distances[s];
    const T factor = weight * reciprocal;
    const T tension = factor * assembly_.radial_[s].first;
    const T stiffness = (weight * assembly_.radial_[s].second - tension) * reciprocal * reciprocal;
    const Six products = voigt_products(bond);
    for (std::size_t v = 0; v < 6; ++v) {
      const T stiff = stiffness * products[v];
      run.second[v] += v < 3 ? stiff + tension : stiff;
      if (strains_ == 0) continue;
      if (run.tail != run.head) run.third[v] += stiff * bond;
      for (std::size_t w = v; w < 6; ++w) fourth_[v][w] += stiff * products[w];
    }

    const auto add_slope = [&](Slope& sum, const T& derivative) {
      if (is_zero(derivative)) return;
      const T slope = factor * derivative;
      for (std::size_t v = 0; v < 6; ++v) sum.second[v] += slope * products[v];
      sum.first += slope * bond;
    };
    if (!assembly_.charge_couplings_.empty()) {
      const ChargeCoupling& coupling = assembly_.charge_couplings_[s];
      add_slope(run.slopes[0], coupling.from);
      add_slope(run.slopes[1], coupling.to);
      run.charges += weight * coupling.both;
    }
    for (std::size_t e = 0; e < assembly_.embeddings_.size(); ++e) {
      add_slope(run.slopes[2 * e + 2], assembly_.embeddings_[e].at_from[s].first);
      add_slope(run.slopes[2 * e + 3], assembly_.embeddings_[e].at_to[s].first);
    }
  }

  /// Also adds the curvature in the strains, which is the same sum for every run.
  void turn_strains(const Mat3& rotation) {
    for (std::size_t a = 0; a < strains_; ++a) {
      turned_[a] = sparse_strain(transpose(rotation) * coordinates_.strains[a] * rotation);
      for (std::size_t b = 0; b <= a; ++b) {
        hessian_(b, a) +=
            turned_[b].times([&](std::size_t v) { return turned_[a].dot(fourth_[v]); });
      }
    }
  }

  void spread(const Run& run, const SymmetryOperation& operation) {
    const std::array ends{operation.image_of[run.tail], operation.image_of[run.head]};
    std::size_t count = 0;
    for (std::size_t end = 0; end < 2 && run.tail != run.head; ++end) {
      const Coordinates::Atom& atom = coordinates_.atoms[ends[end]];
      for (int k = 0; k < atom.count; ++k) {
        const Vec3 direction = (end == 0 ? -1.0 : 1.0) * (atom.directions[k] * operation.cartesian);
        Move& move = moves_[count++];
        move.coordinate = atom.first + k;
        move.direction.count = 0;
        for (std::size_t axis = 0; axis < 3; ++axis) move.direction.add(axis, direction[axis]);
      }
    }
    const std::span<const Move> moves(moves_.data(), count);
    for (const Move& move : moves) spread_move(run, move, moves);

    const auto spread_slope = [&](const Slope& slope, T* target, std::size_t stride) {
      for (std::size_t a = 0; a < strains_; ++a) target[a * stride] += turned_[a].dot(slope.second);
      for (const Move& move : moves) {
        target[move.coordinate * stride] += move.direction.dot(slope.first);
      }
    };
    const std::array charges{coordinates_.atoms[ends[0]].charge,
                             coordinates_.atoms[ends[1]].charge};
    for (std::size_t end = 0; end < 2; ++end) {
      if (charges[end] >= 0) {
        spread_slope(run.slopes[end], &hessian_(0, charges[end]), hessian_.columns());
      }
      for (std::size_t e = 0; e < assembly_.embeddings_.size(); ++e) {
        T* rows = assembly_.embeddings_[e].density_gradients.data();
        spread_slope(run.slopes[2 * e + 2 + end], rows + ends[end] * coordinates_.first_charge(),
                     1);
      }
    }
    if (const auto [low, high] = std::minmax(charges[0], charges[1]); low >= 0) {
      hessian_(low, high) += (low == high ? 2.0 : 1.0) * run.charges;
    }
  }

  [[gnu::flatten]] void spread_move(const Run& run, const Move& move, std::span<const Move> moves) {
    constexpr std::array<std::array<std::size_t, 3>, 3> voigt{{{0, 5, 4}, {5, 1, 3}, {4, 3, 2}}};
    std::array<T, 3> product;
    for (std::size_t i = 0; i < 3; ++i) {
      product[i] = move.direction.times([&](std::size_t j) { return run.second[voigt[i][j]]; });
    }
    for (const Move& other : moves) {
      if (other.coordinate < move.coordinate) continue;
      hessian_(move.coordinate, other.coordinate) += other.direction.dot(product);
    }
    if (strains_ == 0) return;
    Six stretch;
    for (std::size_t v = 0; v < 6; ++v) stretch[v] = move.direction.dot(run.third[v]);
    for (std::size_t a = 0; a < strains_; ++a) {
      hessian_(a, move.coordinate) += turned_[a].dot(stretch);
    }
  }

  Assembly& assembly_;
  const Coordinates& coordinates_;
  Matrix<T>& hessian_;
  std::size_t strains_;
  /// The stiffness times dᵢdⱼ dₖdₗ, over all runs.
  std::array<Six, 6> fourth_{};
  std::array<Sparse<6>, 6> turned_{};
  std::array<Move, 6> moves_{};
};

}  // namespace bornfit
