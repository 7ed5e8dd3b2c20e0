#pragma once

#include "lib/analysis/check.hpp"
#include "lib/analysis/predict.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/io/options.hpp"

namespace bornfit {

/// `predict`, with the files that it writes.
struct PredictJob {
  PredictOptions options{.threads = 0};
  /// A folder for the report, structures and curves; empty for none.
  std::string out;

  void declare(Options& arguments);
  Prediction run(const Potential& potential, const Crystal& crystal) const;
};

/// `check`, with its anneals and the files that it writes.
struct CheckJob {
  /// STRUCTURE arguments; empty for the usual crystals of the potential's elements.
  std::vector<std::string> structures;
  /// Files and folders of DFT data.
  std::vector<std::string> data;
  /// Of the anneals; 0 for none.
  double kelvin = 0;
  int threads = 0;
  std::string out;

  void declare(Options& arguments);
  Verdict run(const Potential& potential) const;
};

/// The structures that the check found too low in energy, as rival-N.xyz.
FileSet rival_files(const Verdict& verdict);

/// `export`. It moves aside only an earlier export that is in the way. Returns the paths written.
std::vector<std::filesystem::path> export_to_folder(const Potential& potential,
                                                    const std::string& format,
                                                    const std::filesystem::path& folder);

}  // namespace bornfit
