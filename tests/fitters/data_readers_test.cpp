// DFT data as people really have them: with odd keys, missing labels and unfinished runs.
#include "structures/io/dft/configuration.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// Two atoms in 160 Å³.
std::string keyed_pair(const std::string& keys, const char* columns = "forces:R:3",
                       const char* first = "1 2 3", const char* second = "-1 -2 -3") {
  return fmt::format(
      "2\nLattice=\"4 0 0 0 5 0 0 0 8\" Properties=species:S:1:pos:R:3:{} {}\nAl 0 0 0 {}\nAl 2 0 "
      "0 {}\n",
      columns, keys, first, second);
}

std::vector<Configuration> frames_in(const std::string& text, const DataOptions& options = {}) {
  const WarningCapture quiet;
  return parse_data(text, "f", options).configurations;
}

std::string mlip_frame(const char* stress_key, const char* made_by) {
  return fmt::format(
      "BEGIN_CFG\nSize\n1\nSupercell\n2 0 0\n0 2 0\n0 0 2\nAtomData: id type cartes_x cartes_y "
      "cartes_z\n1 0 0 0 0\nEnergy\n-3\n{}: xx yy zz yz xz xy\n-0.8 0 0 0 0 0\nFeature EFS_by "
      "{}\nEND_CFG\n",
      stress_key, made_by);
}

/// `electrons` stands between the atoms and the forces.
std::string pw_output(const std::string& electrons, const char* label = "H",
                      const char* element = "H") {
  return fmt::format(R"(Program PWSCF
     number of atoms/cell      =            1
     scf convergence threshold =      1.0E-08
     celldm(1)=   5.000000
     crystal axes: (cart. coord. in units of alat)
               a(1) = (   1.0   0.0   0.0 )
               a(2) = (   0.0   1.0   0.0 )
               a(3) = (   0.0   0.0   1.0 )
     atomic species   valence    mass     pseudopotential
     {1}                1.00     1.00000      {2}( 1.00)

     site n.     atom                  positions (alat units)
         1        {1}      tau(   1) = (   0.0   0.0   0.0  )
     iteration #  1
     estimated scf accuracy    <       0.10000000 Ry
{0}
     Forces acting on atoms (cartesian axes, Ry/au):
     atom    1 type  1   force =     0.0    0.0   0.0
   JOB DONE.
)",
                     electrons, label, element);
}

}  // namespace

TEST_CASE("the only key that could be a label is read, whatever code it is named after") {
  const Configuration read = frames_in(keyed_pair(
      R"(vasp_energy=-7 vasp_free_energy=-8 fermi_energy=5 stress_qe="_JSON [1, 0, 0, 0, 0, 0]")",
      "vasp_forces:R:3"))[0];
  CHECK(*read.energy == -8);
  CHECK(read.forces[1].z == -3);
  CHECK((*read.stress)[0] == Near{units::gigapascal, 1e-9});
  CHECK(!frames_in(keyed_pair("energy_per_atom=-4 formation_energy=1"))[0].energy);
  CHECK(!frames_in(keyed_pair(R"(energy=1 mace_energy=2 mace_stress="1 0 0 0 0 0")"))[0].stress);
  const auto partly =
      frames_in(keyed_pair("REF_energy=1") + keyed_pair("md_energy=2 gap_energy=3"));
  CHECK(!partly.at(1).energy);
  CHECK_REFUSED(frames_in(keyed_pair("vasp_energy=-7 mace_energy=-7.1")),
                "f:2*vasp_energy and mace_energy disagree*keys");
}

TEST_CASE("a few frames with marked keys do not cost the others their labels") {
  const std::string plain = keyed_pair("energy=1") + keyed_pair("energy=2");
  const auto all = frames_in(plain + keyed_pair("REF_energy=3", "REF_forces:R:3"));
  REQUIRE(all.size() == 3);
  for (int k = 0; k < 3; ++k) {
    CHECK(*all[k].energy == k + 1);
    CHECK(all[k].forces.size() == 2);
  }
  CHECK_REFUSED(frames_in(plain + keyed_pair("REF_energy=3 energy=4")),
                "2 frames*\"energy\" but not the \"REF_energy\"");
}

TEST_CASE("a stress and a virial must agree, up to a known unit") {
  const auto stress = [](const char* given) {
    return (*frames_in(keyed_pair(
        fmt::format(R"(energy=1 virial="1.6 1.6 1.6 0 0 0" stress="{0} {0} {0} 0 0 0")", given)))[0]
                 .stress)[0];
  };
  for (const char* given : {"-0.01", "-1.602", "16.02", "16022"})
    CHECK(stress(given) == Near{-1.6022, 1e-4});
  for (const char* given : {"0.01", "-0.03"})
    CHECK_REFUSED(stress(given), "f:2: stress and virial disagree");
}

TEST_CASE("NaN marks a label as absent, and only that label") {
  const auto read = frames_in(
      keyed_pair(R"(energy=nan stress="1 0 0 0 0 0")") +
      keyed_pair(R"(energy=2 stress="nan nan nan nan nan nan")", "forces:R:3", "NaN 2 3") +
      keyed_pair("energy=3", "forces:R:3", "nan nan nan", "-nan nan nan"));
  CHECK((!read[0].energy && read[0].stress && read[0].force_weights.empty()));
  CHECK((read[1].energy && !read[1].stress));
  CHECK(read[1].force_weights == std::vector<Vec3>{{0, 1, 1}, {1, 1, 1}});
  CHECK(read[1].forces[0] == Vec3{0, 2, 3});
  CHECK(read[2].forces.empty());
  CHECK(frames_in(to_xyz(read))[1].force_weights == read[1].force_weights);
  CHECK_REFUSED(frames_in("1\nenergy=1\nAl 0 nan 0\n"), "f:3*must be finite");
}

