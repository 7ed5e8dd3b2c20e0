// MEAM against LAMMPS's, which Debian's LAMMPS runs as a KIM model, and its files.
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

constexpr const char* driver = "MEAM_LAMMPS__MD_249792265679_000";

bool have_kim_meam() {
  if (!have_lammps()) return false;
  static const bool found =
      contains(run_shell("kim-api-collections-management list", ".").output, driver);
  const char* ci = std::getenv("CI");
  if (!found && ci != nullptr && std::string_view(ci) == "true")
    FAIL_CHECK("CI must have KIM's MEAM");
  if (!found) skip("Debian's openkim-models and libkim-api-dev");
  return found;
}

Structure disordered(const Potential& potential, double bond, int cells = 2) {
  const Structure block = repeated(load_structure(fmt::format("fcc:Al:{}", bond * std::sqrt(2))),
                                   {cells, cells, cells});
  return rattled(alloyed(block, potential.elements(), 1), 0.15 * bond, 0.03, 2);
}

Evaluation evaluate(const Potential& potential, const Structure& structure) {
  return Calculator(potential, structure).evaluate();
}

void check_against_kim(const Potential& potential, const std::string& model, double bond,
                       int cells = 2) {
  INFO(model);
  const Structure structure = disordered(potential, bond, cells);
  const Lammps lammps(potential.elements(), fmt::format("pair_style kim {}\npair_coeff * * {}",
                                                        model, join(potential.elements(), " ")));
  check_same(evaluate(potential, structure), lammps.evaluate(structure), {1e-6, 1e-4, 1e-3});
}

Potential shipped(const std::string& file, const std::vector<std::string>& labels) {
  return load_potential(lammps_potential(file), {lammps_potential("library.meam"), labels});
}

/// Five made-up elements that between them use every reference lattice and every G(Γ).
Potential patchwork(const Json& switches) {
  const std::array<std::string, 5> symbols{"Al", "Cu", "Fe", "Mg", "Si"};
  const std::array own{"dia", "hcp", "bcc", "fcc", "dim"};
  const std::array ibar{1, 3, 4, -5, 0};
  const std::array joint{"l12", "b1", "b2", "dia", "fcc", "bcc", "hcp", "dim", "ch4", "lin"};
  Json term = {{"type", "meam"}, {"rc", 4.2}, {"delr", 0.4}};
  term.update(switches);
  std::size_t pair = 0;
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    const auto x = static_cast<double>(i);
    term[symbols[i]] = {{"lattice", own[i]},      {"Ec", 3 + 0.3 * x},    {"re", 2.8 - 0.1 * x},
                        {"alpha", 4.6 + 0.1 * x}, {"A", 1.1 - 0.1 * x},   {"beta0", 3.2 + 0.2 * x},
                        {"beta1", 4.1},           {"beta2", 5.5 - x / 3}, {"beta3", 4.3},
                        {"t1", 3 - x / 2},        {"t2", 0.5 + x},        {"t3", 1 - x},
                        {"rho0", 0.9 + 0.05 * x}, {"repuls", 0.05},       {"ibar", ibar[i]},
                        {"nn2", i == 1 ? 0 : 1}};
    for (std::size_t j = 0; j <= i; ++j) {
      const std::string key = symbols[i] + "-" + symbols[j];
      if (j < i) {
        term[key] = {
            {"lattice", joint[pair++]}, {"delta", 0.1 * x - 0.2}, {"re", 2.6}, {"alpha", 4.9},
            {"attrac", 0.04},           {"repuls", 0.1},          {"nn2", 1},  {"zbl", j % 2}};
      }
      for (std::size_t k = 0; k < symbols.size(); ++k) {
        term[key + "-" + symbols[k]] = {{"Cmin", 0.1 + 0.07 * static_cast<double>(i + j + k)},
                                        {"Cmax", 2.2 + 0.2 * static_cast<double>(k)}};
      }
    }
  }
  return parse_potential(Json{{"elements", symbols}, {"terms", Json::array({term})}}.dump());
}

std::vector<Potential> patchworks() {
  return {patchwork({{"gsmooth_factor", 0.2}}),
          patchwork({{"ialloy", 1}, {"mixture_ref_t", 1}, {"erose_form", 1}, {"emb_lin_neg", 1}}),
          patchwork({{"ialloy", 2}, {"augt1", 0}, {"erose_form", 2}, {"bkgd_dyn", 1}})};
}

