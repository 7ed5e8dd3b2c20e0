// The output of Quantum ESPRESSO's pw.x. With smearing, its total energy is the free energy.

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

class EspressoReader {
 public:
  EspressoReader(TextReader& reader, DataFile& file) : reader_(reader), file_(file) {}

  void read() {
    file_.conventions =
        "total energy (Ry); forces (Ry/bohr); stress (Ry/bohr³, compression positive)";
    if (!read_lines(reader_, [this](std::string_view line) { read_line(line); })) cut_ = true;
    // Without the end of the run, a step is whole if it has all that the one before it had.
    const bool stress_is_due =
        stress_is_due_ || (!file_.configurations.empty() && file_.configurations.back().stress);
    cut_ = cut_ || step_.forces.empty() || (stress_is_due && !step_.stress);
    finish_step();
  }

 private:
  void read_line(std::string_view line) {
    const std::string_view start = trim(line);
    follow_electrons(start);
    if (has(line, "bravais-lattice index") || has(line, "JOB DONE")) {
      finish_step();
      is_hybrid_ = false;
    } else if (start.starts_with("atomic species") && has(line, "pseudopotential")) {
      read_species();
    } else if (has(line, "celldm(1)=")) {
      alat_ = units::bohr * numbers_on(after(line, "celldm(1)="), 1, reader_)[0];
    } else if (has(line, "number of atoms/cell")) {
      atoms_ = reader_.to_integer(trim(after(line, "=")), "the number of atoms", 1, limits::atoms);
    } else if (has(line, "crystal axes:")) {
      read_cell(alat_, "= (");
    } else if (has(line, "positions (alat units)")) {
      read_atoms(alat_ * Mat3::identity(), true);
    } else if (start.starts_with("CELL_PARAMETERS")) {
      finish_step();
      read_cell(has(line, "alat=")
                    ? units::bohr * numbers_on(before_bracket(after(line, "=")), 1, reader_)[0]
                    : unit_of(line),
                "");
    } else if (start.starts_with("ATOMIC_POSITIONS")) {
      finish_step();
      read_atoms(has(line, "crystal") ? structure_.cell : unit_of(line) * Mat3::identity(), false);
    } else if (start.starts_with('!') && has(line, "total energy")) {
      // A hybrid functional prints several, and the last counts.
      if (!step_.forces.empty()) finish_step();
      step_ = {.structure = structure_, .place = reader_.place()};
      step_.energy = units::rydberg * numbers_on(after(line, "="), 1, reader_)[0];
      converged_ = !is_hybrid_ || start.starts_with("!!");
      accuracy_is_due_ = true;
    } else if (has(line, "convergence NOT achieved")) {
      step_ = {};
      file_.leave_out(not_converged);
    } else if (has(line, "Forces acting on atoms") && step_.energy) {
      read_forces();
    } else if (has(line, "Computing stress")) {
      stress_is_due_ = true;
    } else if (has(line, "total   stress")) {
      std::vector<double> stress;
      for (int row = 0; row < 3 && more(); ++row) {
        for (const double value : numbers_on(reader_.line("the stress"), 3, reader_))
          stress.push_back(value);
      }
      if (more())
        step_.stress =
            voigt_of(stress, -units::gigapascal * units::rydberg / std::pow(units::bohr, 3));
    }
  }

  /// With scf_must_converge off, and in a hybrid run that is stopped, pw.x prints an energy and
  /// forces as if it had converged.
  void follow_electrons(std::string_view line) {
    const auto value_after = [&](std::string_view sign) {
      const auto words = split_words(after(line, sign));
      return words.empty() ? NAN : parse_number(words[0]).value_or(NAN);
    };
    if (line.starts_with("scf convergence threshold") || line.starts_with("convergence threshold"))
      threshold_ = value_after("=");
    if (line.starts_with("iteration #")) accuracy_is_due_ = false;
    // Both numbers are printed to as few as one or two digits.
    if (line.starts_with("estimated scf accuracy") && std::exchange(accuracy_is_due_, false) &&
        value_after("<") > 1.5 * threshold_)
      converged_ = false;
    if (line.starts_with("EXX-fraction")) is_hybrid_ = value_after("=") > 0;
    if (line.starts_with("EXX: now go back")) converged_ = false;
    if (line.starts_with("EXX self-consistency reached")) converged_ = true;
  }

