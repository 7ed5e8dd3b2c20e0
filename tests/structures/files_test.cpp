#include <algorithm>
#include <random>

#include "structures/crystal/crystal.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/load.hpp"
#include "structures/io/structure_file.hpp"
#include "structures/io/xyz.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

namespace bornfit::testing {
namespace {

using Formats = Registry<StructureFormat>;

std::string fixture(const char* name) {
  return read_text(source_folder() / "tests/fixtures/structures" / name);
}

Structure parse(const char* name, std::string_view bytes,
                const std::vector<std::string>& elements = {}) {
  return structure_format_of(name)->read({decode_text(bytes, name), name, elements});
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// A fixture, read with one change.
Structure edited(const char* name, std::string_view from, std::string_view to) {
  REQUIRE(contains(fixture(name), from));
  return parse(name, replaced(fixture(name), from, to));
}

bool same(const Structure& a, const Structure& b) {
  bool close = a.elements == b.elements && a.periodic == b.periodic &&
               dot(a.cell - b.cell, a.cell - b.cell) < 1e-18;
  for (std::size_t atom = 0; close && atom < a.size(); ++atom)
    close = norm(a.positions[atom] - b.positions[atom]) < 1e-9;
  return close;
}

/// A number that no rotation, reordering or choice of cell changes.
double fingerprint(const Structure& structure) {
  double sum = 0;
  for (const auto& [i, j, image] : find_pairs(structure, 6)) {
    const double r = norm(structure.positions[j] + image * structure.cell - structure.positions[i]);
    sum += (6 - r) * (structure.elements[i][0] + structure.elements[j][0]);
  }
  return sum / static_cast<double>(structure.size());
}

TEST_CASE("three formats give one structure") {
  const Structure pair = parse("pair.xyz", fixture("pair.xyz"));
  CHECK(pair.cell[1] == Vec3{-0.5, 3, 0});
  CHECK(pair.positions[1] == Vec3{1.5, 1.4, -1.6});
  CHECK(same(parse("pair.vasp", fixture("pair.vasp")), pair));
  CHECK(same(parse("pair.data", fixture("pair.data")), pair));
}

TEST_CASE("the way in which a file was saved changes nothing") {
  for (const char* name :
       {"corundum.cif", "magnesium.cif", "pair.xyz", "pair.vasp", "pair.data", "silicon.json"}) {
    CAPTURE(std::string(name));
    const std::string text = fixture(name);
    std::string wide = "\xFF\xFE";
    for (const char c : text) wide += {c, '\0'};
    std::vector variants{"\xEF\xBB\xBF" + text,
                         wide,
                         replaced(text, "\n", "\r\n"),
                         replaced(text, "\n", "\r"),
                         replaced(text, "\n", " \t\n"),
                         replaced(text, " ", "\u00A0"),
                         replaced(text, "-", "−"),
                         std::string(trim(text)),
                         text + "\n\n"};
    if (!matches("*.json", name)) variants.push_back(lowercase(text));
    if (!matches("corundum*", name)) variants.push_back(replaced(text, " ", "\t"));
    for (const std::string& variant : variants)
      CHECK(same(parse(name, variant), parse(name, text)));

    const ScratchFolder folder;
    if (!matches("*.json", name))
      CHECK(same(read_structure(folder.write("nameless", text)), parse(name, text)));
  }
  CHECK(
      same(edited("pair.vasp", "0.75 0.7", "7.5D-01 +.7"), parse("pair.xyz", fixture("pair.xyz"))));
}

TEST_CASE("random structures survive every format") {
  std::mt19937 random(11);
  std::uniform_int_distribution<int> any(-2, 2);
  for (unsigned seed = 0; seed < 20; ++seed) {
    const IntMat3 rows =
        IntMat3::from_rows({2, 0, 0}, {any(random), 1, 0}, {any(random), any(random), 1});
    Structure structure =
        rattled(alloyed(supercell(load_structure("fcc:Al"), rows), {"O", "Fe", "Al"}, seed), 0.3,
                0.1, seed);
    for (std::size_t atom = 0; atom < structure.size() * (seed % 2); ++atom)
      structure.charges.push_back(0.25 + any(random));
    for (const auto& [name, format] : Formats::all()) {
      const std::string text = format.write(structure);
      CAPTURE(text);
      const Structure back = format.read({text, "test"});
      CHECK(format.recognises(text));
      CHECK(fingerprint(back) == Near{fingerprint(structure), 1e-6});
      if (name == "xyz") CHECK(same(back, structure));
      if (name != "poscar") CHECK(back.elements == structure.elements);
      if (name != "poscar" && name != "cif") CHECK(back.charges == structure.charges);
    }
  }
}

TEST_CASE("a cluster keeps its shape in every format") {
  const Structure cluster =
      parse("a.xyz", "3\nwater, as it's drawn\n8 0 0 0\nH 0.96 0 0\nh -0.24 0.93 0 ignored\n");
  CHECK(formula(cluster) == "OH2");
  CHECK(!cluster.periodic[0]);
  const WarningCapture warnings;
  for (const auto& entry : Formats::all()) {
    CHECK(fingerprint(entry.second.read({entry.second.write(cluster), "test"})) ==
          Near{fingerprint(cluster), 1e-6});
  }
  CHECK(contains(warnings.messages().at(0), "vacuum"));
}

TEST_CASE("CIF") {
  CHECK(same(parse("corundum.cif", fixture("corundum.cif")), load_structure("corundum")));
  const Structure magnesium = parse("magnesium.cif", fixture("magnesium.cif"));
  CHECK(magnesium.size() == 2);
  CHECK(find_space_group(magnesium, 1e-9).number == 194);
  // Listed operators win over the symbol.
  CHECK(edited("magnesium.cif", "_cell_length_a", "_space_group_name_H-M_alt 'P 1'\n_cell_length_a")
            .size() == 2);
  CHECK(edited("corundum.cif", "_symmetry_space_group_name_H-M 'R -3 c H'",
               "_space_group_name_Hall '-R 3 2\"c'")
            .size() == 30);

  CHECK_REFUSED(edited("corundum.cif", "0.25 1.", "0.25 0.5"),
                "corundum.cif: site O1 has the partial occupancy 0.5");
  CHECK_REFUSED(edited("corundum.cif", "0 0.25", "0 0.2"),
                "the sites give AlO3, but _chemical_formula_sum is Al2 O3");
  CHECK_REFUSED(edited("corundum.cif", "12.9912(11)", "?"), "_cell_length_c is missing");
  CHECK_REFUSED(edited("corundum.cif", "12.9912(11)", "12,9912"), "decimal point");
  CHECK_REFUSED(edited("corundum.cif", "0.25 1.", "0.25"), "corundum.cif:*not valid CIF");
  CHECK_REFUSED(edited("magnesium.cif", "'x-y, x, z+1/2'", ""), "not a group");
  CHECK_REFUSED(edited("magnesium.cif", "gamma 120", "gamma 90"), "do not fit the cell");
  CHECK_REFUSED(edited("magnesium.cif", "Mg1", "X1"), "site X1: the label tells no element");
}

TEST_CASE("a CIF that could stand for several structures is refused") {
  const std::string magnesium = fixture("magnesium.cif");
  CHECK_REFUSED(parse("a.cif", magnesium + replaced(magnesium, "data_", "data_hot_")),
                "holds 2 structures");
  CHECK_REFUSED(edited("magnesium.cif", "_space_group_symop_operation_xyz", "_unknown"),
                "no symmetry is given");
  CHECK_REFUSED(edited("magnesium.cif", "_cell_length_a",
                       "_chemical_formula_sum Mg\n_cell_formula_units_Z 4\n_cell_length_a"),
                "the sites give 2 atoms, but the formula and Z give 4");
  CHECK_REFUSED(edited("magnesium.cif", "Mg1", "Va1"), "the label tells no element");
  CHECK(formula(edited("magnesium.cif", "Mg1", "OH1")) == "O");
}

TEST_CASE("a CIF's origin and axes") {
  const auto cif = [](const char* group, double angle, const char* sites) {
    return parse("a.cif",
                 fmt::format("data_a\n_cell.length_a 5.128\n_cell.length_b 5.128\n_cell.length_c "
                             "5.128\n_cell_angle_alpha {0}\n"
                             "_cell_angle_beta {0}\n_cell_angle_gamma "
                             "{0}\n_symmetry_space_group_name_H-M '{1}'\nloop_ _atom_site_label\n"
                             "_atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\n{2}",
                             angle, group, sites));
  };
  CHECK(cif("F d -3 m :1", 90, "Si 0 0 0").size() == 8);
  CHECK(cif("F d -3 m Z", 90, "Si 0 0 0").size() == 16);
  CHECK_REFUSED(cif("F d -3 m", 90, "Si 0 0 0"), "two origin choices*\"Fd-3m:1\"");
  const Structure rhombohedral = cif("R -3 c", 55.3, "Al 0.352 0.352 0.352 O 0.556 0.944 0.25");
  CHECK(rhombohedral.size() == 10);
  CHECK(cell_parameters(rhombohedral.cell).gamma == Near{55.3, 1e-10});
  CHECK(norm(make_crystal(rhombohedral).conventional_cell()[0] - Vec3{4.76, 0, 0}) < 0.01);
}

TEST_CASE("POSCAR") {
  const Structure pair = parse("pair.vasp", fixture("pair.vasp"));
  CHECK(same(edited("pair.vasp", "2.0\n", "-27 ! the volume\n"), pair));
  CHECK(edited("pair.vasp", "2.0\n", "2 2 4\n").positions[1].z == Near{-3.2, 1e-12});
  CHECK(edited("pair.vasp", "Cartesian", "direct").positions[1].z == Near{-2.4, 1e-12});
  CHECK(edited("pair.vasp", "0.2 1.5", "0.2 -1.5").volume() == Near{27, 1e-12});
  const std::string unnamed = replaced(fixture("pair.vasp"), "Fe_pv Al\n", "");
  CHECK_REFUSED(parse("POSCAR", unnamed), "POSCAR:6: the elements are not named*POSCAR:Al,O");
  const ScratchFolder folder;
  CHECK(same(load_structure(folder.write("POSCAR", unnamed) + ":Fe,Al"), pair));
  CHECK_REFUSED(edited("pair.vasp", "1 1\n", "1 2\n"), "ends before the last atom");
  CHECK_REFUSED(edited("pair.vasp", "1 1\n", "1 0\n"), "pair.vasp:11: there are more positions");
  CHECK_REFUSED(edited("pair.vasp", "1 1\n", "1 99999999999\n"), "must be from 0 to 10000000");
  CHECK_REFUSED(edited("pair.vasp", "0.75", "NaN"), "pair.vasp:11:*must be finite");
}

TEST_CASE("LAMMPS data") {
  const std::string head = "t\n1 atoms\n1 atom types\n0 3 xlo xhi\n0 3 ylo yhi\n0 3 zlo zhi\n";
  CHECK(parse("a.data", head + "Atoms\n1 1 -0.5 0 0 1", {"O"}).charges == std::vector{-0.5});
  CHECK(parse("a.data", head + "Atoms\n1 7 1 2 0 0 1 0 0 0", {"O"}).charges == std::vector{2.0});
  CHECK(formula(parse("a.data", head + "Atom Type Labels\n1 Ni\nAtoms\n1 Ni 0 0 0")) == "Ni");
  CHECK(formula(parse("a.data", head + "Masses\n1 12.011 # CA\nAtoms\n1 1 0 0 0")) == "C");
  const std::string title =
      "LAMMPS data file via write_data, version 2 Aug 2023, timestep = 0, units = nano";
  const Structure in_nm = parse("a.data", title + head.substr(1) + "Atoms\n1 1 0 0 0.2", {"O"});
  CHECK(in_nm.cell[0].x == 30);
  CHECK(in_nm.positions[0].z == 2);
  CHECK_REFUSED(parse("a.data", head + "Atoms\n1 1 0 0 0"), "element of atom type 1*a.data:Al,O");
  CHECK_REFUSED(parse("a.data", head + "Atoms\n1 1 1 0 0 0", {"O"}), "style cannot be told");
  CHECK_REFUSED(edited("pair.data", "# atomic", "# sphere"), "style sphere is not supported");
  CHECK_REFUSED(edited("pair.data", "-0.5 0.2", "x0.5 0.2"), "pair.data:9: unknown section");
  CHECK_REFUSED(edited("pair.data", "2 atoms", "3 atoms"), "expected atom 3 of 3");
  CHECK_REFUSED(edited("pair.data", "2 atoms", "1 atoms"), "more atoms than the header states");
  CHECK_REFUSED(edited("pair.data", "2 1 1.5", "1 1 1.5"), "id 1 is used twice");
  CHECK_REFUSED(edited("pair.data", "0.0 3.0 ylo yhi", ""), "the box is missing");
}

TEST_CASE("LAMMPS reads our data file, and we read what it writes") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  for (const Structure& structure :
       {load_structure("hematite"), rattled(load_crystal("corundum").primitive, 0.1, 0.1, 1)}) {
    write_structure(folder.path() / "ours.data", structure);
    folder.write("in", "units metal\nread_data ours.data\nwrite_data theirs.data\n");
    REQUIRE(run_shell("lmp -in in", folder.path()).exit_code == 0);
    CHECK(fingerprint(read_structure(folder.path() / "theirs.data")) ==
          Near{fingerprint(structure), 1e-6});
  }
}

TEST_CASE("extended XYZ gives every key and column of every frame") {
  const std::string second =
      "1\nlattice = [[3, 0, 0], [0, 3, 0], [0, 0, 0]] PBC=\"T T F\" note=\"a \\\"b\\\"\" relaxed "
      "virial=\"1 2 3 4 5 6\" Properties=Z:I:1:pos:R:3:fixed:L:1:tag:S:1:charge:R:1\n13 0 0 1 T "
      "top 0.5\n";
  const auto frames = parse_xyz(fixture("pair.xyz") + "\n" + second, "a.xyz");
  REQUIRE(frames.size() == 2);
  CHECK(frames[0].numbers("Energy") == std::vector{-7.5});
  CHECK(frames[0].column("forces")->numbers[5] == 0.3);
  for (const XyzFrame& frame : {frames[1], parse_xyz(to_xyz(frames[1]), "b.xyz")[0]}) {
    CHECK(frame.structure.cell[2] == Vec3{0, 0, 1});
    CHECK(!frame.structure.periodic[2]);
    CHECK(frame.structure.charges == std::vector{0.5});
    CHECK(frame.text("note") == "a \"b\"");
    CHECK(frame.text("relaxed") == "T");
    CHECK(frame.numbers("virial")->size() == 6);
    CHECK(frame.column("fixed")->numbers[0] == 1);
    CHECK(frame.column("tag")->words[0] == "top");
  }
  CHECK_REFUSED(frames[1].numbers("note"), "a.xyz:7: note holds \"a\"");
  CHECK_REFUSED(edited("pair.xyz", "2\nL", "3\nL"), "ends before the last atom");
  CHECK_REFUSED(edited("pair.xyz", "2\nL", "1\nL"), "pair.xyz:4: expected the number of atoms");
  CHECK_REFUSED(edited("pair.xyz", "2\nL", "20000000\nL"), "from 1 to 10000000");
  CHECK_REFUSED(edited("pair.xyz", " 0.2 0.4 3.0", ""), "nine numbers");
  CHECK_REFUSED(edited("pair.xyz", "T T T\"", "T T T"), "not closed");
  CHECK_REFUSED(edited("pair.xyz", "Al 1.5", "Xy 1.5"), "pair.xyz:4: unknown element");
  CHECK_REFUSED(edited("pair.xyz", "1.5 1.4 -1.6", "3 0 0"), "overlap");
}

TEST_CASE("convert") {
  const ScratchFolder folder;
  const auto convert = [&](const char* arguments) {
    return run_bornfit(fmt::format("convert {}", arguments), folder.path());
  };
  CHECK(convert("corundum a.cif --cell primitive").exit_code == 0);
  CHECK(convert("a.cif POSCAR --supercell 2,1,1").exit_code == 0);
  CHECK(convert("POSCAR --cell conventional").output.starts_with("30\n"));
  CHECK(contains(convert("fcc:Al --surface 111").output, "pbc=\"T T F\""));
  const Run unknown = convert("fcc:Al out.txt");
  CHECK(unknown.exit_code == 2);
  CHECK(contains(unknown.errors, "does not tell the format"));
}

}  // namespace
}  // namespace bornfit::testing