constexpr const char* library = R"(# two made-up elements
'Ni' 'fcc' 12 28 58.7   4.99 2.45 1.5 6 1.5 3.52 4.45 1.1   1 3.57 1.6 3.7 1 0
AlX fcc 12. 13 27       4.61 2.21 2.2 6 2.2 4.05 3.58 1.07  1 -1.78 -2.21 8.01 0.6 3
'Ni' 'fcc' 12 28 58.7   4.99 9 9 9 9 3.52 4.45 1.1          1 3.57 1.6 3.7 1 0
)";

Potential read(const std::string& settings, const std::vector<std::string>& labels = {"Ni", "AlX"},
               const std::string& entries = library) {
  const ScratchFolder folder;
  return load_potential(folder.write("p.meam", settings),
                        {folder.write("entries", entries), labels});
}

double value(const Potential& potential, const char* name) {
  return potential.values()[potential.find_parameter(name).value()];
}

}  // namespace

TEST_CASE("the MEAM files of lammps-data agree with LAMMPS on disordered alloys") {
  if (!have_kim_meam()) return;
  const WarningCapture quiet;
  const Potential bundled = load_potential("jelinek-2012");
  check_against_kim(
      bundled, "MEAM_LAMMPS_JelinekGrohHorstemeyer_2012_AlSiMgCuFe__MO_262519520678_000", 2.75, 3);
  const Structure alloy = disordered(bundled, 2.75, 3);
  check_same(evaluate(shipped("AlSiMgCuFe.meam", {"AlS", "SiS", "MgS", "CuS", "FeS"}), alloy),
             evaluate(bundled, alloy), {1e-12, 1e-12, 1e-12});
  check_against_kim(shipped("SiC.meam", {"Si", "C"}),
                    "MEAM_LAMMPS_Wagner_2007_SiC__MO_430846853065_000", 2.2);
  check_against_kim(shipped("Cu.meam", {"Cu"}), "MEAM_LAMMPS_Wagner_2007_Cu__MO_313717476091_000",
                    2.55);
  check_against_kim(shipped("Ni.meam", {"Ni"}), "MEAM_LAMMPS_Wagner_2007_Ni__MO_444394830472_000",
                    2.5);

  const std::vector<std::string> known{"AlSiMgCuFe.meam", "SiC.meam", "Cu.meam",
                                       "Ni.meam",         "WL.meam",  "library.meam"};
  for (const auto& file : std::filesystem::directory_iterator(lammps_potential(""))) {
    const std::string name = file.path().filename().string();
    // Those of spline MEAM are in lammps_forms_test.cpp.
    if (matches("*.meam*", name) && !name.ends_with(".meam.spline") &&
        std::ranges::count(known, name) == 0) {
      CHECK_REFUSED(load_potential(file.path().string()), name);
    }
  }
}

TEST_CASE("each entry of lammps-data's library has its own cohesive energy, or is refused") {
  if (!have_lammps()) return;
  const WarningCapture quiet;
  const std::string path = lammps_potential("library.meam");
  const std::string text = read_text(path);
  int checked = 0;
  for (const std::string_view line : split(text, '\n')) {
    if (!line.starts_with('\'')) continue;
    const std::string label(split(line, '\'')[1]);
    INFO(label);
    if (label == "Vac" || label == "zz") {
      CHECK_REFUSED(load_potential(path, {.elements = {label}}), "cannot tell which element");
      continue;
    }
    const Potential potential = load_potential(path, {.elements = {label}});
    const std::string& symbol = potential.elements().front();
    const JsonNode entry = potential.document().at("terms").items().front().at(symbol);
    const std::string lattice = entry.at("lattice").string();
    const double a = entry.at("alat").number();
    // rc = 4 Å cuts off the nearest neighbours of potassium.
    if (symbol == "K") continue;
    Structure reference = load_structure(fmt::format("{}:{}:{}",
                                                     lattice == "dia"   ? "diamond"
                                                     : lattice == "dim" ? "bcc"
                                                                        : lattice,
                                                     symbol, lattice == "dim" ? 20 : a));
    if (lattice == "dim") reference.positions[1] = reference.positions[0] + Vec3{a, 0, 0};
    CHECK(evaluate(potential, reference).energy / static_cast<double>(reference.size()) ==
          Near{-entry.at("Ec").number(), 1e-9});
    ++checked;
  }
  CHECK(checked > 50);
}

