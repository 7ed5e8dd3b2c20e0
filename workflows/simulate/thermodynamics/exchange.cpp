#include "workflows/simulate/thermodynamics/exchange.hpp"

#include "lib/engine/kernels/partition.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// Changes one atom at a time, and computes only the site energies that this can change.
class Exchanger {
 public:
  Exchanger(const Potential& potential, const std::array<std::string, 2>& elements)
      : potential_(potential),
        types_{potential.type_of(elements[0]), potential.type_of(elements[1])},
        evaluator_(potential, {std::min(types_[0], types_[1]), std::max(types_[0], types_[1])}) {}

  void set(const Structure& given) {
    const Structure structure = wrapped(given);
    const auto types = mapped(structure.elements,
                              [&](const auto& element) { return potential_.type_of(element); });
    whole_ = partition(structure, types, evaluator_.cutoff(), true, structure.size())[0];
    whole_.place(structure, whole_.cloud.positions);
    evaluator_.evaluate(whole_.cloud, sums_);
    before_ = sums_.energies;
  }

  /// The sites that see the atom are the centres of a smaller cloud, and all else is ghosts.
  double energy_change(int atom) {
    const Cloud& cloud = whole_.cloud;
    const auto is_changed = [&](int index) { return whole_.images[index].atom == atom; };
    const auto neighbours = [&](int centre) {
      return std::span(cloud.neighbours)
          .first(cloud.first_neighbour[centre + 1])
          .subspan(cloud.first_neighbour[centre]);
    };
    std::vector<int> places(cloud.types.size(), -1);
    Cloud part;
    const auto place_of = [&](int index) {
      if (places[index] >= 0) return places[index];
      const int type = cloud.types[index];
      part.positions.push_back(cloud.positions[index]);
      part.types.push_back(is_changed(index) ? types_[0] + types_[1] - type : type);
      return places[index] = static_cast<int>(part.types.size()) - 1;
    };

    std::vector<int> affected;
    double before = 0;
    for (int centre = 0; centre < cloud.centres(); ++centre) {
      if (!is_changed(centre) && std::ranges::none_of(neighbours(centre), is_changed)) continue;
      affected.push_back(centre);
      place_of(centre);
      before += before_[centre];
    }
    for (const int centre : affected) {
      for (const int neighbour : neighbours(centre)) part.neighbours.push_back(place_of(neighbour));
      part.first_neighbour.push_back(static_cast<int>(part.neighbours.size()));
    }
    part.close_lists();
    evaluator_.evaluate(part, sums_);
    return sums_.energy - before;
  }

 private:
  const Potential& potential_;
  std::array<int, 2> types_;
  SiteEvaluator evaluator_;
  Domain whole_;
  CloudSums sums_;
  std::vector<double> before_;
};

double fermi_sum(std::span<const double> works, double shift) {
  double sum = 0;
  for (const double work : works) sum += 1 / (1 + std::exp(std::min(work + shift, 700.0)));
  return sum;
}

/// How many of the changes would be accepted each way, were this their free energy.
std::pair<double, double> accepted(std::span<const double> forward,
                                   std::span<const double> backward, double free_energy) {
  const double shift =
      std::log(static_cast<double>(forward.size()) / static_cast<double>(backward.size())) -
      free_energy;
  return {fermi_sum(forward, shift), fermi_sum(backward, -shift)};
}

}  // namespace

std::vector<double> exchange_energies(const Potential& potential, const Structure& structure,
                                      const std::array<std::string, 2>& elements,
                                      std::span<const int> atoms) {
  Exchanger exchanger(potential, elements);
  exchanger.set(structure);
  return mapped(atoms, [&](int atom) { return exchanger.energy_change(atom); });
}

double acceptance_ratio(std::span<const double> forward, std::span<const double> backward) {
  double low = -500;
  double high = 500;
  while (high - low > 1e-6) {
    const double middle = (low + high) / 2;
    const auto [forwards, backwards] = accepted(forward, backward, middle);
    (forwards > backwards ? high : low) = middle;
  }
  return (low + high) / 2;
}

Estimate exchange_free_energy(const Potential& potential, const std::vector<Structure>& snapshots,
                              const std::array<std::string, 2>& elements, double kelvin) {
  constexpr std::size_t blocks = 10;
  constexpr std::size_t most_atoms = 256;
  constexpr double fewest_accepted = 2;
  const double thermal = units::boltzmann * kelvin;
  // By block of snapshots, and then by the element that is changed.
  std::array<std::array<std::vector<double>, 2>, blocks> works;
  Exchanger exchanger(potential, elements);
  for (std::size_t s = 0; s < snapshots.size(); ++s) {
    const Structure& snapshot = snapshots[s];
    exchanger.set(snapshot);
    const std::size_t stride = (snapshot.size() + most_atoms - 1) / most_atoms;
    for (std::size_t atom = s % stride; atom < snapshot.size(); atom += stride) {
      works[s * blocks / snapshots.size()][snapshot.elements[atom] == elements[0] ? 0 : 1]
          .push_back(exchanger.energy_change(static_cast<int>(atom)) / thermal);
    }
  }
  const auto without = [&](std::size_t left_out) {
    std::array<std::vector<double>, 2> kept;
    for (std::size_t block = 0; block < blocks; ++block) {
      for (std::size_t k = 0; k < 2 && block != left_out; ++k)
        kept[k].insert(kept[k].end(), works[block][k].begin(), works[block][k].end());
    }
    return kept;
  };
  const auto [forward, backward] = without(blocks);
  const double free_energy = acceptance_ratio(forward, backward);
  if (accepted(forward, backward, free_energy).first < fewest_accepted) {
    throw CalculationError(
        "{} and {} are too unlike to take each other's places in {}, so its free energy is not "
        "known; a longer --time may help",
        elements[0], elements[1], formula(snapshots.front()));
  }
  std::vector<double> partial;
  for (std::size_t block = 0; block < blocks; ++block) {
    const auto kept = without(block);
    partial.push_back(thermal * acceptance_ratio(kept[0], kept[1]));
  }
  return {thermal * free_energy, jackknife_error(partial)};
}

}  // namespace bornfit
