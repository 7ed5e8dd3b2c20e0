#pragma once

#include "lib/engine/interface/potential.hpp"
#include "support/io/options.hpp"

namespace bornfit {

/// Picks from a trajectory the frames that are most worth computing by DFT: docs/ace.md.
struct SelectJob {
  std::string trajectory;
  int count = 10;
  /// The fewest frames from one pick to the next. With 0, a quarter of an even spacing.
  int apart = 0;
  /// eV/Å. A frame that is more uncertain than this has left all that is physical. If it is
  /// infinite, the frames set it.
  double limit = std::numeric_limits<double>::infinity();
  int threads = 0;
  /// A file for the picks, as extended XYZ.
  std::string out;

  struct Pick {
    /// From 1.
    std::size_t frame = 0;
    Structure structure;
    /// By atom, eV/Å.
    std::vector<double> uncertainties;
  };
  struct Result {
    /// By frame: that of its most uncertain atom.
    std::vector<double> uncertainties;
    /// The most uncertain first.
    std::vector<Pick> picks;
    /// The frames, from 1, that have blown up or are beyond the limit.
    std::vector<long> passed_over;
  };

  void declare(Options& options);
  Result run(const Potential& potential) const;
};

Json to_json(const SelectJob::Result& result);
std::string to_text(const SelectJob::Result& result);

}  // namespace bornfit
