#pragma once

#include <functional>

#include "structures/crystal/neighbours.hpp"
#include "support/random.hpp"

// Samples for molecular dynamics. Errors name the command line's options.
namespace bornfit {

/// The cube root of the volume per atom, Å.
double mean_spacing(const Structure& structure);

/// A unit vector, uniform over the sphere.
Vec3 random_direction(Random& random);

/// Throws an InputError that blames `option` if a sample would have too many atoms.
void require_atom_count(double atoms, std::string_view option);

/// Calls visit(atom, position − centre) for each atom of the endless crystal within `radius`.
void for_each_site_within(const Structure& crystal, const Vec3& centre, double radius,
                          const std::function<void(std::size_t, const Vec3&)>& visit);

/// The copies of a cell that make a block about as wide each way, of about `atoms` atoms.
IntVec3 copies_for(const Structure& cell, int atoms);

/// An element's part of an alloy.
struct Solute {
  std::string element;
  double percent = 0;
};

/// "Mg:1,Si:0.5". Errors start with `place`.
std::vector<Solute> parse_solutes(std::string_view text, std::string_view place);

/// Puts solutes on sites of the element `host`, chosen at random. Their numbers are the whole ones
/// nearest to the percentages, which are of those sites: by number, or else by weight.
Structure random_alloy(Structure structure, const std::string& host,
                       const std::vector<Solute>& solutes, bool by_weight, std::uint64_t seed);

struct ParticleOptions {
  /// Å.
  double diameter = 20;
  /// An element, or one followed by 2 for molecules: "O2".
  std::string gas = "O2";
  /// Of the gas, atoms per Å³.
  double density = 0.002;
  /// The edge of the periodic cube, Å; zero for 20 Å more than the diameter.
  double box = 0;
  /// Between the particle and the nearest gas, Å.
  double gap = 3;
  std::uint64_t seed = 1;
  /// The length of a gas molecule, Å; zero for the measured one.
  double bond = 0;
};

/// A sphere cut from a crystal at the centre of a periodic cube of gas. Its atoms come first.
Structure make_nanoparticle(const Structure& crystal, const ParticleOptions& options);

/// The element of ParticleOptions::gas.
std::string gas_element(std::string_view gas);

}  // namespace bornfit
