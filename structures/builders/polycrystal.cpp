#include "structures/builders/polycrystal.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "structures/builders/samples.hpp"
#include "structures/builders/tessellation.hpp"
#include "structures/crystal/elements.hpp"
#include "support/error.hpp"

namespace bornfit {
namespace {

/// Atoms overlap below this part of their usual distance.
constexpr double closest_approach = 0.7;

/// Volume fractions that sum to `total`. The logarithms of the diameters are normal deviates,
/// scaled so that even a few of them have the spread that was asked for.
std::vector<double> log_normal_shares(int count, double total, double spread, Random& random) {
  std::vector<double> shares(count);
  for (double& share : shares) share = random.normal();
  const double mean = std::accumulate(shares.begin(), shares.end(), 0.0) / count;
  double variance = 0;
  for (const double share : shares) variance += (share - mean) * (share - mean) / count;
  for (double& share : shares) {
    share = count == 1 ? 1 : std::exp(3 * spread * (share - mean) / std::sqrt(variance));
  }
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share *= total / sum;
  return shares;
}

/// Uniform over all rotations.
Mat3 random_rotation(Random& random) {
  const Vec3 x = random_direction(random);
  Vec3 z = cross(x, random_direction(random));
  z = z / norm(z);
  return Mat3::from_rows(x, cross(z, x), z);
}

/// The shortest distance at which two elements meet in the phases, or else their covalent bond.
class UsualDistances {
 public:
  explicit UsualDistances(const std::vector<Structure>& phases) {
    for (const Structure& phase : phases) {
      for (const auto& [a, unused] : composition(phase)) elements_.push_back(a);
      for (const AtomPair& pair : find_pairs(phase, 2 * mean_spacing(phase))) {
        const double distance = norm(pair_vector(phase, pair));
        const std::string name = key(phase.elements[pair.first], phase.elements[pair.second]);
        double& known = shortest_.try_emplace(name, distance).first->second;
        known = std::min(known, distance);
      }
    }
  }

  double between(const std::string& a, const std::string& b) const {
    const auto found = shortest_.find(key(a, b));
    return found != shortest_.end() ? found->second : covalent_radius(a) + covalent_radius(b);
  }

  double longest() const {
    double result = 0;
    for (const std::string& a : elements_) {
      for (const std::string& b : elements_) result = std::max(result, between(a, b));
    }
    return result;
  }

 private:
  static std::string key(const std::string& a, const std::string& b) {
    return std::min(a, b) + "-" + std::max(a, b);
  }

