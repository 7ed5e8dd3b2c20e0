#include "structures/io/gulp_input.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "support/error.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/text.hpp"

namespace bornfit::gulp {
namespace {

namespace fs = std::filesystem;

/// Where two names share an abbreviation, the first is meant.
constexpr std::array<std::pair<Role, std::string_view>, 4> known_options{{
    {Role::structure,
     "cell vectors fractional cartesian spacegroup origin name pressure supercell scale ditto "
     "scell svectors sfractional pcell pvector pfractional symmetry_operator symmetry_cell"},
    {Role::potential,
     "species spring buckingham lennard-jones lennard_jones morse rydberg spline cutp manybody "
     "eam_functional eam_density smelectronegativity sw2 sw2gen sw3 botwobody boonebody "
     "boattractive borepulsive qwolf"},
    {Role::fit, "default_weight"},
    {Role::run,
     "title keyword include library ignore start end observables variables element genetic "
     "dump output print maxcyc stepmx xtol ftol gtol gmax switch_minimiser update line delta time "
     "accuracy rspeed cutd cuts cutmany scmaxsearch qeqradius terse seed temperature shrink "
     "kpoints dispersion project_dos box totalenergy"},
}};
constexpr std::string_view observables =
    "elastic bulk_modulus shear_modulus sdlc hfdlc energy volume end";
constexpr std::string_view variables = "charge split end";

/// What `predict` and `fit` do anyway, or what a reader looks for.
constexpr std::string_view plain_keywords =
    "optimise optimize conp property properties single gradients fit simultaneous relax genetic sm "
    "noelectrostatics nosymmetry full noflags preserve_q hill voigt oldunits qok";
constexpr std::string_view run_keywords =
    "conv cellonly shell isotropic orthorhombic ocell compare distance bond angle average phonons "
    "eigenvectors intensity nofrequency nokpoints noksymmetry nodensity_out kfull rfo conjugate "
    "lbfgs dfp unit numdiag positive steepest linmin fbfgs simplex abs hessian potential efg "
    "stress_out operators nomodcoord nowrap nosderv nod2sym libdump spatial kcal kjmol prt_eam "
    "prt_two prt_three md defect regi_before free_energy zsisa transition_state lower_symmetry";

/// The name in `names` that `word` is, or shortens to no fewer than four letters.
std::optional<std::string> expand(const std::string& word, std::string_view names) {
  for (const std::string_view name : split_words(names)) {
    if (name == word || (word.size() >= 4 && name.starts_with(word))) return std::string(name);
  }
  return std::nullopt;
}

std::optional<std::string> expand_keyword(const std::string& word) {
  const auto plain = expand(word, plain_keywords);
  return plain ? plain : expand(word, run_keywords);
}

std::pair<std::string, Role> identify(const std::string& word, const std::string& block) {
  if (block == "element" || block == "genetic") return {word, Role::run};
  if (!block.empty()) {
    return {expand(word, block == "variables" ? variables : observables).value_or(word), Role::fit};
  }
  for (const auto& [role, names] : known_options) {
    if (const auto name = expand(word, names)) {
      return {name->starts_with("lennard") ? "lennard" : *name, role};
    }
  }
  return {word, Role::unknown};
}

bool is_data(const Line& line) {
  return line.starts_with_atom() ||
         std::string_view("0123456789+-.").find(line.words[0][0]) != std::string_view::npos;
}

/// Files read and nested so far, so that one which includes itself is stopped.
struct Budget {
  bool read_files = true;
  int files = 0;
};

class Parser {
 public:
  Parser(std::string_view text, const std::string& source, Input& input, Budget& budget,
         bool library)
      : rows_(split(text, '\n')),
        source_(source),
        input_(input),
        budget_(budget),
        library_(library) {}

  void run() {
    bool open = false;
    while (std::optional<Line> line = next_line()) {
      if (input_.options.empty() && is_keyword_line(*line)) {
        add_keywords(*line);
      } else if (!is_data(*line)) {
        open = read_option(*line);
      } else if (open) {
        input_.options.back().lines.push_back(*line);
      } else {
        line->fail("this line of data follows no option that takes any");
      }
    }
  }

 private:
  std::optional<Line> next_line() {
    Line line;
    while (row_ < rows_.size()) {
      if (line.words.empty()) line.place = fmt::format("{}:{}", source_, row_ + 1);
      const std::string_view row = rows_[row_++];
      const std::size_t end = row.find_first_of("#&");
      for (const auto word : split_words(row.substr(0, end))) line.words.emplace_back(word);
      const bool continued = end != std::string_view::npos && row[end] == '&';
      if (!continued && !line.words.empty()) return line;
    }
    if (!line.words.empty()) line.fail("the file ends after a continuation mark, &");
    return std::nullopt;
  }

