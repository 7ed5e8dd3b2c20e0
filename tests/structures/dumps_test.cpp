#include <nlohmann/json.hpp>

#include "structures/io/lammps_dump.hpp"
#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"

namespace bornfit::testing {
namespace {

using Names = std::vector<std::string>;

std::string dump_of(std::string_view atoms, std::string_view box = "pp pp pp\n0 6\n0 6\n0 6") {
  return fmt::format(
      "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS {}\nITEM: ATOMS {}\n", box,
      atoms);
}

Structure last_frame(const std::string& text, const Names& named = {},
                     const Names& usual = {"C", "Si"}) {
  TextReader reader(text, "run.dump");
  DumpReader dump(reader, named, usual);
  Structure frame;
  while (!reader.at_end()) frame = dump.next().structure;
  return frame;
}

/// The elements of two atoms, given the columns that stand before their coordinates.
Names dumped_elements(std::string_view columns, std::string_view first, std::string_view second,
                      const Names& named = {}, const Names& usual = {"C", "Si"}) {
  return last_frame(dump_of(fmt::format("{} x y z\n{} 0 0 0\n{} 2 0 0", columns, first, second)),
                    named, usual)
      .elements;
}

TEST_CASE("the types decide where LAMMPS has called every atom C") {
  CHECK(dumped_elements("type element", "1 C", "2 C") == Names{"C", "Si"});
  CHECK(dumped_elements("type element", "1 C", "2 C", {"Si", "C"}) == Names{"Si", "C"});
  CHECK(dumped_elements("type element", "1 C", "1 C") == Names{"C", "C"});
  CHECK(dumped_elements("type element", "1 C", "1 C", {}, {"Al"}) == Names{"Al", "Al"});
  CHECK(dumped_elements("type element", "1 C", "2 C", {}, {"C"}) == Names{"C", "C"});
  CHECK(dumped_elements("type element", "1 Si", "2 C") == Names{"Si", "C"});
  CHECK(dumped_elements("element", "C", "C", {"C"}) == Names{"C", "C"});
  CHECK_REFUSED(dumped_elements("element", "C", "C"), "run.dump:11: every atom is called C");
  CHECK_REFUSED(dumped_elements("type element", "1 C", "1 C", {}, {"Al", "C"}),
                "every atom is called C");
  CHECK_REFUSED(dumped_elements("type element", "1 Si", "2 C", {"C", "Si"}),
                "calls type 1 Si*says C");
  CHECK_REFUSED(dumped_elements("type", "1", "3"), "type 3 is beyond the 2 of C,Si");
}

TEST_CASE("type labels name the elements") {
  CHECK(dumped_elements("typelabel", "Si", "C1") == Names{"Si", "C"});
  CHECK(dumped_elements("type", "Si", "C") == Names{"Si", "C"});
  CHECK(dumped_elements("typelabel element", "Si C", "C C") == Names{"Si", "C"});
  CHECK(dumped_elements("typelabel", "Fe2", "Fe", {}, {"Fe", "Fe2"}) == Names{"Fe2", "Fe"});
  CHECK(dumped_elements("type typelabel", "1 host", "2 CA", {"Si", "C"}) == Names{"Si", "C"});
  CHECK_REFUSED(dumped_elements("typelabel", "host", "C"), "\"host\" names no element");
}

TEST_CASE("a general triclinic box is read") {
  const Structure frame = last_frame(dump_of("type xs ys zs\n1 0 0 0\n2 0.5 0.5 0.5",
                                             "abc origin pp pp ff\n0 5 0 1\n-5 1 0 2\n1 0 3 3"));
  CHECK(frame.cell == Mat3::from_rows({0, 5, 0}, {-5, 1, 0}, {1, 0, 3}));
  CHECK(frame.periodic == std::array{true, true, false});
  CHECK(frame.positions[1] - frame.positions[0] == Vec3{-2, 3, 1.5});
}

TEST_CASE("the units of the first frame hold for the later ones") {
  const std::string frame =
      dump_of("type x y z\n1 0 0 0\n2 4 0 0", "pp pp pp\n0 15.3068\n0 15.3068\n0 15.3068");
  const Structure in_bohr = last_frame("ITEM: UNITS\nelectron\n" + frame + frame);
  CHECK(in_bohr.cell[0].x == Near{8.10, 1e-4});
  CHECK(in_bohr.positions[1].x == Near{2.116709, 1e-6});
  const std::string in_metres =
      dump_of("type x y z\n1 0 0 0\n2 2e-10 0 0", "pp pp pp\n0 6e-10\n0 6e-10\n0 6e-10");
  CHECK(last_frame("ITEM: UNITS\nsi\n" + in_metres).cell[2].z == Near{6, 1e-12});
  CHECK_REFUSED(last_frame("ITEM: UNITS\nlj\n" + frame),
                "run.dump:2: the units \"lj\" have no length");
}

TEST_CASE("select passes over the frames of a run that blew up") {
  const ScratchFolder folder;
  folder.write("p.json", R"({"elements": ["Si"], "committee": {"pair.Si-Si.depth": [0.01, -0.01]},
    "terms": [{"type": "pair", "Si-Si": {"form": "morse", "depth": 1, "gamma": 1, "r0": 2.4, "cutoff": 3}}]})");
  const auto dimer = [](double distance, double edge = 6) {
    return dump_of(fmt::format("type x y z\n1 0 0 0\n1 {} 0 0", distance),
                   fmt::format("pp pp pp\n0 {0}\n0 {0}\n0 {0}", edge));
  };
  folder.write("run.dump",
               dimer(2.4) + dimer(1.9) + dimer(2.2) + dimer(0.9) + dimer(1.5, 20) + dimer(0.01));
  const Json result = run_json("select p.json run.dump --count 1", folder);
  CHECK(result["picks"][0]["frame"] == 2);
  // The force of a Morse bond is 2 γ D (x² − x), with x = exp(γ (r0 − r)).
  CHECK(result["picks"][0]["uncertainty"].get<double>() ==
        Near{0.02 * (std::exp(1.0) - std::exp(0.5)), 1e-9});
  CHECK(result["passed_over"] == Json{4, 5});
  CHECK(run_json("select p.json run.dump --limit 0.01", folder)["picks"][0]["frame"] == 3);

  // With a steep wall, a pair that has not fused can still be hopelessly uncertain.
  folder.write("steep.json",
               R"({"elements": ["Si"], "committee": {"pair.Si-Si.depth": [0.01, -0.01]},
    "terms": [{"type": "pair", "Si-Si": {"form": "morse", "depth": 1, "gamma": 4, "r0": 2.4, "cutoff": 3}}]})");
  folder.write("wall.dump", dimer(2.3) + dimer(2.2) + dimer(1.3));
  CHECK(run_json("select steep.json wall.dump", folder)["passed_over"] == Json::array({3}));

  const std::string kept = dimer(2.4);
  folder.write("kept.dump", kept);
  CHECK(run_bornfit("select p.json kept.dump --out kept.dump", folder.path()).exit_code == 2);
  CHECK(read_text(folder.path() / "kept.dump") == kept);

  folder.write("run.xyz", "2\n Atoms. Timestep: 0\nSi 0 0 0\nSi 2 0 0\n");
  CHECK(contains(run_bornfit("select p.json run.xyz", folder.path()).errors, "has no cell"));

  folder.write("nm.dump", dimer(0.24, 0.9));
  CHECK(contains(run_bornfit("select p.json nm.dump", folder.path()).errors, "lengths are in Å"));
}

}  // namespace
}  // namespace bornfit::testing
