// VASP's OUTCAR. An ionic step prints its stress, cell, positions with forces, and then its energy.
#include "structures/crystal/elements.hpp"
#include "structures/io/dft/configuration.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

bool has(std::string_view line, std::string_view part) {
  return line.find(part) != std::string_view::npos;
}

std::string_view after(std::string_view line, std::string_view part) {
  return has(line, part) ? line.substr(line.find(part) + part.size()) : std::string_view();
}

class OutcarReader {
 public:
  OutcarReader(std::string_view text, const std::string& source)
      : reader_(text, source), source_(source) {}

  std::vector<Configuration> read() {
    while (!reader_.at_end()) read_line(reader_.line("a line"));
    if (!step_.forces.empty()) {
      warn(fmt::format("{}: the last ionic step is cut short, and is left out", source_));
    }
    if (unconverged_ > 0) {
      warn(fmt::format("{}: the electrons did not converge in {} of its ionic steps", source_,
                       unconverged_));
    }
    if (result_.empty()) {
      throw InputError("{}: holds no finished ionic step; did the VASP run end early?", source_);
    }
    return std::move(result_);
  }

 private:
  void read_line(std::string_view line) {
    if (has(line, "POTCAR:") && elements_.empty()) {
      // "POTCAR: PAW_PBE Mo_pv 08Apr2002". The list comes once, and again with each file's header.
      const auto words = split_words(after(line, "POTCAR:"));
      const auto element = words.size() > 1 ? element_of_label(words[1]) : std::nullopt;
      if (!element) reader_.fail("expected an element after the name of the functional");
      species_.push_back(*element);
    } else if (has(line, "ions per type")) {
      read_counts(after(line, "="));
    } else if (has(line, "direct lattice vectors")) {
      cell_.emplace();
      for (std::size_t k = 0; k < 3 && !reader_.at_end(); ++k) {
        const std::vector<double> row = numbers(reader_.line("a cell vector"), 3);
        (*cell_)[k] = {row[0], row[1], row[2]};
      }
    } else if (trim(line).starts_with("in kB")) {
      // Fortran prints stars for a number that is too wide for its field.
      step_.stress.reset();
      if (!has(line, "*")) step_.stress = stress_from_vasp(numbers(after(line, "in kB"), 6));
    } else if (has(line, "TOTAL-FORCE") && !has(line, "(ML)")) {
      read_atoms();
    } else if (has(line, "EDIFF was not reached")) {
      ++unconverged_;
    } else if (has(line, "FREE ENERGIE OF THE ION-ELECTRON SYSTEM") && !has(line, "ML")) {
      energy_is_next_ = true;
    } else if (energy_is_next_ && has(line, "TOTEN")) {
      energy_is_next_ = false;
      step_.energy = numbers(after(line, "="), 1)[0];
      if (!step_.forces.empty()) result_.push_back(std::move(step_));
      step_ = {};
    }
  }

  void read_counts(std::string_view text) {
    if (!elements_.empty()) {
      reader_.fail("a second run starts here; keep each OUTCAR in a file of its own");
    }
    const auto counts = split_words(text);
    if (counts.empty() || species_.size() < counts.size()) {
      reader_.fail(R"(the "POTCAR:" lines that name these elements are missing)");
    }
    for (std::size_t k = 0; k < counts.size(); ++k) {
      const long room = limits::atoms - std::ssize(elements_);
      elements_.insert(elements_.end(), reader_.to_integer(counts[k], "a number of ions", 1, room),
                       species_[k]);
    }
  }

  void read_atoms() {
    if (elements_.empty() || !cell_) {
      reader_.fail(R"(forces come before "ions per type" and "direct lattice vectors")");
    }
    step_.place = reader_.place();
    step_.structure = {*cell_};
    step_.structure.elements = elements_;
    step_.forces.assign(elements_.size(), {});
    if (!reader_.at_end()) reader_.line("a line of dashes");
    for (Vec3& force : step_.forces) {
      if (reader_.at_end()) return;
      const std::string_view line = reader_.line("a position and a force");
      if (reader_.at_end()) return;
      const std::vector<double> row = numbers(line, 6);
      step_.structure.positions.push_back({row[0], row[1], row[2]});
      force = {row[3], row[4], row[5]};
    }
    complete_cell(step_.structure);
    validate(step_.structure, step_.place);
  }

  /// The first `count` on a line. A wide negative number may touch the one before it.
  std::vector<double> numbers(std::string_view line, std::size_t count) const {
    std::string spaced;
    for (const char c : line) {
      if (c == '-' && !spaced.empty() && spaced.back() >= '0' && spaced.back() <= '9')
        spaced += ' ';
      spaced += c;
    }
    const auto words = split_words(spaced);
    if (words.size() < count) reader_.fail(fmt::format("expected {} numbers on this line", count));
    std::vector<double> values;
    for (std::size_t k = 0; k < count; ++k)
      values.push_back(reader_.to_number(words[k], "a number"));
    return values;
  }

  TextReader reader_;
  std::string source_;
  /// By kind of ion, and by atom.
  std::vector<std::string> species_, elements_;
  std::optional<Mat3> cell_;
  Configuration step_;
  bool energy_is_next_ = false;
  int unconverged_ = 0;
  std::vector<Configuration> result_;
};

}  // namespace

std::vector<Configuration> parse_outcar(std::string_view text, const std::string& source) {
  return OutcarReader(text, source).read();
}

}  // namespace bornfit
