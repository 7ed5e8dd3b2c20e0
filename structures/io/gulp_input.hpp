#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// The syntax of GULP's input and library files, from the help text of GULP 6.1.
namespace bornfit::gulp {

/// "O2 shel".
struct Atom {
  std::string element;
  /// With its type, in lower case: "o2".
  std::string label;
  bool shell = false;
};

/// A line, joined with its continuations, from whose front words are taken.
struct Line {
  /// "job.gin:12".
  std::string place;
  std::vector<std::string> words;

  [[noreturn]] void fail(std::string_view message) const;

  bool starts_with_atom() const;
  /// A label or an atomic number, and "core" or "shel" if that follows.
  Atom take_atom();
  /// Removes `word` or its abbreviation, wherever it stands, and says whether it was there.
  bool take_word(std::string_view word);
  /// Removes a unit of energy, and returns its size in eV: 1 if there is none.
  double take_energy_unit();
  /// All that is left, which must be `least` to `most` numbers or fractions; `what` lists them.
  std::vector<double> numbers(std::size_t least, std::size_t most, std::string_view what) const;
  /// Refuses whatever is left as a sub-option that is not supported.
  void expect_end(std::string_view option) const;
};

/// Who acts on an option.
enum class Role { structure, potential, fit, run, unknown };

struct Option {
  /// In full if it is known, and otherwise as written.
  std::string name;
  Role role = Role::unknown;
  /// "observables" or "variables" for an option inside that block.
  std::string block;
  /// What follows the name, and the lines of data below it.
  Line head;
  std::vector<Line> lines;
  /// Whether it came from a library, of which only what the structures need is used.
  bool from_library = false;

  /// For an option whose data may start on its own line or the next: all of it as one line.
  Line joined() const;
  /// Throws the InputError that names it as not supported.
  [[noreturn]] void refuse(std::string_view reason = "") const;
};

struct Input {
  std::string source;
  std::string title;
  /// In full if known.
  std::vector<std::string> keywords;
  std::vector<Option> options;

  bool has_keyword(std::string_view keyword) const;
};

/// With `read_files`, `include` and `library` are replaced by the files that they name, which are
/// looked for beside `source` and then in $GULP_LIB.
Input parse_input(std::string_view text, const std::string& source, bool read_files = true);

/// Refuses keywords that would change the model and are not supported. Warns of keywords and
/// options that steer a GULP run, since they have no effect here.
void check_run_controls(const Input& input);

/// The words as a line of at most 80 columns, or as several joined by "&".
std::string wrap_line(std::string_view words);

/// The number as briefly as twelve significant digits allow.
std::string format_number(double value);

}  // namespace bornfit::gulp
