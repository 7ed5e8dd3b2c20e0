// VASP's OUTCAR. An ionic step prints its stress, its cell, and its positions with forces. Its
// energy comes after them, or in VASP 5.2 before.

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

class OutcarReader {
 public:
  OutcarReader(TextReader& reader, DataFile& file) : reader_(reader), file_(file) {}

  void read() {
    file_.conventions =
        "free energy TOTEN (eV); TOTAL-FORCE (eV/Å); stress (kbar, compression positive)";
    const bool whole = read_lines(reader_, [this](std::string_view line) { read_line(line); });
    if (!whole || step_.energy || !step_.forces.empty() || iterations_ > 0)
      file_.leave_out(cut_short);
    if (learned_ && file_.configurations.empty()) {
      throw InputError(
          "{}: every step is machine-learned (ML_LMLFF), so there are no DFT data; VASP's ML_AB "
          "file holds those",
          file_.source);
    }
    if (learned_) file_.conventions += "; NOT used: the machine-learned steps";
  }

 private:
  void read_line(std::string_view line) {
    if (has(line, "POTCAR:") && elements_.empty()) {
      // "POTCAR: PAW_PBE Mo_pv 08Apr2002". The list comes once, and again with each file's header.
      const auto words = split_words(after(line, "POTCAR:"));
      auto element = words.size() > 1 ? element_of_label(words[1]) : std::nullopt;
      if (!element && !words.empty()) element = element_of_label(words[0]);
      if (!element) reader_.fail("expected an element after the name of the functional");
      species_.push_back(*element);
    } else if (has(line, "NIONS")) {
      ions_ = reader_.to_integer(trim(after(after(line, "NIONS"), "=")), "NIONS", 1, limits::atoms);
    } else if (has(line, "ions per type")) {
      read_counts(after(line, "="));
    } else if (has(line, "direct lattice vectors")) {
      cell_.emplace();
      for (std::size_t k = 0; k < 3 && !reader_.at_end(); ++k)
        (*cell_)[k] = vector_on(reader_.line("a cell vector"), reader_);
    } else if (has(line, "FORCE on cell")) {
      stress_is_learned_ = has(line, "ML FORCE");
    } else if (trim(line).starts_with("in kB") && !stress_is_learned_) {
      // Fortran prints stars for a number that is too wide for its field.
      step_.stress.reset();
      if (!has(line, "*"))
        step_.stress = stress_from_vasp(numbers_on(after(line, "in kB"), 6, reader_));
    } else if (has(line, "TOTAL-FORCE")) {
      has(line, "(ML)") ? void(learned_ = true) : read_atoms();
    } else if (has(line, "FREE ENERGIE OF THE ION-ELECTRON SYSTEM") && !has(line, "ML")) {
      energy_is_next_ = true;
    } else if (energy_is_next_ && has(line, "TOTEN") && (has(line, "eV") || !reader_.at_end())) {
      energy_is_next_ = false;
      overflows_ = overflows_ || has(line, "*");
      step_.energy = overflows_ ? 0 : numbers_on(after(line, "="), 1, reader_)[0];
    } else {
      follow_electrons(line);
    }
    if (step_.energy && step_.structure.size() == step_.forces.size() && !step_.forces.empty())
      finish_step();
  }

  void follow_electrons(std::string_view line) {
    const auto setting = [&](std::string_view name) -> std::optional<double> {
      if (!trim(line).starts_with(name)) return std::nullopt;
      const std::string_view rest = trim(after(line, name));
      const auto words = split_words(rest.substr(0, rest.find_first_of(";(")));
      if (words.empty() || !has("=:", words[0].substr(0, 1))) return std::nullopt;
      return parse_number(words[0].size() > 1 ? words[0].substr(1)
                                              : words[std::min<std::size_t>(1, words.size() - 1)]);
    };
    if (const auto most = setting("NELM")) most_iterations_ = *most;
    if (const auto tolerance = setting("EDIFF")) tolerance_ = *tolerance;
    if (const auto change = setting("total energy-change (2. order)")) change_ = std::abs(*change);
    if (has(line, "EDIFF was not reached")) failed_ = true;
    if (!has(line, "- Iteration")) return;
    const std::string_view count = after(line, "(");
    iterations_ = parse_number(trim(count.substr(0, count.find(')')))).value_or(iterations_ + 1);
    // What a step that never ended left behind must not be paired with this one.
    if (iterations_ == 1) step_ = {};
  }

