#pragma once

#include "fitters/objective/target.hpp"
#include "lib/analysis/check.hpp"
#include "support/io/options.hpp"

namespace bornfit {

/// Several potentials side by side. Each list of values is in the order of the potentials.
struct Comparison {
  std::vector<std::string> names;

  struct Row {
    std::string structure, property, label, unit;
    /// What was measured or asked for, if anything, and by whom.
    std::optional<double> reference;
    std::string source;
    /// NaN where a potential gives none.
    std::vector<double> values;
  };
  std::vector<Row> rows;

  /// Root-mean-square errors on DFT data, with each potential's best offsets: eV per atom, eV/Å
  /// and GPa. Empty without data.
  struct DataErrors {
    std::optional<double> energy, force, stress;
  };
  std::vector<DataErrors> data;

  std::vector<Verdict> verdicts;

  /// Of |value / reference − 1| over the rows that have a reference, in per cent. A value that
  /// is missing counts as 100. None if there is no reference.
  std::optional<double> mean_error(std::size_t potential) const;
};

/// The elements that all the potentials have, in the order of the first.
std::vector<std::string> shared_elements(const std::vector<Potential>& potentials);

/// `compare`, with the files that it writes.
struct CompareJob {
  /// Empty for the usual crystal of each metal that all the potentials have.
  std::vector<std::string> structures;
  /// Files of reference values, in place of the bundled table; and DFT data.
  std::vector<std::string> targets, data;
  int threads = 0;
  std::string out;

  void declare(Options& arguments);
  Comparison run(const std::vector<Potential>& potentials) const;
};

/// What `compare` prints, what it prints with --json, and its report.html.
std::string to_text(const Comparison& comparison);
Json to_json(const Comparison& comparison);
std::string comparison_report(const Comparison& comparison,
                              const std::vector<Potential>& potentials);

}  // namespace bornfit