  std::vector<std::string> elements_;
  std::map<std::string, double> shortest_;
};

/// The atoms of all grains, before any is removed.
struct Filling {
  Structure structure;
  std::vector<int> grain_of;
  /// How far inside its grain each lies, Å.
  std::vector<double> depths;
  std::vector<bool> kept;
};

void remove_overlaps(Filling& filling, const UsualDistances& usual) {
  const Structure& structure = filling.structure;
  for (const AtomPair& pair : find_pairs(structure, closest_approach * usual.longest())) {
    if (!filling.kept[pair.first] || !filling.kept[pair.second]) continue;
    const double least = closest_approach * usual.between(structure.elements[pair.first],
                                                          structure.elements[pair.second]);
    if (norm(pair_vector(structure, pair)) >= least) continue;
    const bool first_is_outer = filling.depths[pair.first] < filling.depths[pair.second];
    filling.kept[first_is_outer ? pair.first : pair.second] = false;
  }
}

void keep_whole_formulas(Filling& filling, int grain, const Structure& phase) {
  std::map<std::string, std::vector<std::size_t>> members;
  const auto [begin, end] =
      std::equal_range(filling.grain_of.begin(), filling.grain_of.end(), grain);
  for (auto place = begin; place != end; ++place) {
    const std::size_t atom = place - filling.grain_of.begin();
    if (filling.kept[atom]) members[filling.structure.elements[atom]].push_back(atom);
  }
  const int per_cell = formula_units(phase);
  std::size_t units = filling.kept.size();
  for (const auto& [element, count] : composition(phase)) {
    units = std::min(units, members[element].size() / (count / per_cell));
  }
  for (const auto& [element, count] : composition(phase)) {
    std::vector<std::size_t>& atoms = members[element];
    std::ranges::stable_sort(atoms, std::greater{},
                             [&](auto atom) { return filling.depths[atom]; });
    for (std::size_t k = units * (count / per_cell); k < atoms.size(); ++k) {
      filling.kept[atoms[k]] = false;
    }
  }
}

void check(const std::vector<Structure>& phases, const PolycrystalOptions& options) {
  if (phases.size() == 2 && options.grains < 2) {
    throw InputError("two phases need at least two grains; raise --grains");
  }
  for (const Structure& phase : phases) {
    if (!phase.fully_periodic()) {
      throw InputError("{} is not periodic; grains are cut from a crystal", formula(phase));
    }
    const double atoms = std::pow(options.box / mean_spacing(phase), 3);
    require_atom_count(atoms, "--box");
    if (atoms < 30.0 * options.grains) {
      throw InputError(
          "a box of {} Å leaves {:.0f} atoms for each of {} grains; raise --box (in Å) "
          "or lower --grains",
          options.box, atoms / options.grains, options.grains);
    }
  }
}

}  // namespace

double Polycrystal::mean_diameter() const {
  double sum = 0;
  for (const Grain& grain : grains) sum += grain.diameter;
  return sum / static_cast<double>(grains.size());
}

double Polycrystal::volume_fraction(int phase) const {
  double sum = 0;
  for (const Grain& grain : grains) sum += grain.phase == phase ? grain.share : 0;
  return sum;
}

Polycrystal make_polycrystal(const std::vector<Structure>& phases,
                             const PolycrystalOptions& options) {
  check(phases, options);
  Random random(options.seed);
  const double fraction = phases.size() == 2 ? options.fraction : 0;
  const int second = phases.size() == 2
                         ? std::clamp(static_cast<int>(std::lround(fraction * options.grains)), 1,
                                      options.grains - 1)
                         : 0;
  const int first = options.grains - second;
  std::vector<double> shares = log_normal_shares(first, 1 - fraction, options.spread, random);
  if (second > 0) {
    const std::vector<double> more = log_normal_shares(second, fraction, options.spread, random);
    shares.insert(shares.end(), more.begin(), more.end());
  }
  const Tessellation tessellation(options.box, shares, random);

  Polycrystal result;
  result.structure.cell = options.box * Mat3::identity();
  Filling filling{result.structure};
  for (int grain = 0; grain < options.grains; ++grain) {
    const Tessellation::Cell& cell = tessellation.cells()[grain];
    const int phase = grain < first ? 0 : 1;
    result.grains.push_back(
        {phase, cell.share, options.box * std::cbrt(6 * cell.share / std::numbers::pi)});
    const Structure turned = deformed(phases[phase], random_rotation(random));
    const Vec3 origin = Vec3{random.uniform(), random.uniform(), random.uniform()} * turned.cell;
    for_each_site_within(turned, origin, cell.reach, [&](std::size_t atom, const Vec3& offset) {
      const double depth = tessellation.depth(grain, offset);
      if (depth < 0) return;
      filling.structure.elements.push_back(turned.elements[atom]);
      filling.structure.positions.push_back(cell.centre + offset);
      filling.grain_of.push_back(grain);
      filling.depths.push_back(depth);
    });
  }

  filling.structure = wrapped(std::move(filling.structure));
  filling.kept.assign(filling.structure.size(), true);
  remove_overlaps(filling, UsualDistances(phases));
  for (int grain = 0; grain < options.grains; ++grain) {
    keep_whole_formulas(filling, grain, phases[result.grains[grain].phase]);
  }
  for (std::size_t atom = 0; atom < filling.kept.size(); ++atom) {
    if (!filling.kept[atom]) continue;
    result.structure.elements.push_back(filling.structure.elements[atom]);
    result.structure.positions.push_back(filling.structure.positions[atom]);
    result.grain_of.push_back(filling.grain_of[atom]);
  }
  return result;
}

}  // namespace bornfit
