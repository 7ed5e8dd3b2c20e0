#pragma once

#include "structures/builders/polycrystal.hpp"
#include "structures/builders/samples.hpp"
#include "support/io/options.hpp"

// The options that `build` and `simulate` share.
namespace bornfit {

inline void declare_polycrystal(Options& arguments, PolycrystalOptions& options,
                                std::string& second) {
  arguments.allow("--box", &options.box, "The edge of the periodic cube, Å", 5, 1e4);
  arguments.allow("--grains", &options.grains, "The number of grains", 1, 1000);
  arguments.allow("--spread", &options.spread, "Relative spread of their diameters", 0, 0.35);
  arguments.allow("--second", &second, "The STRUCTURE of a second phase");
  arguments.allow("--fraction", &options.fraction, "Its fraction of the volume", 0.01, 0.99);
}

inline void declare_particle(Options& arguments, ParticleOptions& options) {
  arguments.allow("--diameter", &options.diameter, "Of the particle, Å", 5, 1e4);
  arguments.allow("--gas", &options.gas, "O2 (the default) for molecules, O for atoms");
  arguments.allow("--density", &options.density, "Of the gas, atoms per Å³", 0, 1);
  arguments.allow("--box", &options.box, "The edge of the cube, Å; 0 for 20 more than the particle",
                  0, 1e5);
}

}  // namespace bornfit
