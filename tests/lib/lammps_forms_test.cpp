// ADP, spline MEAM, Vashishta, the variants of Tersoff and the ZBL form, against LAMMPS.
#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

struct Shipped {
  const char *file, *style;
  /// In the file's order.
  std::vector<std::string> elements;
  const char* crystal;
};

const std::vector<Shipped> shipped{{"SiC.tersoff.zbl", "tersoff/zbl", {"Si", "C"}, "B3:Si,C:4.36"},
                                   {"Si.tersoff.mod", "tersoff/mod", {"Si"}, "diamond:Si:5.43"},
                                   {"Si.tersoff.modc", "tersoff/mod/c", {"Si"}, "diamond:Si:5.43"},
                                   {"SiC.vashishta", "vashishta", {"Si", "C"}, "B3:Si,C:4.36"},
                                   {"InP.vashishta", "vashishta", {"In", "P"}, "B3:In,P:5.87"},
                                   {"SiO.1990.vashishta", "vashishta", {"Si", "O"}, "B3:Si,O:4.4"},
                                   {"SiO.1994.vashishta", "vashishta", {"Si", "O"}, "B3:Si,O:4.4"},
                                   {"SiO.1997.vashishta", "vashishta", {"Si", "O"}, "B3:Si,O:4.4"},
                                   {"Ni.adp", "adp", {"Ni"}, "fcc:Ni:3.52"},
                                   {"AlCu.adp", "adp", {"Al", "Cu"}, "fcc:Al:3.9"},
                                   {"Si_1.meam.spline", "meam/spline", {"Si"}, "diamond:Si:5.43"},
                                   {"Si_2.meam.spline", "meam/spline", {"Si"}, "diamond:Si:5.43"},
                                   {"Ti.meam.spline", "meam/spline", {"Ti"}, "fcc:Ti:4.1"},
                                   {"TiO.meam.spline", "meam/spline", {"Ti", "O"}, "fcc:Ti:4.0"}};

/// A hot crystal, and the same with its elements mixed, squeezed and stretched.
std::vector<Structure> trials(const char* crystal, const std::vector<std::string>& elements) {
  const Structure block = repeated(load_structure(crystal), {2, 2, 2});
  const Structure mixed = alloyed(block, elements, 1);
  return {rattled(block, 0.15, 0.03, 2),
          deformed(rattled(mixed, 0.35, 0.03, 3), 0.93 * Mat3::identity()),
          deformed(rattled(mixed, 0.4, 0.03, 4), 1.2 * Mat3::identity())};
}

void check_against(const Potential& potential, const Lammps& lammps,
                   const std::vector<Structure>& structures, const Tolerances& tolerances) {
  const std::vector<Evaluation> theirs = lammps.evaluate(structures);
  for (std::size_t k = 0; k < structures.size(); ++k) {
    INFO("structure ", k);
    check_same(Calculator(potential, structures[k]).evaluate(), theirs[k], tolerances);
  }
}

Potential example_of(const char* type) {
  return parse_potential(Registry<TermEntry>::find(type)->example);
}

FileSet exported(const Potential& potential) {
  return Registry<ExporterEntry>::find("lammps")->write(potential);
}

Structure dimer_in_a_box(const std::string& first, const std::string& second, double distance) {
  return {.cell = 20.0 * Mat3::identity(),
          .elements = {first, second},
          .positions = {{1, 1, 1}, {1 + distance, 1, 1}}};
}

}  // namespace

TEST_CASE("each such file of lammps-data equals LAMMPS, and so does its export, as one file") {
  if (!have_lammps()) return;
  const WarningCapture of_tables;
  for (const Shipped& each : shipped) {
    INFO(std::string(each.file));
    const Potential potential = load_potential(lammps_potential(each.file));
    const std::vector<Structure> structures = trials(each.crystal, each.elements);
    check_against(
        potential,
        {each.elements, fmt::format("pair_style {}\npair_coeff * * {} {}", each.style,
                                    lammps_potential(each.file), join(each.elements, " "))},
        structures, {1e-7, 1e-5, 1e-4});

    INFO("exported");
    const Lammps lammps(potential);
    check_against(potential, lammps, structures, {1e-6, 1e-4, 1e-3});
    FileSet files = exported(potential);
    CHECK(contains(files.at("potential.in"), fmt::format("pair_style {}\n", each.style)));
    files.erase("potential.in");
    const Potential again = load_potential(
        lammps.folder().write("again." + files.begin()->first, files.begin()->second));
    check_same(Calculator(again, structures[1]).evaluate(),
               Calculator(potential, structures[1]).evaluate(), {1e-6, 1e-4, 1e-3});
  }
}