TEST_CASE("LAMMPS's MEAM gives our energies from our export, with every lattice and switch") {
  if (!have_kim_meam()) return;
  const WarningCapture quiet;
  const ScratchFolder folder;
  std::vector<Potential> potentials = patchworks();
  std::string project =
      "cmake_minimum_required(VERSION 3.18)\nproject(models C CXX)\n"
      "find_package(KIM-API-ITEMS 2.2 REQUIRED CONFIG)\n";
  const auto add_model = [&](const std::string& name, const std::string& labels,
                             const std::string& settings) {
    folder.write(name + "/elements", labels + "\n");
    folder.write(name + "/CMakeLists.txt", fmt::format(R"(
kim_api_items_setup_before_project(ITEM_TYPE "portableModel")
project({0} LANGUAGES C CXX)
kim_api_items_setup_after_project(ITEM_TYPE "portableModel")
add_kim_api_model_library(NAME {0} DRIVER_NAME {1} PARAMETER_FILES elements library.meam {2})
)",
                                                       name, driver, settings));
    project += fmt::format("add_subdirectory({})\n", name);
  };
  for (std::size_t k = 0; k < potentials.size(); ++k) {
    const std::string name = fmt::format("model{}", k);
    export_potential(potentials[k], "lammps", folder.path() / name);
    // Where a pair's order matters, its first element has the lower index.
    CHECK(contains(read_text(folder.path() / name / "potential.in"),
                   "pair_style meam\npair_coeff * * library.meam Mg Cu Si Al Fe AlCuFeMgSi.meam Al "
                   "Cu Fe Mg Si\n"));
    add_model(name, "Mg Cu Si Al Fe", "AlCuFeMgSi.meam");
  }
  // No published KIM model has this file.
  potentials.push_back(shipped("WL.meam", {"WL"}));
  const std::string entries = read_text(lammps_potential("library.meam"));
  folder.write("model3/library.meam", "'W'" + entries.substr(entries.find("'WL'") + 4));
  folder.write("model3/WL.meam", read_text(lammps_potential("WL.meam")));
  add_model("model3", "W", "WL.meam");

  folder.write("CMakeLists.txt", project);
  const Run built = run_shell("cmake -S . -B build -DCMAKE_BUILD_TYPE=None && cmake --build build",
                              folder.path());
  REQUIRE_MESSAGE(built.exit_code == 0, built.output << built.errors);
  setenv("KIM_API_PORTABLE_MODELS_DIR", (folder.path() / "build").c_str(), 1);
  for (std::size_t k = 0; k < potentials.size(); ++k)
    check_against_kim(potentials[k], fmt::format("model{}", k), 2.6, 3);
  unsetenv("KIM_API_PORTABLE_MODELS_DIR");
}

TEST_CASE("every lattice and switch has exact derivatives, and reads back from its export") {
  for (const Potential& potential : patchworks()) {
    const Structure bcc = repeated(load_structure("bcc:Al:3"), {3, 1, 1});
    check_derivatives(potential, rattled(alloyed(bcc, potential.elements(), 3), 0.4, 0.03, 4));

    const ScratchFolder folder;
    const WarningCapture warnings;
    export_potential(potential, "lammps", folder.path());
    const Structure alloy = disordered(potential, 2.6);
    check_same(evaluate(load_potential((folder.path() / "AlCuFeMgSi.meam").string()), alloy),
               evaluate(potential, alloy), {1e-12, 1e-10, 1e-10});
    CHECK(warnings.messages().empty());
  }
}

TEST_CASE("a reference structure follows Rose's equation of state") {
  const auto check = [](const char* lattice, const std::string& prototype, double a) {
    INFO(prototype);
    // Second neighbours count, and rc cuts off the third. Other values of ialloy average t over the
    // second neighbours too, which the reference density of L1₂ leaves out.
    std::string settings = fmt::format(
        "rc = 4.2\nialloy = 2\nlattce(1,2) = {}\nEc(1,2) = 4\nre(1,2) = 2.6\nalpha(1,2) = 5\n",
        lattice);
    for (const char* pair : {"1,1", "1,2", "2,2"}) {
      settings += fmt::format("nn2({0}) = 1\nCmin({0},1) = 0.6\nCmin({0},2) = 0.6\n", pair);
    }
    const WarningCapture quiet;
    const Structure crystal = load_structure(fmt::format("{}:{}", prototype, 1.04 * 2.6 * a));
    CHECK(evaluate(read(settings), crystal).energy / static_cast<double>(crystal.size()) ==
          Near{-4 * 1.2 * std::exp(-0.2), 1e-9});
  };
  check("b1", "B1:Ni,Al", 2);
  check("b2", "B2:Ni,Al", 2 / std::sqrt(3));
  check("l12", "L12:Ni,Al", std::sqrt(2));
  check("dia", "B3:Ni,Al", 4 / std::sqrt(3));
}

