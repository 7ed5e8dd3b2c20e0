#include "workflows/simulate/dynamics/oxide_scale.hpp"

#include "structures/builders/samples.hpp"
#include "structures/crystal/elements.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

double shell_volume(double inner, double outer) {
  return 4 * std::numbers::pi / 3 * (std::pow(outer, 3) - std::pow(inner, 3));
}

}  // namespace

OxideScale::OxideScale(std::span<const Frame> frames, std::string gas)
    : gas_(std::move(gas)),
      frames_(static_cast<double>(frames.size())),
      reach_(frames[0].structure.cell[0].x / 2) {
  for (const Frame& frame : frames) add(frame);
}

void OxideScale::add(const Frame& frame) {
  const Structure& structure = frame.structure;
  Vec3 centre;
  double metal = 0;
  double metal_radius = 0;
  for (std::size_t i = 0; i < structure.size(); ++i) {
    if (structure.elements[i] == gas_) continue;
    centre += (structure.positions[i] - centre) / ++metal;
    metal_radius = std::max(metal_radius, covalent_radius(structure.elements[i]));
  }
  const std::size_t first = atoms_.size();
  for (std::size_t i = 0; i < structure.size(); ++i) {
    Vec3 offset = structure.positions[i] - centre;
    for (int axis = 0; axis < 3; ++axis) offset[axis] = std::remainder(offset[axis], 2 * reach_);
    atoms_.push_back({structure.elements[i], norm(offset), frame.extra.empty() ? 0 : frame.extra[i],
                      (offset.x > 0 ? 1 : 0) + (offset.y > 0 ? 2 : 0) + (offset.z > 0 ? 4 : 0)});
  }
  // For Al and O this is the 2.5 Å of Campbell et al.
  for (const AtomPair& pair :
       find_pairs(structure, 4 * (metal_radius + covalent_radius(gas_)) / 3)) {
    if ((structure.elements[pair.first] == gas_) == (structure.elements[pair.second] == gas_)) {
      continue;
    }
    for (const int end : {pair.first, pair.second}) {
      atoms_[first + end].bonds += 1;
      atoms_[first + end].length += norm(pair_vector(structure, pair));
    }
  }
}

double OxideScale::uptake() const {
  const auto bound = [&](const Atom& atom) { return atom.element == gas_ && atom.bonds > 0; };
  return static_cast<double>(std::count_if(atoms_.begin(), atoms_.end(), bound)) / frames_;
}

std::pair<double, double> OxideScale::extent(int left_out) const {
  std::vector<double> cubes;
  for (const Atom& atom : atoms_) {
    if (atom.element != gas_ || atom.bonds == 0 || atom.octant == left_out) continue;
    cubes.push_back(std::pow(atom.radius, 3));
  }
  if (cubes.empty()) return {0, 0};
  std::sort(cubes.begin(), cubes.end());
  const double low = cubes[cubes.size() / 20];
  const double high = cubes[cubes.size() - 1 - cubes.size() / 20];
  const double margin = (high - low) / 18;
  return {std::cbrt(std::max(0.0, low - margin)), std::cbrt(high + margin)};
}

Estimate OxideScale::over_octants(const std::function<double(int)>& statistic) const {
  std::array<double, 8> partial{};
  for (int octant = 0; octant < 8; ++octant) partial[octant] = statistic(octant);
  return {statistic(no_octant), jackknife_error(partial)};
}

Estimate OxideScale::thickness() const {
  return over_octants([&](int left_out) {
    const auto [inner, outer] = extent(left_out);
    return outer - inner;
  });
}

Estimate OxideScale::density() const {
  return over_octants([&](int left_out) {
    const auto [inner, outer] = extent(left_out);
    double mass = 0;
    for (const Atom& atom : atoms_) {
      if (atom.octant == left_out || atom.radius < inner || atom.radius > outer) continue;
      mass += atomic_mass(atom.element) / frames_;
    }
    const double covered = left_out == no_octant ? 1 : 7.0 / 8;
    return units::grams_per_cubic_centimetre * mass / (covered * shell_volume(inner, outer));
  });
}

Estimate OxideScale::ratio(
    const std::function<std::pair<double, double>(const Atom&)>& parts) const {
  return over_octants([&](int left_out) {
    double above = 0;
    double below = 0;
    for (const Atom& atom : atoms_) {
      if (atom.bonds == 0 || atom.octant == left_out) continue;
      const auto [numerator, denominator] = parts(atom);
      above += numerator;
      below += denominator;
    }
    return above / below;
  });
}

Estimate OxideScale::charge(const std::string& element) const {
  return ratio([&](const Atom& atom) {
    return atom.element == element ? std::pair(atom.charge, 1.0) : std::pair(0.0, 0.0);
  });
}

Estimate OxideScale::coordination() const {
  return ratio([&](const Atom& atom) {
    return atom.element != gas_ ? std::pair(atom.bonds, 1.0) : std::pair(0.0, 0.0);
  });
}

Estimate OxideScale::bond_length() const {
  return ratio([](const Atom& atom) { return std::pair(atom.length, atom.bonds); });
}

OxideScale::Profile OxideScale::profile(const std::string& element) const {
  // Narrower shells would resolve single layers of atoms.
  const double width = std::max(2.0, reach_ / 80);
  const auto bins = static_cast<std::size_t>(reach_ / width);
  Profile result{evenly(width / 2, (static_cast<double>(bins) - 0.5) * width, bins),
                 std::vector<double>(bins), std::vector<double>(bins)};
  for (const Atom& atom : atoms_) {
    const auto bin = static_cast<std::size_t>(atom.radius / width);
    if (atom.element != element || bin >= bins) continue;
    result.charges[bin] += (atom.charge - result.charges[bin]) / ++result.densities[bin];
  }
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const double radius = result.radii[bin];
    result.densities[bin] /= frames_ * shell_volume(radius - width / 2, radius + width / 2);
  }
  return result;
}

}  // namespace bornfit