TEST_CASE("potentials of these kinds that came from no file are exported too") {
  if (!have_lammps()) return;
  const WarningCapture of_tables;
  for (const char* type :
       {"tersoff_zbl", "tersoff_mod", "tersoff_mod_c", "vashishta", "adp", "spline_meam"}) {
    INFO(std::string(type));
    Json document = example_of(type).to_json();
    const Potential potential = parse_potential(document.dump());
    const std::string crystal = Registry<TermEntry>::find(type)->example_structure;
    const std::vector<Structure> structures = trials(crystal.c_str(), potential.elements());
    check_against(potential, Lammps(potential), structures, {1e-6, 5e-4, 2e-3});

    // With a term for which the style's own file has no room.
    const std::string& element = potential.elements()[0];
    document["terms"].push_back(Json::parse(fmt::format(
        R"({{"type": "eam", "embedding": {{"{0}": {{"form": "quadratic", "A": 0.2}}}},
            "density": {{"{0}-{0}": {{"form": "exponential", "A": 5, "beta": 1.5, "cutoff": 4,
                                     "taper": "quintic", "width": 1}}}}}})",
        element)));
    const Potential overlaid = parse_potential(document.dump());
    check_against(overlaid, Lammps(overlaid), {structures[0]}, {1e-6, 5e-4, 2e-3});
  }
}

TEST_CASE("nuclei repel as in LAMMPS, in the form zbl, in its export and in tersoff_zbl") {
  if (!have_lammps()) return;
  const Potential nuclei = parse_potential(R"({"elements": ["C", "Si"], "terms": [{"type": "pair",
    "C-Si": {"form": "zbl", "Z1": 6, "Z2": 14, "cutoff": 9, "taper": "quintic", "width": 1}}]})");
  std::vector<Structure> dimers;
  for (const double distance : {0.15, 0.4, 0.9, 1.1, 2.0})
    dimers.push_back(dimer_in_a_box("C", "Si", distance));
  check_against(nuclei,
                {{"C", "Si"}, "pair_style zbl 8 9\npair_coeff 1 1 6 6\npair_coeff 2 2 14 14"},
                dimers, {1e-5, 1e-4, 1e-4});
  check_against(nuclei, Lammps(nuclei), dimers, {1e-5, 1e-2, 1e-3});

  const std::string file = lammps_potential("SiC.tersoff.zbl");
  check_against(load_potential(file),
                {{"C", "Si"}, "pair_style tersoff/zbl\npair_coeff * * " + file + " C Si"}, dimers,
                {1e-6, 1e-4, 1e-4});
}