TEST_CASE("indices follow the element list, the first entry wins, and defaults are LAMMPS's") {
  const WarningCapture warnings;
  const std::string settings =
      "LATTCE( 1, 2 )='L12'  # Ni3Al\ncmin(1,1,2)=1.5D0\nCmin(2,1,1) = 0.1\nrho0(2) = 2";
  const Potential potential = read(settings);
  CHECK(value(potential, "meam.Ni.beta0") == 2.45);
  CHECK(value(potential, "meam.Al.rho0") == 2);
  CHECK(value(potential, "meam.Ni-Ni-Al.Cmin") == 1.5);
  CHECK(value(potential, "meam.Al-Ni-Ni.Cmin") == 2);
  CHECK(value(potential, "meam.Al-Al-Al.Cmax") == 2.8);
  CHECK(value(potential, "meam.Ni-Al.alpha") == Near{4.8, 1e-12});
  CHECK(value(potential, "meam.rc") == 4);
  REQUIRE(warnings.messages().size() == 2);
  CHECK(contains(warnings.messages()[0],
                 "entries:2: Ni has several entries; this first one is used"));
  CHECK(contains(warnings.messages()[1], "p.meam:3: this line is ignored"));
  CHECK(value(read(settings, {"AlX", "Ni"}), "meam.Ni.rho0") == 2);

  const FileSet files = Registry<ExporterEntry>::find("lammps")->write(potential);
  for (const char* line : {"augt1 = 1", "ialloy = 0", "mixture_ref_t = 0", "erose_form = 0",
                           "emb_lin_neg = 0", "bkgd_dyn = 0", "gsmooth_factor = 99", "zbl(1,2) = 1",
                           "nn2(2,2) = 0", "Cmax(1,2,2) = 2.8"}) {
    CHECK(contains(files.at("AlNi.meam"), line));
  }
}

TEST_CASE("what MEAM does not support is refused by name") {
  const WarningCapture quiet;
  CHECK_REFUSED(read("lattce(1,2) = 'c11'"),
                "p.meam:1: the reference lattice \"c11\" is not supported");
  CHECK_REFUSED(read("\nialloy = 3"), "p.meam:2: ialloy = 3 is not supported");
  CHECK_REFUSED(read("theta(1,2) = 104"), "theta is not supported");
  CHECK_REFUSED(read("atrac(1,1) = 0"), "\"atrac\" is not supported; did you mean \"attrac\"");
  CHECK_REFUSED(read("# nothing\n"), "p.meam: there are no settings");
  CHECK_REFUSED(read("Cmin(1,2) = 1"), "expected Cmin(I,J,K) = value");
  CHECK_REFUSED(read("re(1,2) = 2,5"), "expected re(I,J) = value");
  CHECK_REFUSED(read("rho0(3) = 1"), "there is no element 3; --elements must name every element");
  CHECK_REFUSED(read("Cmin(1,1,1) = 3"), "Ni-Ni-Ni: Cmax must be at least Cmin");
  CHECK_REFUSED(read("rc = 4", {}), "name the entries to use with --elements");
  CHECK_REFUSED(read("rc = 4", {"AlY"}), "no entry \"AlY\"");
  const auto entry = [](const char* start, const char* end) {
    return read("rc = 4", {"Ni"},
                fmt::format("Ni {} 28 58.7 5 2 2 6 2 3.52 4.45 1.1 {}", start, end));
  };
  CHECK_REFUSED(entry("fcc 12", "1 3 1 3 1 2"), "ibar = 2 is not supported");
  CHECK_REFUSED(entry("fcc 12", "2 3 1 3 1 0"), "t0 = 2 is not supported");
  CHECK_REFUSED(entry("fcc 8", "1 3 1 3 1 0"), "z is 8, but an atom in fcc has 12");
  CHECK_REFUSED(entry("b1 6", "1 3 1 3 1 0"), "\"b1\" is not supported for an element");
  CHECK_REFUSED(entry("fcc 12", "1 3 1 3 1 0 1 1 1 1 1 0"), "multi-state MEAM is not supported");
  const ScratchFolder folder;
  CHECK_REFUSED(load_potential(folder.write("p.meam", "rc = 4")), "give --library FILE");
}