  /// VASP 5 says that EDIFF is reached even when it gives up at NELM.
  void finish_step() {
    const bool gave_up = most_iterations_ > 1 && iterations_ >= most_iterations_ &&
                         !(change_ <= std::max(tolerance_, 1e-7));
    if (failed_ || gave_up) {
      file_.leave_out(not_converged);
    } else if (overflows_) {
      file_.leave_out(overflowed);
    } else {
      file_.add(std::move(step_));
    }
    step_ = {};
    iterations_ = 0;
    change_ = NAN;
    failed_ = overflows_ = false;
  }

  void read_counts(std::string_view text) {
    if (!elements_.empty())
      reader_.fail("a second run starts here; keep each OUTCAR in a file of its own");
    std::vector<long> counts;
    long total = 0;
    for (auto words = split_words(text); !words.empty() && parse_integer(words[0]);
         words = split_words(reader_.line("more counts"))) {
      for (const std::string_view word : words)
        total += counts.emplace_back(
            reader_.to_integer(word, "a number of ions", 1, limits::atoms - total));
      if (total >= ions_ || reader_.at_end()) break;
    }
    // Some versions print only ten counts. The others follow if they can only be one thing.
    const long unlisted = std::ssize(species_) / 2 - std::ssize(counts);
    if (total < ions_ && unlisted > 0 && (unlisted == 1 || unlisted == ions_ - total)) {
      counts.insert(counts.end(), unlisted, (ions_ - total) / unlisted);
      total = ions_;
    }
    if (ions_ > 0 && total != ions_) {
      reader_.fail(
          fmt::format("the ions per type add up to {}, but NIONS is {}; use the run's vasprun.xml",
                      total, ions_));
    }
    if (counts.empty() || species_.size() < counts.size())
      reader_.fail(R"(the "POTCAR:" lines that name these elements are missing)");
    for (std::size_t k = 0; k < counts.size(); ++k)
      elements_.insert(elements_.end(), counts[k], species_[k]);
  }

  void read_atoms() {
    if (elements_.empty() || !cell_)
      reader_.fail(R"(forces come before "ions per type" and "direct lattice vectors")");
    step_.place = reader_.place();
    step_.structure = {.cell = *cell_, .elements = elements_};
    step_.forces.assign(elements_.size(), {});
    if (!reader_.at_end()) reader_.line("a line of dashes");
    for (Vec3& force : step_.forces) {
      if (reader_.at_end()) return;
      const std::string_view line = reader_.line("a position and a force");
      if (reader_.at_end()) return;
      overflows_ = overflows_ || has(line, "*");
      const std::vector<double> row =
          overflows_ ? std::vector<double>(6) : numbers_on(line, 6, reader_);
      step_.structure.positions.push_back(vector_at(row, 0));
      force = vector_at(row, 3);
    }
    if (split_words(reader_.line("a line of dashes")).size() == 6) {
      reader_.fail(R"(there are more atoms than "ions per type" gives; use the run's vasprun.xml)");
    }
  }

  TextReader& reader_;
  DataFile& file_;
  /// The element of each kind of ion, and of each atom.
  std::vector<std::string> species_, elements_;
  long ions_ = 0;
  std::optional<Mat3> cell_;
  double most_iterations_ = 0, tolerance_ = 0;
  bool learned_ = false;
  // The step under way, and what is known of its electrons.
  Configuration step_;
  double iterations_ = 0, change_ = NAN;
  bool energy_is_next_ = false, stress_is_learned_ = false, failed_ = false, overflows_ = false;
};

const Register<DataFormat> outcar{
    {"outcar", "VASP's OUTCAR", [](std::string_view start) { return has(start, "ions per type"); },
     [](TextReader& reader, const DataOptions&, DataFile& file) {
       OutcarReader(reader, file).read();
     }}};

}  // namespace

}  // namespace bornfit