TEST_CASE("the models adp and spline_meam are fitted to an alloy's forces, and then exported") {
  if (!have_lammps()) return;
  const WarningCapture of_tables;
  const Potential truth = example_of("adp");
  const Structure block = repeated(load_structure("fcc:Al:3.9"), {2, 1, 1});
  const auto frame = [&](unsigned seed) {
    return rattled(alloyed(block, truth.elements(), seed), 0.2, 0.03, seed);
  };
  const ScratchFolder folder;
  std::string frames;
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Structure structure = frame(seed);
    const Evaluation result = Calculator(truth, structure).evaluate();
    frames += fmt::format("{}\nLattice=\"", structure.size());
    for (const Vec3& row : structure.cell.rows)
      frames += fmt::format("{} {} {} ", row.x, row.y, row.z);
    frames +=
        fmt::format("\" Properties=species:S:1:pos:R:3:forces:R:3 energy={}\n", result.energy);
    for (std::size_t i = 0; i < structure.size(); ++i) {
      const Vec3 &at = structure.positions[i], &force = result.forces[i];
      frames += fmt::format("{} {} {} {} {} {} {}\n", structure.elements[i], at.x, at.y, at.z,
                            force.x, force.y, force.z);
    }
  }
  folder.write("train.xyz", frames);
  for (const std::string type : {"adp", "spline_meam"}) {
    INFO(type);
    folder.write("recipe.json", R"({"model": {"knots": 6, "type": ")" + type + R"("},
      "configurations": {"train": "train.xyz"}, "priors": [], "repair": false,
      "smoothness": {"correction.*": 0.01, "*.density.*": 0.01, "*.embedding.*": 0.01},
      "stages": [{"steps": [{"method": "levenberg_marquardt", "iterations": 25}]}]})");
    const Run run = run_bornfit("fit recipe.json --threads 1 --out " + type, folder.path());
    INFO(run.errors);
    const Potential fitted = load_potential(folder.path() / type / "potential.json");
    const Structure unseen = frame(50);
    const Evaluation ours = Calculator(fitted, unseen).evaluate();
    const Evaluation exact = Calculator(truth, unseen).evaluate();
    double error = 0, size = 0;
    for (std::size_t i = 0; i < unseen.size(); ++i) {
      error += norm(ours.forces[i] - exact.forces[i]);
      size += norm(exact.forces[i]);
    }
    CHECK(error < 0.3 * size);
    check_same(ours, Lammps(fitted).evaluate(unseen), {1e-6, 5e-4, 2e-3});
  }
}

TEST_CASE("mistakes in these files are named, and so is what LAMMPS cannot hold") {
  const ScratchFolder folder;
  const auto changed = [&](const std::string& seed, const std::string& from,
                           const std::string& to) {
    std::string text = read_text(source_folder() / "tests/fuzz/seeds" / seed);
    return load_potential(folder.write(seed, text.replace(text.find(from), from.size(), to)));
  };
  CHECK_REFUSED(changed("small.meam.spline", "3.5 -0.3", "3.2 -0.3"),
                "phi of Ti-Ti must be evenly");
  CHECK_REFUSED(changed("small.meam.spline", "1 Ti", "1 Qq"), "small.meam.spline:2: Qq is not");
  CHECK_REFUSED(changed("small.meam.spline", "3\n-8", "2\n-8"), "expected spline3eq before rho");
  CHECK_REFUSED(changed("small.meam.spline", "1 0.8 0", "1 0.8 0\n5"), "more follows");
  CHECK_REFUSED(changed("small.adp", "-0.2 -0.1 0.05", ""), "w(r) for Ni-Ni");
  CHECK_REFUSED(changed("small.vashishta", "-0.33", ""), "costheta0 of Si Si Si");
  CHECK_REFUSED(load_potential(folder.write("mine.meam.spline", "A comment\n2\n0 0\n")),
                "give it with --elements");

  Json document = example_of("spline_meam").to_json();
  document["terms"][1]["embedding"]["Al"] = {{"form", "quadratic"}, {"A", 0.1}};
  CHECK_REFUSED(exported(parse_potential(document.dump())), "Give each as a plain spline");
  document = example_of("spline_meam").to_json();
  document["terms"][1]["weight"]["Fe-Al"] = Json(document["terms"][1]["weight"]["Fe"]);
  CHECK_REFUSED(exported(parse_potential(document.dump())),
                "the weight Fe-Al depends on the centre");
  document = example_of("spline_meam").to_json();
  document["elements"].push_back("Ni");
  CHECK_REFUSED(exported(parse_potential(document.dump())), "more than two elements");
  document = example_of("adp").to_json();
  document["terms"][1]["dipole"]["Fe-Fe"] = {
      {"form", "exponential"}, {"A", 1}, {"beta", 1}, {"cutoff", 3}};
  CHECK_REFUSED(exported(parse_potential(document.dump())), "ends with a step or a kink at 3 Å");
}
