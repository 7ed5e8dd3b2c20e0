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

  Configuration read() {
    for (std::string key; (key = lowercase(reader_.word("END_CFG"))) != "end_cfg";) {
      if (key == "size") {
        size_ = reader_.integer("the number of atoms", 1, limits::atoms);
      } else if (key == "supercell") {
        read_cell();
      } else if (key == "atomdata:" || key == "atomic_data:") {
        read_atoms();
      } else if (key == "energy") {
        result_.energy = reader_.number("the energy");
      } else if (key == "plusstress:" || key == "stress:") {
        read_virial();
      } else if (key == "feature") {
        const auto words = split_words(reader_.line("a feature"));
        if (words.size() > 1 && (words[0] == "type" || words[0] == "config_type"))
          result_.group = words[1];
      } else {
        reader_.fail(
            fmt::format("expected Size, Supercell, AtomData, Energy, PlusStress, Feature or "
                        "END_CFG, but found \"{}\"",
                        excerpt(key)));
      }
    }
    if (!virial_.empty())
      result_.stress = voigt_of(virial_, -units::gigapascal / std::abs(result_.structure.volume()));
    return std::move(result_);
  }

 private:
  /// A slab or a wire has fewer than three vectors.
  void read_cell() {
    Structure& structure = result_.structure;
    structure.cell = {};
    for (std::size_t k = 0; k < 3 && parse_number(TextReader(reader_).word("a cell vector")); ++k) {
      for (std::size_t axis = 0; axis < 3; ++axis)
        structure.cell[k][axis] = reader_.number("a cell vector");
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
    while (row.size() < count) row.push_back(reader_.number("a number under each heading"));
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
      structure.elements.push_back(element_of_type(
          options_.elements, std::lround(std::clamp(row[type[0]], -1.0, 1e6)), reader_.place()));
      const Vec3 position{row[x[0]], row[x[1]], row[x[2]]};
      structure.positions.push_back(cartesian.empty() ? position * structure.cell : position);
      if (!f.empty()) result_.forces.push_back({row[f[0]], row[f[1]], row[f[2]]});
    }
  }

  void read_virial() {
    const auto columns =
        columns_of(split_words(reader_.line("the headings")), {"xx", "yy", "zz", "yz", "xz", "xy"});
    if (columns.empty() || std::ranges::max(columns) > 5)
      reader_.fail("expected the headings xx yy zz yz xz xy");
    const std::vector<double> row = read_row(6);
    virial_.clear();
    for (const std::size_t column : columns) virial_.push_back(row[column]);
  }

  TextReader& reader_;
  const DataOptions& options_;
  Configuration result_;
  long size_ = 0;
  std::vector<double> virial_;
};

void read_mlip(TextReader& reader, const DataOptions& options, DataFile& file) {
  file.conventions =
      fmt::format("Energy (eV); fx fy fz (eV/Å); PlusStress (eV, −stress × volume); types {}",
                  join(options.elements));
  while (!reader.at_end()) {
    if (reader.word("BEGIN_CFG") != "BEGIN_CFG") reader.fail("expected BEGIN_CFG");
    file.add(MlipFrame(reader, options).read());
  }
}

const Register<DataFormat> mlip{
    {"mlip", "MLIP's .cfg; name the types, as in train.cfg:Fe,Al",
     [](std::string_view start) { return has(start.substr(0, 1000), "BEGIN_CFG"); }, read_mlip,
     nullptr, '#'}};

}  // namespace

}  // namespace bornfit
