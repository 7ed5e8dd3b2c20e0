#include "lib/engine/assembly/site_energy.hpp"

#include <numeric>

#include "lib/engine/assembly/assembly.hpp"

namespace bornfit {
namespace {

/// One end of a pair, seen from the atom at that end.
struct Link {
  const AtomPair* pair = nullptr;
  int shell = 0;
  bool reversed = false;
  /// Whether it is the pair whose vector the geometry holds.
  bool leads = false;

  int neighbour() const { return reversed ? pair->first : pair->second; }
};

/// Σ over bonds of Jᵀ (∂²E/∂d∂d) J for one site, where J = ∂d/∂z. Bonds are linear in the
/// coordinates z, so nothing else enters.
template <class T>
class SiteHessian {
 public:
  SiteHessian(Assembly<T>& assembly, std::size_t most_bonds)
      : coordinates_(assembly.coordinates()),
        hessian_(assembly.result().hessian),
        moving_(assembly.template scratch<SiteBond<Tangent<T>>>(most_bonds)),
        seed_(assembly.template scratch<Vector3<T>>(most_bonds)),
        response_(assembly.template scratch<Vector3<T>>(most_bonds)),
        motions_(assembly.template scratch<Motion>(most_bonds * (coordinates_.strains.size() + 6))),
        touched_(assembly.template scratch<int>(motions_.size())),
        row_(assembly.template scratch<T>(coordinates_.first_charge())) {}

  void begin_site() { motion_count_ = 0; }

  void add_bond(int bond, const Vector3<T>& vector, int centre, int neighbour) {
    for (int k = 0; k < std::ssize(coordinates_.strains); ++k) {
      motions_[motion_count_++] = {k, bond, coordinates_.strains[k] * vector};
    }
    if (centre == neighbour) return;
    for (const int end : {centre, neighbour}) {
      const Coordinates::Atom& atom = coordinates_.atoms[end];
      for (int k = 0; k < atom.count; ++k) {
        const Vec3 motion = end == centre ? -atom.directions[k] : atom.directions[k];
        motions_[motion_count_++] = {atom.first + k, bond, motion.cast<T>()};
      }
    }
  }

  /// Moves the site along each coordinate that touches it, or along each component of each bond if
  /// those are fewer.
  void finish_site(SiteEnergy<T>& energy, int type, std::span<const SiteBond<T>> bonds,
                   double weight) {
    const auto motions = motions_.first(motion_count_);
    auto end = std::transform(motions.begin(), motions.end(), touched_.begin(),
                              [](const Motion& motion) { return motion.coordinate; });
    std::sort(touched_.begin(), end);
    const std::span<int> touched(touched_.begin(), std::unique(touched_.begin(), end));
    const auto add_column = [&](int column, const T& factor) {
      for (const int k : touched) {
        if (k > column) break;
        hessian_(k, column) += factor * row_[k];
      }
    };

    if (touched.size() <= 3 * bonds.size()) {
      for (const int column : touched) {
        for (const Motion& motion : motions) {
          if (motion.coordinate == column) seed_[motion.bond] += motion.vector;
        }
        respond(energy, type, bonds, touched);
        add_column(column, T(weight));
      }
      return;
    }
    for (int bond = 0; bond < std::ssize(bonds); ++bond) {
      for (std::size_t axis = 0; axis < 3; ++axis) {
        seed_[bond][axis] = 1.0;
        respond(energy, type, bonds, touched);
        for (const Motion& motion : motions) {
          if (motion.bond != bond || is_zero(motion.vector[axis])) continue;
          add_column(motion.coordinate, weight * motion.vector[axis]);
        }
      }
    }
  }

 private:
  /// ∂(a bond)/∂(a coordinate).
  struct Motion {
    int coordinate = 0;
    int bond = 0;
    Vector3<T> vector;
  };

