#pragma once

#include "lib/formats/potential_file.hpp"

namespace bornfit {

/// Gathers what LAMMPS needs, and writes potential.in with its files. Atom types
/// follow the potential's elements, which are in alphabetical order.
class LammpsExport {
 public:
  explicit LammpsExport(const Potential& potential) : potential_(potential) {}

  const Potential& potential() const { return potential_; }

  struct PairStyle {
    /// "coul/long", and what follows it in pair_style.
    std::string name, arguments;
    /// Each pair_coeff: the types ("* *"), and what follows the style's name.
    std::vector<std::pair<std::string, std::string>> coefficients;
  };
  /// Several styles are overlaid.
  void add_style(PairStyle style) { styles_.push_back(std::move(style)); }
  /// Returns the name that the file gets: `name`, unless that is taken.
  std::string add_file(const std::string& name, std::string text);
  /// A line of potential.in, after the pair commands.
  void add_command(std::string line) { commands_.push_back(std::move(line)); }
  /// A way in which LAMMPS will differ from bornfit: told to the user, and kept in potential.in.
  void add_caveat(const std::string& text);

  FileSet finish();

 private:
  const Potential& potential_;
  std::vector<PairStyle> styles_;
  std::vector<std::string> commands_, caveats_;
  FileSet files_;
};

/// Writes one type of term. Terms that offer EamFunctions or a ChargeModel need none.
struct LammpsTermEntry {
  static constexpr const char* kind = "term type";
  std::string name;
  /// It reads the term into the empty `table`, and `values` are then those of its parameters.
  std::function<void(const JsonNode& term, ParameterTable& table, std::span<const double> values,
                     LammpsExport&)>
      write;
};

void export_charges(const ChargeModel& charges, LammpsExport& lammps);

}  // namespace bornfit