  /// "Ow  6.00  15.99940  O ( 1.00)": the user's label, and last the pseudopotential's element.
  /// Some old pseudopotentials have a blank there, or the start of a title in lower case.
  void read_species() {
    species_.clear();
    while (more()) {
      const std::string_view line = reader_.line("a species");
      const auto words = split_words(line.substr(0, line.find('(')));
      if (words.size() < 3) return;
      if (words.size() > 3 && words[3] != lowercase(words[3]) && is_element(words[3]))
        species_[std::string(words[0])] = element_symbol(words[3], reader_.place());
    }
  }

  std::string element_of(std::string_view label) const {
    if (const auto found = species_.find(label); found != species_.end()) return found->second;
    return element_labelled(element_of_label(label) ? label : label.substr(0, 2), reader_);
  }

  /// A line that nothing follows may have been cut inside a number.
  bool more() { return !(cut_ = cut_ || reader_.at_end()); }
  static std::string_view before_bracket(std::string_view text) {
    return text.substr(0, text.find(')'));
  }
  double unit_of(std::string_view line) const {
    return has(line, "angstrom") ? 1 : (has(line, "bohr") ? units::bohr : alat_);
  }

  void read_cell(double unit, std::string_view lead) {
    for (std::size_t k = 0; k < 3 && more(); ++k) {
      const std::string_view line = reader_.line("a cell vector");
      structure_.cell[k] = unit * vector_on(before_bracket(after(line, lead)), reader_);
    }
  }

  /// "1  Al  tau(   1) = (   0.0 0.0 0.0  )" if numbered, and else "Al 0.0 0.0 0.0".
  void read_atoms(const Mat3& basis, bool numbered) {
    structure_.elements.clear();
    structure_.positions.clear();
    for (long k = 0; k < atoms_ && more(); ++k) {
      const std::string_view line = reader_.line("an atom");
      const auto words = split_words(line);
      if (words.size() < 4) reader_.fail("expected an atom and its position");
      const std::string_view label = words[numbered ? 1 : 0];
      structure_.elements.push_back(element_of(label));
      const std::string_view numbers = before_bracket(after(line, numbered ? "= (" : label));
      structure_.positions.push_back(vector_on(numbers, reader_) * basis);
    }
  }

  /// The total forces come first, and then perhaps their parts.
  void read_forces() {
    step_.forces.clear();
    while (step_.forces.size() < step_.structure.size() && more()) {
      const std::string_view line = reader_.line("a force");
      if (has(line, "force =") && trim(line).starts_with("atom")) {
        step_.forces.push_back(units::rydberg / units::bohr * vector_on(after(line, "="), reader_));
      } else if (has(line, "Total force")) {
        reader_.fail("there are fewer forces than atoms");
      }
    }
    more();
  }

  void finish_step() {
    if (step_.energy && (cut_ || !converged_)) {
      file_.leave_out(cut_ ? cut_short : not_converged);
    } else if (step_.energy) {
      file_.add(std::move(step_));
    }
    step_ = {};
  }

  TextReader& reader_;
  DataFile& file_;
  /// The lattice parameter, Å.
  double alat_ = 0;
  long atoms_ = 0;
  /// The element of each label.
  std::map<std::string, std::string, std::less<>> species_;
  /// The accuracy, in Ry, at which the electrons have converged.
  double threshold_ = NAN;
  bool is_hybrid_ = false, converged_ = true, accuracy_is_due_ = false;
  /// The atoms that the next energy belongs to.
  Structure structure_;
  Configuration step_;
  bool cut_ = false, stress_is_due_ = false;
};

const Register<DataFormat> espresso{{"espresso", "the output of Quantum ESPRESSO's pw.x",
                                     [](std::string_view start) {
                                       return has(start, "Program PWSCF") ||
                                              has(start, "bravais-lattice index");
                                     },
                                     [](TextReader& reader, const DataOptions&, DataFile& file) {
                                       EspressoReader(reader, file).read();
                                     }}};

}  // namespace

}  // namespace bornfit