  /// Sets row_ to the change of ∂E/∂z as the bonds move by seed_, and clears seed_.
  void respond(SiteEnergy<T>& energy, int type, std::span<const SiteBond<T>> bonds,
               std::span<const int> touched) {
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      const SiteBond<T>& bond = bonds[b];
      const T stretch = dot(bond.direction, seed_[b]);
      const Vector3<T> turn = bond.inverse_r * (seed_[b] - stretch * bond.direction);
      SiteBond<Tangent<T>>& moving = moving_[b];
      moving.type = bond.type;
      moving.shell = bond.shell;
      moving.r = {bond.r, stretch};
      moving.inverse_r = {bond.inverse_r, -(stretch * bond.inverse_r * bond.inverse_r)};
      moving.direction = {
          {bond.direction.x, turn.x}, {bond.direction.y, turn.y}, {bond.direction.z, turn.z}};
      moving.by_r = {};
      moving.by_direction = {};
      seed_[b] = {};
    }
    energy.differentiate(type, moving_.first(bonds.size()));
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      const Vector3<Tangent<T>> gradient = moving_[b].gradient();
      response_[b] = {gradient.x.slope, gradient.y.slope, gradient.z.slope};
    }
    for (const int k : touched) row_[k] = T{};
    for (const Motion& motion : motions_.first(motion_count_)) {
      row_[motion.coordinate] += dot(motion.vector, response_[motion.bond]);
    }
  }

  const Coordinates& coordinates_;
  Matrix<T>& hessian_;
  std::span<SiteBond<Tangent<T>>> moving_;
  std::span<Vector3<T>> seed_, response_;
  std::span<Motion> motions_;
  std::size_t motion_count_ = 0;
  std::span<int> touched_;
  std::span<T> row_;
};

/// The neighbours of each atom that must be evaluated.
template <class T>
class Neighbourhoods {
 public:
  Neighbourhoods(Assembly<T>& assembly, double cutoff)
      : topology_(assembly.topology()),
        geometry_(assembly.geometry()),
        state_(assembly.state()),
        one_for_all_(assembly.coordinates().symmetric || assembly.order() == Order::energy),
        starts_(assembly.template scratch<std::size_t>(topology_.types.size() + 2)) {
    for_each_link(cutoff, [&](int atom, const Link& /*link*/) { ++starts_[atom + 2]; });
    most_ = *std::max_element(starts_.begin(), starts_.end());
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    links_ = assembly.template scratch<Link>(starts_.back());
    for_each_link(cutoff, [&](int atom, const Link& link) { links_[starts_[atom + 1]++] = link; });

    types_ = assembly.template scratch<int>(most_ + Neighbourhood::padding);
    for (auto& column : columns_) column = assembly.template scratch<double>(types_.size());
  }

  std::size_t most() const { return most_; }

  /// How many atoms this one stands for: none if another stands for it.
  double weight(int atom) const {
    if (!one_for_all_) return 1;
    const Site& site = topology_.sites[topology_.site_of[atom]];
    return site.atom == atom ? site.count : 0;
  }

  std::span<const Link> links(int atom) const {
    return links_.subspan(starts_[atom], starts_[atom + 1] - starts_[atom]);
  }

  /// Valid until the next call.
  Neighbourhood plain(int atom) {
    const Mat3 cell = value_of(state_.cell);
    int count = 0;
    for (const Link& link : links(atom)) {
      const AtomPair& pair = *link.pair;
      const Vec3 forward = value_of(state_.positions[pair.second]) -
                           value_of(state_.positions[pair.first]) +
                           pair.image.cast<double>() * cell;
      const Vec3 bond = link.reversed ? -forward : forward;
      for (std::size_t axis = 0; axis < 3; ++axis) columns_[axis][count] = bond[axis];
      columns_[3][count] = value_of(geometry_.distances[link.shell]);
      types_[count++] = topology_.types[link.neighbour()];
    }
    const auto& [x, y, z, r] = columns_;
    return {count, types_.data(), x.data(), y.data(), z.data(), r.data()};
  }

