// The configurations of MLIP (Novikov et al., Mach. Learn.: Sci. Technol. 2, 025002, 2021).

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

class MlipFrame {
 public:
  MlipFrame(TextReader& reader, const DataOptions& options) : reader_(reader), options_(options) {
    result_.place = reader.place();
    result_.structure.periodic.fill(false);
  }

  void read(DataFile& file) {
    bool converged = true;
    for (std::string key; (key = next_key()) != "end_cfg";) {
      if (key == "size") {
        size_ = reader_.integer("the number of atoms", 1, limits::atoms);
      } else if (key == "supercell") {
        read_cell();
      } else if (key == "atomdata:" || key == "atomic_data:") {
        read_atoms();
      } else if (key == "energy") {
        result_.energy = number_or_nan(reader_.word("the energy"), "the energy", reader_);
      } else if (key == "plusstress:" || key == "stress:") {
        // MLIP's first releases wrote Stress, which has the opposite sign.
        read_virial(key == "stress:" ? -1 : 1);
      } else if (key == "feature") {
        const auto words = split_words(reader_.line("a feature"));
        if (words.size() > 1 && (words[0] == "type" || words[0] == "config_type"))
          result_.group = words[1];
        if (words.size() > 1 && words[0] == "EFS_by") converged = !has(words[1], "not_converged");
      } else {
        reader_.fail(
            fmt::format("expected Size, Supercell, AtomData, Energy, PlusStress, Feature or "
                        "END_CFG, but found \"{}\"",
                        excerpt(key)));
      }
    }
    if (!virial_.empty()) result_.stress = stress_from_virial(virial_, result_.structure);
    converged ? file.add(std::move(result_)) : file.leave_out(not_converged);
  }

 private:
  std::string next_key() {
    return lowercase(key_ahead_.empty() ? reader_.word("END_CFG") : std::exchange(key_ahead_, {}));
  }

  /// A slab or a wire has fewer than three vectors.
  void read_cell() {
    Structure& structure = result_.structure;
    structure.cell = {};
    for (std::size_t k = 0; k < 3; ++k) {
      const std::string_view word = reader_.word("a cell vector");
      const std::optional<double> x = parse_number(word);
      if (!x) return void(key_ahead_ = word);
      structure.cell[k] = {*x, reader_.number("a cell vector"), reader_.number("a cell vector")};
      structure.periodic[k] = true;
    }
  }

  /// The place of each of the names in the rest of the line. Nothing if one is missing.
  static std::vector<std::size_t> columns_of(const std::vector<std::string_view>& headings,
                                             const std::vector<std::string_view>& names) {
    std::vector<std::size_t> columns;
    for (const std::string_view name : names) {
      columns.push_back(std::ranges::find(headings, name) - headings.begin());
      if (columns.back() == headings.size()) return {};
    }
    return columns;
  }

  std::vector<double> read_row(std::size_t count) {
    std::vector<double> row;
    constexpr const char* what = "a number under each heading";
    while (row.size() < count) row.push_back(number_or_nan(reader_.word(what), what, reader_));
    return row;
  }

  void read_atoms() {
    const std::string line = lowercase(reader_.line("the headings"));
    const auto headings = split_words(line);
    const auto type = columns_of(headings, {"type"});
    const auto cartesian = columns_of(headings, {"cartes_x", "cartes_y", "cartes_z"});
    const auto x =
        cartesian.empty() ? columns_of(headings, {"direct_x", "direct_y", "direct_z"}) : cartesian;
    const auto f = columns_of(headings, {"fx", "fy", "fz"});
    Structure& structure = result_.structure;
    if (type.empty() || x.empty() || size_ == 0 || structure.size() > 0)
      reader_.fail("expected one AtomData after Size, with type and cartes_x, _y, _z");
    for (long atom = 0; atom < size_; ++atom) {
      const std::vector<double> row = read_row(headings.size());
      structure.elements.push_back(
          element_of_type(options_.elements, row[type[0]], reader_.place()));
      const Vec3 position{row[x[0]], row[x[1]], row[x[2]]};
      structure.positions.push_back(cartesian.empty() ? position * structure.cell : position);
      if (!f.empty()) result_.forces.push_back({row[f[0]], row[f[1]], row[f[2]]});
    }
  }

  void read_virial(double sign) {
    const auto columns =
        columns_of(split_words(reader_.line("the headings")), {"xx", "yy", "zz", "yz", "xz", "xy"});
    if (columns.empty() || std::ranges::max(columns) > 5)
      reader_.fail("expected the headings xx yy zz yz xz xy");
    const std::vector<double> row = read_row(6);
    virial_.clear();
    for (const std::size_t column : columns) virial_.push_back(sign * row[column]);
  }

  TextReader& reader_;
  const DataOptions& options_;
  Configuration result_;
  /// A key that was met in place of a cell vector.
  std::string_view key_ahead_;
  long size_ = 0;
  std::vector<double> virial_;
};

void read_mlip(TextReader& reader, const DataOptions& options, DataFile& file) {
  file.conventions = fmt::format(
      "Energy (eV); fx fy fz (eV/Å); PlusStress or −Stress (eV, −stress × volume); types {}",
      join(options.elements));
  while (!reader.at_end()) {
    if (reader.word("BEGIN_CFG") != "BEGIN_CFG") reader.fail("expected BEGIN_CFG");
    MlipFrame(reader, options).read(file);
  }
}

const Register<DataFormat> mlip{
    {"mlip", "MLIP's .cfg; name the types, as in train.cfg:Fe,Al",
     [](std::string_view start) { return has(start.substr(0, 1000), "BEGIN_CFG"); }, read_mlip,
     nullptr, '#'}};

}  // namespace

}  // namespace bornfit
