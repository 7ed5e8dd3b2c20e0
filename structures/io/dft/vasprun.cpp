// VASP's vasprun.xml, in which each <calculation> is an ionic step that was computed by DFT.

#include <expat.h>

#include "structures/io/dft/reading.hpp"
#include "support/matrix.hpp"

namespace bornfit {
namespace {

class VasprunReader {
 public:
  explicit VasprunReader(DataFile& file) : file_(file) {}

  void read(TextReader& reader) {
    file_.conventions = "e_fr_energy (eV); forces (eV/Å); stress (kbar, compression positive)";
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), on_start, on_end);
    XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* part, int size) {
      static_cast<VasprunReader*>(self)->text_.append(part, size);
    });
    // The parser is never told that the text has ended, since a run that was stopped leaves its
    // tags open.
    for (std::string part; !reader.at_end();) {
      part.assign(trim(reader.line("a line"))).append("\n");
      // The declaration must come first, even after blank lines.
      if (part.starts_with("<?xml")) part = "\n";
      if (XML_Parse(parser_.get(), part.data(), static_cast<int>(part.size()), 0) == XML_STATUS_OK)
        continue;
      if (error_) std::rethrow_exception(error_);
      const std::string reason = fmt::format("{}: not valid XML ({})", place(),
                                             XML_ErrorString(XML_GetErrorCode(parser_.get())));
      if (file_.frames == 0) throw InputError("{}; use the run's OUTCAR", reason);
      warn(reason + ", so the rest is left out");
      break;
    }
    if (has(path_, "/calculation")) file_.leave_out(cut_short);
  }

 private:
  std::string place() const {
    return fmt::format("{}:{}", file_.source, XML_GetCurrentLineNumber(parser_.get()));
  }

  static void on_start(void* pointer, const char* tag, const char** attributes) {
    auto& self = *static_cast<VasprunReader*>(pointer);
    self.starts_.push_back(self.path_.size());
    self.path_.append("/").append(tag);
    for (; *attributes != nullptr; attributes += 2) {
      if (std::string_view(*attributes) == "name")
        self.path_.append(":").append(trim(attributes[1]));
    }
    self.text_.clear();
    if (self.path_ == "/modeling/calculation") self.step_ = {self.place()};
  }

  /// No exception may pass through the parser, which is written in C.
  static void on_end(void* pointer, const char* /*tag*/) {
    auto& self = *static_cast<VasprunReader*>(pointer);
    try {
      if (!self.error_) self.take();
    } catch (const InputError&) {
      self.error_ = std::current_exception();
      XML_StopParser(self.parser_.get(), XML_FALSE);
    }
    self.path_.resize(self.starts_.back());
    self.starts_.pop_back();
  }

  /// NaN for stars, which stand for a number too wide for its field.
  double number() const { return parse_number(trim(text_)).value_or(NAN); }

  void take() {
    constexpr std::string_view calculation = "/modeling/calculation";
    if (path_.starts_with(calculation))
      return take_from_step(std::string_view(path_).substr(calculation.size()));
    if (path_ == "/modeling/atominfo/array:atoms/set/rc/c" && !parse_number(trim(text_))) {
      // Some versions drop a letter of these two.
      const std::string_view label = trim(text_);
      elements_.push_back(
          element_symbol(label == "r" ? "Zr" : (label == "X" ? "Xe" : label), place()));
    }
    if (!path_.starts_with("/modeling/parameters/")) return;
    // The section on response functions has a NELM and an EDIFF of its own, later on.
    for (const char* name : {"NELM", "EDIFF", "PSTRESS"}) {
      if (path_.ends_with(std::string("/i:") + name)) settings_.emplace(name, number());
    }
  }

  void take_from_step(std::string_view path) {
    if (path.empty()) return finish_step();
    if (path == "/scstep/energy/i:e_fr_energy") step_.iterations.push_back(number());
    if (path == "/energy/i:e_fr_energy") step_.energy = number();
    for (const auto& [name, numbers] : {std::pair{"/structure/crystal/varray:basis/v", &step_.cell},
                                        {"/structure/varray:positions/v", &step_.positions},
                                        {"/varray:forces/v", &step_.forces},
                                        {"/varray:stress/v", &step_.stress}}) {
      if (path != name) continue;
      const auto words = split_words(text_);
      for (std::size_t k = 0; k < 3; ++k)
        numbers->push_back(words.size() == 3 ? parse_number(words[k]).value_or(NAN) : NAN);
    }
  }

  void finish_step() {
    const std::size_t count = 3 * elements_.size();
    if (step_.cell.size() != 9 || step_.positions.size() != count || !step_.energy ||
        (!step_.forces.empty() && step_.forces.size() != count)) {
      return file_.leave_out("its cell, atoms or energy are missing");
    }
    const std::vector<double>& energies = step_.iterations;
    if (settings_["NELM"] > 1 && static_cast<double>(energies.size()) >= settings_["NELM"] &&
        !(std::abs(energies.back() - energies[energies.size() - 2]) <=
          std::max(settings_["EDIFF"], 1e-7))) {
      return file_.leave_out(not_converged);
    }
    if (!std::isfinite(*step_.energy + dot(step_.forces, step_.forces) +
                       dot(step_.stress, step_.stress))) {
      return file_.leave_out(overflowed);
    }
    const Mat3 cell = Mat3::from_rows(vector_at(step_.cell, 0), vector_at(step_.cell, 3),
                                      vector_at(step_.cell, 6));
    Configuration result{.structure = {.cell = cell, .elements = elements_}, .place = step_.place};
    // Here, but not in the OUTCAR, the energy includes P V.
    result.energy = *step_.energy -
                    0.1 * settings_["PSTRESS"] / units::gigapascal * std::abs(determinant(cell));
    for (const Vec3& fractional : vectors_of(step_.positions))
      result.structure.positions.push_back(fractional * cell);
    result.forces = vectors_of(step_.forces);
    if (step_.stress.size() == 9) result.stress = voigt_of(step_.stress, -0.1);
    file_.add(std::move(result));
  }

  DataFile& file_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{XML_ParserCreate("UTF-8"),
                                                                  XML_ParserFree};
  std::exception_ptr error_;
  /// The open tags with their names, as "/modeling/calculation/varray:forces", and where each
  /// starts.
  std::string path_, text_;
  std::vector<std::size_t> starts_;
  std::vector<std::string> elements_;
  std::map<std::string, double> settings_;
  struct {
    std::string place;
    std::vector<double> cell, positions, forces, stress, iterations;
    std::optional<double> energy;
  } step_;
};

const Register<DataFormat> vasprun{
    {"vasprun", "VASP's vasprun.xml",
     [](std::string_view start) { return has(start.substr(0, 1000), "<modeling"); },
     [](TextReader& reader, const DataOptions&, DataFile& file) {
       VasprunReader(file).read(reader);
     }}};

}  // namespace

}  // namespace bornfit