  Vector3<T> vector(const Link& link) const {
    const Vector3<T> forward =
        link.leads ? geometry_.bonds[link.shell] : bond_vector(state_, *link.pair);
    return link.reversed ? -forward : forward;
  }

 private:
  template <class Visit>
  void for_each_link(double cutoff, Visit visit) const {
    for (int s = 0; s < std::ssize(geometry_.shells); ++s) {
      if (value_of(geometry_.distances[s]) >= cutoff) continue;
      const auto pairs = topology_.pairs_in(geometry_.shells[s]);
      for (const AtomPair& pair : pairs) {
        const bool leads = &pair == pairs.data();
        if (weight(pair.first) > 0) visit(pair.first, Link{&pair, s, false, leads});
        if (weight(pair.second) > 0) visit(pair.second, Link{&pair, s, true, leads});
      }
    }
  }

  const Topology& topology_;
  const Geometry<T>& geometry_;
  const State<T>& state_;
  bool one_for_all_;
  std::span<std::size_t> starts_;
  std::span<Link> links_;
  std::size_t most_ = 0;
  std::span<int> types_;
  std::array<std::span<double>, 4> columns_;
};

}  // namespace

template <class T>
void add_site_energies(Assembly<T>& assembly, double cutoff, SiteEnergy<T>& energy) {
  const std::vector<int>& types = assembly.topology().types;
  const bool wants_hessian = assembly.order() == Order::hessian;
  Derivatives<T>& result = assembly.result();
  Neighbourhoods<T> neighbourhoods(assembly, cutoff);
  SiteHessian<T> hessian(assembly, wants_hessian ? neighbourhoods.most() : 0);
  const auto chosen = assembly.template scratch<int>(neighbourhoods.most());
  const auto vectors = assembly.template scratch<Vector3<T>>(neighbourhoods.most());
  const auto room = assembly.template scratch<SiteBond<T>>(neighbourhoods.most());
  std::array<T, 6> virial{};

  for (int atom = 0; atom < std::ssize(types); ++atom) {
    const double weight = neighbourhoods.weight(atom);
    if (weight == 0) continue;
    const auto links = neighbourhoods.links(atom);
    const int count = energy.choose(types[atom], neighbourhoods.plain(atom), chosen.data());
    const auto bonds = room.first(count);
    for (int b = 0; b < count; ++b) {
      const Link& link = links[chosen[b]];
      vectors[b] = neighbourhoods.vector(link);
      bonds[b].type = types[link.neighbour()];
      bonds[b].shell = link.shell;
      bonds[b].set(vectors[b], assembly.geometry().distances[link.shell]);
    }
    result.energy += weight * energy.evaluate(types[atom], bonds);
    if (assembly.order() == Order::energy) continue;

    hessian.begin_site();
    for (int b = 0; b < count; ++b) {
      const int neighbour = links[chosen[b]].neighbour();
      const Vector3<T> bond_gradient = weight * bonds[b].gradient();
      result.position_gradient[neighbour] += bond_gradient;
      result.position_gradient[atom] -= bond_gradient;
      // A site's energy does not change as it turns, so its virial is symmetric.
      for (std::size_t v = 0; v < 6; ++v) {
        virial[v] += bond_gradient[voigt_axes[v][0]] * vectors[b][voigt_axes[v][1]];
      }
      if (wants_hessian) hessian.add_bond(b, vectors[b], atom, neighbour);
    }
    if (wants_hessian) hessian.finish_site(energy, types[atom], bonds, weight);
  }
  for (std::size_t v = 0; v < 6; ++v) {
    const auto [i, j] = voigt_axes[v];
    result.virial[i][j] += virial[v];
    if (i != j) result.virial[j][i] += virial[v];
  }
}

template void add_site_energies(Assembly<double>&, double, SiteEnergy<double>&);
template void add_site_energies(Assembly<Dual>&, double, SiteEnergy<Dual>&);

}  // namespace bornfit
