// The proof that EAM tables, as LAMMPS reads them, equal the functions that they were made from.

#include "lib/engine/kernels/radial_table.hpp"
#include "lib/formats/lammps/eam_table.hpp"

namespace bornfit {
namespace {

/// eV for each atom, and eV/Å for each bond.
constexpr double energy_tolerance = 5e-5;
constexpr double force_tolerance = 5e-4;

/// An atom with neighbours of one type at √1, √2, ... times a distance.
struct Probe {
  const char* name;
  std::span<const double> shells;
  /// The density that the atom has besides.
  double background = 0;
};
constexpr std::array<double, 1> one_neighbour{1}, three_neighbours{3};
constexpr std::array<Probe, 3> probes{
    {{"dimer", one_neighbour}, {"adatom", three_neighbours}, {"crystal", fcc_shells}}};

/// The atom's energy, its slope in the distance for each nearest neighbour, and its density.
struct Probed {
  double energy = 0, force = 0, density = 0;

  /// Adds F(Σ ρ) + ½ Σ φ, from the three functions.
  template <class Embedding, class Density, class Pair>
  void add(const Probe& probe, double bond, double cutoff, Embedding embedding, Density density_at,
           Pair pair_at) {
    double sum = probe.background, sum_slope = 0, slope = 0;
    for (std::size_t n = 0; n < probe.shells.size(); ++n) {
      const double ratio = std::sqrt(static_cast<double>(n + 1));
      if (ratio * bond >= cutoff) break;
      const Jet<double> rho = density_at(ratio * bond), phi = pair_at(ratio * bond);
      sum += probe.shells[n] * rho.value;
      sum_slope += probe.shells[n] * ratio * rho.first;
      energy += probe.shells[n] * phi.value / 2;
      slope += probe.shells[n] * ratio * phi.first / 2;
    }
    const Jet<double> embedded = embedding(sum);
    energy += embedded.value;
    force += 2 * (slope + embedded.first * sum_slope) / probe.shells[0];
    density = sum;
  }
};

class PairProof {
 public:
  PairProof(const Potential& potential, const EamFunctions& functions,
            const std::vector<EamFile>& files, int host, int neighbour, Rounding allowed)
      : potential_(potential),
        functions_(functions),
        files_(files),
        host_(host),
        neighbour_(neighbour),
        allowed_(allowed),
        pairs_(pair_functions(functions, host, neighbour)),
        densities_(density_functions(functions, host, neighbour)) {}

  /// A table is furthest out between its points, so each interval is tried there.
  std::optional<EamDifference> run(const Probe& probe) const {
    const std::string &host = potential_.elements()[host_],
                      &neighbour = potential_.elements()[neighbour_];
    const double step = files_[0].pairs[0].step * (probe.shells.size() > 1 ? 5.03 : 1);
    const double longest = std::ranges::max(files_, {}, &EamFile::cutoff).cutoff;
    const double shortest = tightest_probe * usual_bond(potential_, host_, neighbour_);
    for (auto k = static_cast<long>(longest / step); static_cast<double>(k) * step > shortest;
         --k) {
      const double bond = (static_cast<double>(k) + 0.37) * step;
      const Probed ours = exact(probe, bond), theirs = tabulated(probe, bond);
      const bool same_energy =
          std::abs(ours.energy - theirs.energy) <= energy_tolerance + 1e-7 * std::abs(ours.energy);
      if (same_energy && force_is_near(probe, bond, ours.force, theirs.force)) continue;
      return EamDifference{
          fmt::format(
              "in the {} of {} among {} at {:.4f} Å, the {} would be {:.5g} {} in place of {:.5g}",
              probe.name, host, neighbour, bond, same_energy ? "force" : "energy",
              same_energy ? theirs.force : theirs.energy, same_energy ? "eV/Å" : "eV/atom",
              same_energy ? ours.force : ours.energy),
          ours.density};
    }
    return std::nullopt;
  }

  /// The density in a close-packed crystal, whose bonds are `scale` times the sum of the radii.
  double packed(double scale) const {
    const double bond = scale * usual_bond(potential_, host_, neighbour_);
    return densities_.empty() ? 0 : packed_density(*densities_[0], potential_.values(), bond);
  }