  bool is_keyword_line(const Line& line) const {
    const std::string word = lowercase(line.words.front());
    if (identify(word, "").second != Role::unknown) return false;
    const bool first = input_.keywords.empty() && !lowercase(source_).ends_with(".lib");
    return expand_keyword(word) || (first && !library_ && !is_data(line));
  }

  void add_keywords(const Line& line) {
    for (const std::string& word : line.words) {
      input_.keywords.push_back(expand_keyword(lowercase(word)).value_or(lowercase(word)));
    }
  }

  /// The rows up to one that starts with `closing`.
  std::vector<std::string> rows_until(std::string_view closing, const Line& opening) {
    std::vector<std::string> rows;
    while (row_ < rows_.size()) {
      const std::string_view row = trim(rows_[row_++]);
      if (!row.empty() && lowercase(split_words(row).front()) == closing) return rows;
      rows.emplace_back(row);
    }
    opening.fail(fmt::format("no \"{}\" closes this block", closing));
  }

  void read_title(const Line& head) {
    std::vector<std::string> rows;
    if (const auto count = parse_integer(head.words.empty() ? "" : head.words.front())) {
      while (std::ssize(rows) < *count && row_ < rows_.size())
        rows.emplace_back(trim(rows_[row_++]));
    } else {
      rows = rows_until("end", head);
    }
    if (input_.title.empty()) input_.title = trim(join(rows, " "));
  }

  /// The symbol of a space group and the name of a file may look like an option.
  void complete(Line& head, std::string_view what) {
    if (!head.words.empty()) return;
    const auto next = next_line();
    if (!next) head.fail(fmt::format("expected {}", what));
    head = *next;
  }

  void read_file(Line head, bool library) {
    constexpr int most_files = 32;
    complete(head, "the name of a file");
    if (!budget_.read_files) return;
    if (++budget_.files > most_files) head.fail("too many files; does one include itself?");
    std::vector<fs::path> folders{fs::path(source_).parent_path()};
    if (const char* folder = std::getenv("GULP_LIB")) folders.emplace_back(folder);
    for (const fs::path& folder : folders) {
      for (const char* ending : {"", ".lib"}) {
        const fs::path path = folder / (head.words.front() + ending);
        std::error_code ignored;
        if (!fs::is_regular_file(path, ignored)) continue;
        const std::string text = read_text(path);
        Parser(text, path.string(), input_, budget_, library || library_).run();
        return;
      }
    }
    head.fail(fmt::format("cannot find \"{}\" beside this file or in $GULP_LIB",
                          excerpt(head.words.front())));
  }

  /// Returns whether lines of data may follow.
  bool read_option(Line head) {
    const auto [name, role] = identify(lowercase(head.words.front()), block_);
    head.words.erase(head.words.begin());
    if (name == "end") {
      block_.clear();
    } else if (block_.empty() && role == Role::run && read_control(name, head)) {
      return false;
    } else {
      if (name == "spacegroup") complete(head, "a space group");
      input_.options.push_back({name, role, block_, head, {}, library_});
      return true;
    }
    return false;
  }

  /// Acts on an option that concerns the file itself, if this is one.
  bool read_control(const std::string& name, const Line& head) {
    if (name == "title") {
      read_title(head);
    } else if (name == "keyword") {
      add_keywords(head);
    } else if (name == "ignore") {
      rows_until("erongi", head);
    } else if (name == "start") {
      row_ = rows_.size();
    } else if (name == "include" || name == "library") {
      read_file(head, name == "library");
    } else if (name == "observables" || name == "variables" || name == "element" ||
               name == "genetic") {
      block_ = name;
    } else {
      return false;
    }
    return true;
  }

  std::vector<std::string_view> rows_;
  std::size_t row_ = 0;
  std::string source_;
  std::string block_;
  Input& input_;
  Budget& budget_;
  bool library_;
};

}  // namespace

bool Input::has_keyword(std::string_view keyword) const {
  return std::find(keywords.begin(), keywords.end(), keyword) != keywords.end();
}

Input parse_input(std::string_view text, const std::string& source, bool read_files) {
  Input input{source};
  Budget budget{read_files};
  Parser(text, source, input, budget, false).run();
  return input;
}

void check_run_controls(const Input& input) {
  std::vector<std::string> idle;
  for (const std::string& keyword : input.keywords) {
    if (expand(keyword, plain_keywords)) continue;
    if (!expand(keyword, run_keywords)) {
      throw InputError("{}: the GULP keyword \"{}\" is not supported", input.source,
                       excerpt(keyword));
    }
    idle.push_back(keyword);
  }
  for (const Option& option : input.options) {
    if (option.role == Role::run) idle.push_back(excerpt(option.name));
  }
  std::sort(idle.begin(), idle.end());
  idle.erase(std::unique(idle.begin(), idle.end()), idle.end());
  if (idle.empty()) return;
  warn(fmt::format("{}: these steer a GULP run, and have no effect here: {}", input.source,
                   join(idle)));
}

}  // namespace bornfit::gulp
