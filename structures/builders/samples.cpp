#include "structures/builders/samples.hpp"

#include <algorithm>

#include "structures/crystal/elements.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/sphere.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

/// Å. Only a start for the dynamics. Multiple bonds are shorter than two covalent radii.
double molecule_length(const std::string& element) {
  for (const auto& [known, length] : {std::pair{"H", 0.74}, {"N", 1.10}, {"O", 1.21}}) {
    if (element == known) return length;
  }
  return 2 * covalent_radius(element);
}

void add_gas(Structure& sample, const ParticleOptions& options) {
  const std::string element = gas_element(options.gas);
  const bool molecular = options.gas.ends_with('2');
  const double half_bond = molecular ? molecule_length(element) / 2 : 0;
  const double box = sample.cell[0].x;
  const double inner = options.diameter / 2 + options.gap;
  const double atoms = options.density * (sample.volume() - sphere_volume(inner));
  require_atom_count(atoms, "--density or --box");

  // No two molecules start with atoms closer than this, Å.
  constexpr double apart = 2.6;
  AtomFinder taken(sample.cell, sample.periodic, apart + 2 * half_bond);
  Random random(options.seed);
  const long molecules = std::lround(molecular ? atoms / 2 : atoms);
  for (long placed = 0, tries = 0; placed < molecules; ++tries) {
    if (tries > 100 * molecules + 1000) {
      throw InputError(
          "--density {}: that is denser than a gas; it is in atoms per Å³, where "
          "oxygen at 1 atm and 300 K has 0.00005",
          options.density);
    }
    const Vec3 centre = box * Vec3{random.uniform(), random.uniform(), random.uniform()};
    if (norm(centre - Vec3{box, box, box} / 2) < inner + half_bond || taken.find(centre)) continue;
    taken.add(centre);
    ++placed;
    const Vec3 arm = (options.bond > 0 ? options.bond / 2 : half_bond) * random_direction(random);
    sample.positions.push_back(centre + arm);
    if (molecular) sample.positions.push_back(centre - arm);
  }
  sample.elements.resize(sample.positions.size(), element);
}

}  // namespace

double mean_spacing(const Structure& structure) {
  return std::cbrt(structure.volume() / static_cast<double>(structure.size()));
}

Vec3 random_direction(Random& random) {
  const Vec3 vector{random.normal(), random.normal(), random.normal()};
  return vector / norm(vector);
}

void require_atom_count(double atoms, std::string_view option) {
  if (atoms <= limits::atoms) return;
  throw InputError("the sample would have {:.3g} atoms, and the limit is {}; lower {}", atoms,
                   limits::atoms, option);
}

void for_each_site_within(const Structure& crystal, const Vec3& centre, double radius,
                          const std::function<void(std::size_t, const Vec3&)>& visit) {
  const Vec3 widths = cell_widths(crystal.cell);
  const auto reach = [&](std::size_t axis) { return static_cast<int>(radius / widths[axis]) + 1; };
  for (std::size_t atom = 0; atom < crystal.size(); ++atom) {
    Vec3 nearest = crystal.positions[atom] - centre;
    nearest -= rounded(to_fractional(crystal.cell, nearest).value).cast<double>() * crystal.cell;
    IntVec3 image;
    for (image.x = -reach(0); image.x <= reach(0); ++image.x) {
      for (image.y = -reach(1); image.y <= reach(1); ++image.y) {
        for (image.z = -reach(2); image.z <= reach(2); ++image.z) {
          const Vec3 offset = nearest + image.cast<double>() * crystal.cell;
          if (dot(offset, offset) <= radius * radius) visit(atom, offset);
        }
      }
    }
  }
}

IntVec3 copies_for(const Structure& cell, int atoms) {
  const Vec3 widths = cell_widths(cell.cell);
  const auto miss = [&](const IntVec3& copies) {
    const double count = static_cast<double>(cell.size()) * copies.x * copies.y * copies.z;
    return std::abs(std::log(count / atoms));
  };
  // Widen the narrowest direction, and those equal to it, for as long as that comes nearer.
  for (IntVec3 copies{1, 1, 1};;) {
    const double narrowest =
        std::min({copies.x * widths.x, copies.y * widths.y, copies.z * widths.z});
    IntVec3 next = copies;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (copies[axis] * widths[axis] < 1.001 * narrowest) ++next[axis];
    }
    if (miss(next) >= miss(copies)) return copies;
    copies = next;
  }
}

std::vector<Solute> parse_solutes(std::string_view text, std::string_view place) {
  std::vector<Solute> solutes;
  double total = 0;
  for (const std::string_view item : split(text, ',')) {
    const auto parts = split(item, ':');
    const auto percent = parts.size() == 2 ? parse_number(trim(parts[1])) : std::nullopt;
    if (!percent || *percent < 0) {
      throw InputError("{}: cannot read \"{}\"; give elements with percentages, as in Mg:1,Si:0.5",
                       place, excerpt(item));
    }
    solutes.push_back({element_symbol(trim(parts[0]), place), *percent});
    total += *percent;
  }
  if (total > 100 + 1e-9) throw InputError("{}: the percentages sum to {}, over 100", place, total);
  return solutes;
}

Structure random_alloy(Structure structure, const std::string& host,
                       const std::vector<Solute>& solutes, bool by_weight, std::uint64_t seed) {
  std::vector<std::size_t> sites;
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    if (structure.elements[atom] == host) sites.push_back(atom);
  }
  if (sites.empty()) throw InputError("--host: {} has no {}", formula(structure), host);

  const auto amount = [&](const std::string& element, double percent) {
    return by_weight ? percent / atomic_mass(element) : percent;
  };
  double total = amount(host, 100);
  for (const Solute& solute : solutes) {
    total += amount(solute.element, solute.percent) - amount(host, solute.percent);
  }
  const double per_amount = static_cast<double>(sites.size()) / total;
  Random random(seed);
  for (const Solute& solute : solutes) {
    const long count = std::lround(per_amount * amount(solute.element, solute.percent));
    if (count == 0 && solute.percent > 0) {
      throw InputError("{}% of {} is less than one atom here; raise --atoms", solute.percent,
                       solute.element);
    }
    for (long placed = 0; placed < count && !sites.empty(); ++placed) {
      std::swap(sites[random.index(sites.size())], sites.back());
      structure.elements[sites.back()] = solute.element;
      sites.pop_back();
    }
  }
  structure.charges.clear();
  return structure;
}

std::string gas_element(std::string_view gas) {
  if (gas.ends_with('2')) gas.remove_suffix(1);
  return element_symbol(gas, "--gas");
}

Structure make_nanoparticle(const Structure& crystal, const ParticleOptions& options) {
  if (!crystal.fully_periodic()) {
    throw InputError("{} is not periodic; a particle is cut from a crystal", formula(crystal));
  }
  const double box = options.box > 0 ? options.box : options.diameter + 20;
  if (box < options.diameter + 2 * options.gap) {
    throw InputError("--box {}: a particle of {} Å needs at least {} Å", box, options.diameter,
                     options.diameter + 2 * options.gap);
  }
  require_atom_count(sphere_volume(options.diameter / 2 / mean_spacing(crystal)), "--diameter");
  Structure sample;
  sample.cell = box * Mat3::identity();
  for_each_site_within(crystal, crystal.positions[0], options.diameter / 2,
                       [&](std::size_t atom, const Vec3& offset) {
                         sample.elements.push_back(crystal.elements[atom]);
                         sample.positions.push_back(Vec3{box, box, box} / 2 + offset);
                       });
  add_gas(sample, options);
  return wrapped(std::move(sample));
}

}  // namespace bornfit