 private:
  /// Where the force itself jumps, as at a kink, a table rounds that off over a few of its points.
  bool force_is_near(const Probe& probe, double bond, double ours, double theirs) const {
    const double tolerance = force_tolerance + 1e-5 * std::abs(ours);
    if (std::abs(ours - theirs) <= tolerance) return true;
    const double step = files_[0].pairs[0].step;
    // A density that ends with a slope puts such a jump into every structure, so it must be
    // small, and is worth a finer table.
    for (const Function* density : densities_) {
      const double end = density->cutoff(potential_.values());
      if (std::abs(bond - end) > 2 * step || end > files_[0].cutoff - step) continue;
      const double kink = density->at(potential_.values(), end * (1 - 1e-12)).first;
      if (std::abs(kink) * embedding_slope() >
          (allowed_ == Rounding::of_jumps ? force_tolerance : harmless_kink))
        return false;
    }
    return std::abs(ours - theirs) <= tolerance + 3 * unevenness(probe, bond, step);
  }

  /// How much the rises of the force differ over ten steps about this bond. To tell jumps from
  /// bends it closes in on the oddest rise: a jump stays as large, and a bend fades.
  double unevenness(const Probe& probe, double bond, double step) const {
    for (int zooms = allowed_ == Rounding::of_jumps ? 4 : 0;; --zooms) {
      std::array<double, 11> forces{};
      for (int k = 0; k <= 10; ++k) forces[k] = exact(probe, bond + (k - 5) * step).force;
      std::array<double, 10> excess{};
      for (int k = 0; k < 10; ++k)
        excess[k] = forces[k + 1] - forces[k] - (forces[10] - forces[0]) / 10;
      const auto [least, most] = std::ranges::minmax_element(excess);
      if (zooms == 0) return *most - *least;
      bond += (static_cast<double>((*most > -*least ? most : least) - excess.begin()) - 4.5) * step;
      step /= 3;
    }
  }

  Jet<double> embedding(double density) const {
    const bool embeds = functions_.embedding != nullptr && (*functions_.embedding)[host_];
    return embeds ? (*functions_.embedding)[host_]->at(potential_.values(), density)
                  : Jet<double>{};
  }

  /// The greater |dF/dρ| of a crystal and of its surface.
  double embedding_slope() const {
    return std::max(std::abs(embedding(packed(1)).first), std::abs(embedding(packed(1) / 2).first));
  }

  Probed exact(const Probe& probe, double bond) const {
    const auto sum = [&](const std::vector<const Function*>& list) {
      return [&](double r) {
        Jet<double> total;
        for (const Function* function : list) total += function->at(potential_.values(), r);
        return total;
      };
    };
    Probed result;
    result.add(
        probe, bond, std::numeric_limits<double>::infinity(),
        [&](double density) { return embedding(density); }, sum(densities_), sum(pairs_));
    return result;
  }

  Probed tabulated(const Probe& probe, double bond) const {
    const std::size_t pair = host_ * potential_.elements().size() + neighbour_;
    Probed result;
    for (const EamFile& file : files_) {
      result.add(
          probe, bond, file.cutoff,
          [&](double density) { return file.embeddings[host_].at(density); },
          [&](double r) { return file.densities[pair].at(r); },
          [&](double r) { return file.pairs[pair].at(r) / Jet<double>::variable(r); });
    }
    return result;
  }

  const Potential& potential_;
  const EamFunctions& functions_;
  const std::vector<EamFile>& files_;
  int host_, neighbour_;
  Rounding allowed_;
  std::vector<const Function*> pairs_, densities_;
};

}  // namespace

std::optional<EamDifference> find_difference(const Potential& potential,
                                             const EamFunctions& functions,
                                             const std::vector<EamFile>& files, Rounding allowed) {
  const auto count = static_cast<int>(potential.elements().size());
  const auto proof = [&](int k) {
    return PairProof(potential, functions, files, k / count, k % count, allowed);
  };
  for (const Probe& probe : probes) {
    for (int k = 0; k < count * count; ++k) {
      if (auto difference = proof(k).run(probe)) return difference;
    }
  }
  // In a crystal, dF/dρ can make a bend of the density count for more than it does in a dimer.
  for (int k = 0; allowed == Rounding::of_jumps && k < count * count; ++k) {
    const PairProof pair = proof(k);
    if (auto difference = pair.run({"crystal", one_neighbour, pair.packed(0.9)})) return difference;
  }
  return std::nullopt;
}

}  // namespace bornfit