TEST_CASE("a zero force on a fixed coordinate is unknown, and any other is real") {
  const auto read =
      frames_in(keyed_pair("energy=1", "forces:R:3:move_mask:L:1", "0 0 0 F", "1 0 3 T") +
                keyed_pair("energy=1", "forces:R:3:move_mask:L:3", "0 0 3 F T T", "1 2 3 F F F"));
  CHECK(read[0].force_weights == std::vector<Vec3>{{0, 0, 0}, {1, 1, 1}});
  CHECK(read[1].force_weights == std::vector<Vec3>{{0, 1, 1}, {1, 1, 1}});
}

TEST_CASE("MLIP's two stress keys have opposite signs, and its unconverged frames are left out") {
  const auto read =
      frames_in(mlip_frame("Stress", "VASP") + mlip_frame("PlusStress", "VASP_not_converged") +
                    mlip_frame("PlusStress", "VASP"),
                {.elements = {"Cu"}});
  REQUIRE(read.size() == 2);
  CHECK((*read[0].stress)[0] == Near{-16.0218, 1e-4});
  CHECK((*read[1].stress)[0] == Near{16.0218, 1e-4});
  CHECK(read[1].frame == 3);
}

TEST_CASE("a step of pw.x counts only if its electrons and its exact exchange converged") {
  const auto step = [](const char* accuracy) {
    return fmt::format("!    total energy = -1.0 Ry\n     estimated scf accuracy    <  {} Ry\n",
                       accuracy);
  };
  CHECK(*frames_in(pw_output(step("0.00000001")))[0].energy == -units::rydberg);
  CHECK_REFUSED(frames_in(pw_output(step("0.00757"))), "did not converge");
  const std::string hybrid = "EXX-fraction = 0.25\n" + step("1.7E-09") +
                             "EXX: now go back to refine exchange calculation\n";
  CHECK_REFUSED(frames_in(pw_output(hybrid + "Calculation (EXX) stopped after iteration # 1")),
                "did not converge");
  CHECK_REFUSED(frames_in(pw_output(hybrid + step("1.7E-09"))), "did not converge");
  const std::string end = "!!   total energy = -2.0 Ry\nEXX self-consistency reached";
  CHECK(*frames_in(pw_output(hybrid + step("1.7E-09") + end))[0].energy == -2 * units::rydberg);
}

TEST_CASE("an atom of pw.x has the element of its pseudopotential") {
  const auto element = [](const char* label, const char* of_pseudopotential) {
    return frames_in(pw_output("! total energy = -1 Ry", label, of_pseudopotential))[0]
        .structure.elements[0];
  };
  CHECK(element("Hf", "H") == "H");
  CHECK(element("Ow", "O ") == "O");
  CHECK(element("Fe2", "  ") == "Fe");
  CHECK(element("C", "ca") == "C");
}

TEST_CASE("ASE's trajectories and databases give the same frames") {
  const auto read = [](const char* name) {
    return to_xyz(read_data(name, {}, source_folder() / "tests/fixtures/configurations"));
  };
  CHECK(read("ase.traj") == read("ase.db"));
  CHECK(frames_in(read("ase.db")).at(1).group == "bulk");
  const ScratchFolder folder;
  for (const char* name : {"ase.traj", "ase.db"}) {
    const std::string bytes = read_bytes(source_folder() / "tests/fixtures/configurations" / name);
    CHECK_REFUSED(read_data(folder.write(name, bytes.substr(0, bytes.size() * 3 / 4))),
                  "ase.*again");
  }
}

TEST_CASE("the data of other programs are named, with the command that converts them") {
  for (const auto& [text, advice] : std::map<const char*, const char*>{
           {"begin\nlattice 4 0 0\natom 0 0 0 Cu 0 0 0 0 0\nend\n",
            "n2p2*ase convert -i runnerdata"},
           {" CP2K| version string: CP2K version 9.1\n", "CP2K*dpdata FILE -i cp2k/output"},
           {" |      CCC   AA    SSS  TTTTT  EEEEE  PPPP        |\n",
            "CASTEP*ase convert -i castep-castep"},
           {"          Invoking FHI-aims ...\n", "FHI-aims*ase convert -i aims-output"},
           {"                              ABACUS v3.4\n", "ABACUS*ase convert -i abacus-out"}}) {
    const ScratchFolder folder;
    const WarningCapture quiet;
    const std::string path = folder.write("output", text), expected = advice;
    CHECK_REFUSED(read_data(path), expected.c_str());
    CHECK_REFUSED(read_data(folder.path()), expected.c_str());
  }
}

TEST_CASE(
    "in a folder, a faulty collection of frames is refused and a file without labels is not") {
  const ScratchFolder folder;
  const WarningCapture quiet;
  folder.write("a.xyz", keyed_pair("energy=1"));
  folder.write("b.xyz", "1\nforce_field=none\nAl 0 0 0\n");
  CHECK(read_data(folder.path()).size() == 1);
  folder.write("c.cfg", mlip_frame("PlusStress", "VASP"));
  CHECK_REFUSED(read_data(folder.path()), "c.cfg*atom type 0 has no element");
}

TEST_CASE("atoms that are numbered from one are types, and need their elements") {
  const std::string text = "2\nenergy=1\n1 0 0 0\n2 2.5 0 0\n";
  CHECK_REFUSED(frames_in(text), "f:2*numbered by type*f:Fe,Al");
  CHECK(formula(frames_in(text, {.elements = {"Fe", "Al"}})[0].structure) == "FeAl");
}
