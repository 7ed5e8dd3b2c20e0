#pragma once

#include <map>
#include <set>

#include "lib/formats/gulp/forms.hpp"
#include "structures/io/gulp_input.hpp"
#include "support/io/json.hpp"

namespace bornfit::gulp {

/// The potential that an input describes, as a document. If `labels` ("Fe3", "O") are given, only
/// those are kept. With `fitting`, a number whose flag is set becomes a recipe's free parameter.
Json read_potential(const Input& input, const std::vector<std::string>& labels, bool fitting);

/// A recipe's {"min", "max", "start"} around `value`, for the parameter `key`.
Json wide_bounds(std::string_view key, double value);

/// What the readers of the options share. GULP tells types of an element apart (O1, O2) and lets
/// a potential act on cores or on shells. bornfit does neither, so each line is checked here.
class Reading {
 public:
  Reading(const Input& input, const std::vector<std::string>& labels, bool fitting);

  const Input& input() const { return input_; }
  bool fitting() const { return fitting_; }
  std::vector<std::string> elements() const;
  /// The options of this name, outside blocks.
  std::vector<const Option*> options(std::string_view name) const;

  struct Ion {
    double core = 0;
    std::optional<double> shell;
  };
  const Ion& ion(const std::string& element) const { return ions_.at(element); }

  /// A line without its atoms.
  struct Row {
    Line line;
    std::vector<std::string> elements;
    /// "Al-O".
    std::string key() const;
  };
  /// The line, if it is about atoms in use. It starts with `least` to `most` of them.
  std::optional<Row> row(const Option& option, Line line, std::size_t least,
                         std::size_t most) const;
  std::vector<Row> rows(const Option& option, std::size_t least, std::size_t most) const;
  /// False for an option all of whose lines are about other atoms.
  bool matters(const Option& option) const;

  struct Numbers {
    std::vector<double> values;
    /// One for each value.
    std::vector<bool> free;
  };
  /// `least` to `most` numbers, perhaps followed by flags for the first `flags` of them.
  Numbers numbers(const Line& line, std::size_t least, std::size_t most, std::size_t flags,
                  std::string_view what) const;
  /// Number `index`, times `unit`, as it stands in the document under `key`.
  Json parameter(const Numbers& numbers, std::size_t index, std::string_view key,
                 double unit = 1) const;

  /// What an option's own line selects.
  struct Choice {
    const SharedForm* form = nullptr;
    std::vector<double> exponents;
    double energy_unit = 1;
    /// Empty, "shift" or "shift_force".
    std::string taper;
  };
  static Choice choose(const Option& option);
  /// The function whose parameters are the first of `numbers`.
  Json function(const Choice& choice, const Numbers& numbers) const;
  /// Gives a function of distance its cutoff, and the taper of `cutp` if there is one.
  void set_range(Json& function, double inner, double outer, const Line& line) const;

 private:
  /// How many of an element's labels in use are meant.
  std::size_t meant(const Atom& atom, const Option& option) const;
  void find_labels(const std::vector<std::string>& labels);
  void read_species(const Option& option);
  void read_cutp(const Option& option);
  void settle_ions();

  const Input& input_;
  bool fitting_;
  /// By element, the labels in use.
  std::map<std::string, std::set<std::string>> labels_;
  /// What a library calls a label.
  std::map<std::string, std::string> aliases_;
  /// By label, and whether it is the shell.
  std::map<std::pair<std::string, bool>, double> charges_;
  std::map<std::string, Ion> ions_;
  std::optional<double> cutp_;
  std::string cutp_taper_;
  double cutp_width_ = 0;
};

// Each appends its terms, if the input has any.
void read_pairs(const Reading& reading, Json& terms);
void read_embedding(const Reading& reading, Json& terms);
void read_charges(const Reading& reading, Json& terms);
void read_stillinger_weber(const Reading& reading, Json& terms);
void read_tersoff(const Reading& reading, Json& terms);

}  // namespace bornfit::gulp
