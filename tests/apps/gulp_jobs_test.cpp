// GULP's site potentials, free energies, fits to energy surfaces, and the forms of its libraries.

#include <nlohmann/json.hpp>

#include "fitters/recipe/runaways.hpp"
#include "lib/formats/gulp/forms.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "tests/harness/inputs.hpp"
#include "workflows/gulp/run.hpp"

namespace bornfit::testing {
namespace {

const std::string magnesia_cell =
    "cell\n4.2 4.2 4.2 90 90 90\nfrac\nMg 0 0 0\nO 0.5 0.5 0.5\nspace 225\n";
const std::string formal_charges = "species\nMg core 2\nO core -2\n";
const std::string magnesia_model = formal_charges + "buck\nMg O 1280 0.3 0 0 10\n";
const std::string magnesia_guess = formal_charges + "buck\nMg O 900 0.32 0 0 10 1 1 0\n";

gulp::Run run_job(const ScratchFolder& folder, const std::string& text) {
  const WarningCapture quiet;
  return gulp::RunJob{folder.write("a.gin", text), folder.path() / "fit", 1, false}.run();
}

gulp::StructureRun run_job(const std::string& text) {
  const gulp::StructureRun run = run_job(ScratchFolder(), text).structures.at(0);
  REQUIRE(run.failure == "");
  return run;
}

void check_recovered(const gulp::Run& run) {
  CHECK(run.fit.value().residual < 1e-9);
  CHECK(run.fit.value().parameters[0].second == Near{1280, 0.05});
  CHECK(run.fit.value().parameters[1].second == Near{0.3, 1e-5});
}

TEST_CASE("site potentials are Madelung's, with shells too") {
  const double volts = 1.7475645946 * 2 * units::coulomb / 2.1;
  for (const char* oxygen : {"O core -2\n", "O core 1\nO shel -3\nspring\nO 60\n"}) {
    const auto sites = run_job("pot\n" + magnesia_cell + "species\nMg core 2\n" + oxygen +
                               "buck\nMg Mg 1 0.3 0 0 5\n")
                           .sites;
    CHECK(sites[0].potential.value() == Near{-volts, 1e-6});
    CHECK(sites[1].potential.value() == Near{volts, 1e-6});
  }
}

TEST_CASE("the lines of a symmetry operator are the columns of its rotation") {
  // The threefold screw axis of P3₁.
  const std::string start = "single\ncell\n4 4 6 90 90 120\nfrac\nAr 0.3 0.1 0\n";
  const std::string screw =
      "symmetry_operator\n0 1 0 0\n-1 -1 0 0\n0 0 1 1/3\n"
      "symmetry_operator\n-1 -1 0 0\n1 0 0 0\n0 0 1 2/3\n";
  const std::string model = "lennard\nAr Ar 900 30 0 8\n";
  CHECK(run_job(start + screw + model).energy ==
        Near{run_job(start + "space 144\n" + model).energy, 1e-9});
}

TEST_CASE("a keyword that GULP does not know is passed over with a warning") {
  const ScratchFolder folder;
  folder.write("a.gin", "single porperty\n" + magnesia_cell + magnesia_model);
  const Run run = run_bornfit("run a.gin", folder.path());
  CHECK(run.exit_code == 0);
  CHECK(contains(run.errors, "did you mean \"property\"?"));
}

TEST_CASE("the minimum of the free energy expands as the quasi-harmonic approximation says") {
  const std::string nickel =
      "cell\n3.52 3.52 3.52 90 90 90\nfrac\nNi 0 0 0\nspace 225\nmorse\nNi Ni 0.7 1.5 2.5 0 0 3\n";
  const auto at = [&](int kelvin, const std::string& keywords) {
    return run_job(
        fmt::format("opti conp free {}\n{}shrink 6\ntemperature {}\n", keywords, nickel, kelvin));
  };
  // With nearest neighbours alone, Grüneisen's parameter is about -r φ‴ / 6φ″ - 1/3, and the bulk
  // modulus 2√2 φ″ / 3r.
  const double stiffness = 2 * 0.7 * 1.5 * 1.5, bond = 2.5, grueneisen = 1.5 * bond / 2 - 1.0 / 3;
  const double classical = grueneisen * units::boltzmann / (2 * stiffness * bond * bond / 3);
  const gulp::StructureRun cool = at(500, ""), warm = at(520, "");
  CHECK((norm(warm.cell[0]) / norm(cool.cell[0]) - 1) / 20 == Near{classical, 0.4 * classical});

  const auto held = [&](double scale) {
    std::string text = nickel;
    text.replace(5, 14, fmt::format("{0} {0} {0}", scale * norm(cool.cell[0])));
    const gulp::StructureRun run = run_job("free\n" + text + "shrink 6\ntemperature 500\n");
    return run.energy + run.vibrational.value().free_energy;
  };
  CHECK(held(1) == Near{cool.energy + cool.vibrational.value().free_energy, 1e-9});
  CHECK(std::abs(held(1.001) - held(0.999)) < 0.03 * (held(1.001) + held(0.999) - 2 * held(1)));
  CHECK(norm(at(0, "nozeropt").cell[0]) == Near{bond * std::sqrt(2), 1e-6});
  const std::string quartz = read_text(source_folder() / "tests/fixtures/gulp/quartz.gin");
  CHECK_REFUSED(run_job(quartz + "keyword free_energy\n"), "zsisa");
}

TEST_CASE("an energy curve is fitted with its shift, which is written back") {
  std::string curve;
  for (const double a : {3.9, 4.1, 4.3, 4.6}) {
    const std::string cell = fmt::format("cell\n{0} {0} {0}", a) + magnesia_cell.substr(16);
    curve += fmt::format("{}observables\nenergy\n{:.12f}\nend\n", cell,
                         run_job("single\n" + cell + magnesia_model).energy - 7.5);
  }
  const ScratchFolder folder;
  check_recovered(run_job(folder, "fit noflags\nshift -7.5\n" + curve + magnesia_guess));
  const gulp::Run free = run_job(
      folder, "fit single noflags\nshift 1\n" + curve + magnesia_guess + "vary\nshift\nend\n");
  check_recovered(free);
  CHECK(free.fit.value().parameters[2].second == Near{-7.5, 1e-4});
  std::string fitted = read_text(free.fit.value().input);
  CHECK(run_job(fitted.erase(0, 4)).energy == Near{free.structures[0].energy, 1e-6});
}

TEST_CASE("a spring gives an ion an uncharged shell, unless noaddshells forbids it") {
  const std::string crystal =
      "\ncell\n4.2 4.2 4.2 90 90 90\nfrac\nMg 0 0 0 2\nO 0.5 0.5 0.5 -2\nspace\n225\nbuckingham\n";
  const std::string on_shell = crystal + "Mg core O shel 1280 0.3 0 0 8\nspring\nO 50\n";
  const double rigid = run_job("single" + crystal + "Mg core O core 1280 0.3 0 0 8\n").energy;
  CHECK(run_job("single" + on_shell).energy == Near{rigid, 1e-6});
  CHECK(run_job("single noaddshells" + on_shell).energy < rigid - 1);
}

TEST_CASE("gradients and stresses of a distorted cell give back the potential") {
  const std::string cell =
      "vectors\n0 2.1 2.15\n2.1 0.1 2.1\n4.2 4.3 0\ncart\nMg 0 0 0\nMg 2.2 2.1 0.05\n"
      "O 2.1 2 2.2\nO 4.1 4.3 2.1\n";
  const std::string upright =
      "cell\n3 3.05 5.9 61 59 60\nfrac\nMg 0 0 0\nMg 0.02 0 0.51\n"
      "O 0.5 0.47 0.25\nO 0.53 0.5 0.76\n";
  const auto gradients = [&](const std::string& given, bool fractional = false) {
    std::string text = fractional ? "observables\ngradients\n" : "observables\ngradients eV/Angs\n";
    const gulp::StructureRun single = run_job("grad conp\n" + given + magnesia_model);
    for (const auto& site : single.sites) {
      const Vec3 slope =
          -((fractional ? single.structure.cell : Mat3::identity()) * site.force.value());
      text += fmt::format("{} {:.12f} {:.12f} {:.12f}\n", site.atom + 1, slope.x, slope.y, slope.z);
    }
    return given + text + "end\n";
  };
  const ScratchFolder folder;
  check_recovered(
      run_job(folder, "fit conv\n" + gradients(cell) + gradients(cell, true) + magnesia_guess));

  const gulp::StructureRun exact = run_job("single\n" + upright + magnesia_model);
  std::string stress = "observables\nstress\n", slopes = "observables\nstrain_derivative\n";
  for (std::size_t v = 0; v < 6; ++v) {
    const double value = exact.stress.value()[v];
    stress += fmt::format("{} {:.12f}\n", v + 1, value);
    slopes +=
        fmt::format("{} {:.12f}\n", v + 1, value * exact.structure.volume() / units::gigapascal);
  }
  check_recovered(run_job(folder, "fit noflags\n" + upright + stress + "end\n" + magnesia_guess));
  check_recovered(
      run_job(folder, "fit conp\n" + gradients(upright) + slopes + "end\n" + magnesia_guess));
  CHECK_REFUSED(run_job("fit relax conp\n" + gradients(upright) + magnesia_guess),
                "remove \"relax\"");
}

TEST_CASE("a fit without relax says that it holds the structure") {
  const ScratchFolder folder;
  folder.write("a.gin", "fit conp\n" + magnesia_cell + magnesia_guess);
  CHECK(contains(run_bornfit("run a.gin", folder.path()).errors, "fitted as given"));
}

gulp::StructureRun relaxed_metal(const std::string& element, double a, const std::string& model) {
  return run_job(fmt::format(
      "opti conp\ncell\n{0} {0} {0} 90 90 90\nfrac\n{1} 0 0 0\nspace 225\n{2}", a, element, model));
}

TEST_CASE(
    "the embedded-atom models of Johnson and of Mei and Davenport give their papers' metals") {
  // Phys. Rev. B 39, 12554 (1989), with nearest neighbours.
  const gulp::StructureRun copper =
      relaxed_metal("Cu", 3.6,
                    "manybody\nCu Cu 3\neam_functional johnson\nCu 3.54 3.54 3.6 5.09 5.85 8\n"
                    "eam_density baskes\nCu 0.3 5.85 2.556\nbuck\nCu Cu 1758.7652 0.3195 0 0 3\n");
  CHECK(copper.energy == Near{-3.54, 1e-5});
  CHECK(norm(copper.cell[0]) == Near{2.556 * std::sqrt(2), 1e-5});

  // Phys. Rev. B 46, 21 (1992).
  const gulp::StructureRun aluminium = relaxed_metal(
      "Al", 4,
      "manybody\nAl Al 5.58441\ncutp 5.58441 mdf 0.57276\neam_functional mei-davenport\n"
      "Al 3.39 4.6 7.1 7.34759 7.35 0.1318 12 6 24\neam_density mei-davenport\n"
      "Al 0.64085 -6.83764 26.75616 -47.16495 36.18925 -8.60834 2.8638\n"
      "mei-davenport\nAl Al 0.1318 7.35 7.34759 2.8638 0 5.58441\n");
  CHECK(aluminium.energy == Near{-3.39, 0.005});
  CHECK(norm(aluminium.cell[0]) == Near{4.05, 0.005});
}

TEST_CASE("the glue model takes each piece of its functions from its own line") {
  const std::string glue =
      "manybody\nAu Au 4\neam_density glue\nAu 2.5 3 3.8\n0 0 0 9\n0 0 -2 4\n0 1 0 0\n"
      "eam_functional glue\nAu 2 6\n0 0 0 1 -1\n0 0 1 0 -3\n0 0 2 -5\n"
      "srglue\nAu Au 2.6 0 3.2\n0 0 0 -1 0.5\n0 0 0 0 1 0 0.25\n";
  const auto dimer = [&](double r) {
    return run_job(fmt::format("single\ncart\nAu 0 0 0\nAu {} 0 0\n{}", r, glue)).energy;
  };
  CHECK(dimer(2.4) == Near{-2 * (2 * (9 - 6) - 5) + 0.7, 1e-9});
  CHECK(dimer(2.8) == Near{-2 * (2.6 * 2.6 - 3) + 0.29, 1e-9});
  CHECK(dimer(3.3) == Near{-2 * (0.25 - 2 - 1), 1e-9});
}

// Ercolessi, Parrinello and Tosatti, Phil. Mag. A 58, 213 (1988).
TEST_CASE("the glue model of gold relaxes to the crystal of GULP's example 39") {
  const gulp::StructureRun run = run_job(
      "opti conp prop\ncell 4.1 4.1 4.1 90 90 90\nfrac\nAu 0 0 0\nspace 225\nmanybody\nAu Au 3.9\n"
      "eam_functional glue\nAu 9.358158 12\n-3.09047e-4 -7.55883e-3 -0.0390233 0.342 2.793389\n"
      "3.0444e-4 -4.3417e-3 -0.0861823 0 3.3\n-4.32598e-3 -0.0861823 0 3.3\n"
      "eam_density glue\nAu 2.878207 3.5 3.9\n-4/3 0.75 -0.68 1\n-1.527241 0.75 -0.68 1\n"
      "6.132972 5.578189 0 0\nsrglue\nAu Au 2.878207 3.7\n-0.121148 -5/6 0.761923 0 -0.08\n"
      "-0.912892 2.158417 -1.09601 -5/6 0.761923 0 -0.08\n");
  CHECK(run.energy == Near{-3.78, 1e-8});
  CHECK(norm(run.cell[0]) == Near{4.0704, 1e-5});
  CHECK(run.elastic.value()[0][0] == Near{220.354, 0.01});
  CHECK(run.elastic.value()[3][3] == Near{59.9817, 0.01});
}

const std::string gold = "single\ncell 4 4 4 90 90 90\nfrac\nAu 0 0 0\nspace 225\n";

TEST_CASE(
    "the glue functional is negated, and that of Foiles, whose sign is in doubt, is refused") {
  const std::string density = gold + "manybody\nAu Au 3.5\neam_density exponential 0\nAu 1 0 2.8\n";
  CHECK(run_job(density + "eam_functional glue\nAu 9 12\n0 0 0 0 2\n0 0 0 0 3\n0 0 0 3\n").energy ==
        Near{-3, 1e-12});
  CHECK_REFUSED(run_job(density + "eam_functional foiles\nAu 1 1 1 1\n"), "a.gin:*opposite signs");
}

TEST_CASE("an rmin may be left out of any pair potential") {
  for (const char* range : {"3.7", "0 3.7"}) {
    CHECK(run_job(fmt::format("{}srglue\nAu Au 2.9 {}\n0 0 0.5 0 -0.08\n0 0 0 0 0.5 0 -0.08\n",
                              gold, range))
              .energy == Near{-0.464632, 1e-6});
  }
  for (const gulp::SharedForm& form : gulp::shared_forms) {
    if (form.option.starts_with("eam_") || form.spans_lines()) continue;
    std::string line = fmt::format("{}{} {}\nAu Au", gold, form.option, form.variant);
    for (std::size_t k = 0; k < split_words(form.keys).size(); ++k) line += fmt::format(" 1.{}", k);
    INFO(line);
    CHECK(run_job(line + " 5\n").energy == run_job(line + " 0 5\n").energy);
  }
}

TEST_CASE("Voter's taper leaves densities as they are") {
  const std::string model = "manybody\nAu Au 0 5.5\neam_density exponential 0\nAu 1 1.2 2.8\n";
  CHECK(run_job(gold + "cutp 5.5 voter\n" + model).energy == Near{-3.866848, 1e-6});
  CHECK(run_job(gold + "cutp 7 voter\n" + model).energy == Near{-3.866848, 1e-6});
}

const std::string warm_magnesia =
    "cell 4.212 4.212 4.212 90 90 90\nfrac\nMg 0 0 0\nO 0.5 0.5 0.5\nspace 225\ntemperature 1000\n";
const std::string magnesia_with_dispersion =
    formal_charges + "buck\nMg O 1280.1 0.29969 0 0 10\nO O 22764 0.149 27.88 0 10\n";

double free_energy(const gulp::StructureRun& run) {
  return run.energy + run.vibrational.value().free_energy;
}

TEST_CASE("a free energy is taken at (1/4, 1/4, 1/4) by default") {
  CHECK(free_energy(run_job("opti conp free zsisa\n" + warm_magnesia + magnesia_with_dispersion)) ==
        Near{-41.557902, 2e-6});
}

TEST_CASE("ditto copies the conditions, unless it is told to copy only the structure") {
  const gulp::Run run =
      run_job(ScratchFolder(), "free\npressure 3\n" + warm_magnesia +
                                   "ditto\nditto\ntemperature 5\nditto structure 1\n"
                                   "ditto structure\nditto conditions 1\n" +
                                   magnesia_with_dispersion);
  std::vector<std::pair<double, double>> conditions;
  for (const gulp::StructureRun& one : run.structures)
    conditions.emplace_back(one.vibrational.value().temperature, one.pressure);
  CHECK(conditions == decltype(conditions){{1000, 3}, {1000, 3}, {5, 3}, {0, 0}, {1000, 3}});
  CHECK(free_energy(run.structures.at(1)) == Near{-41.550852, 2e-6});
}

TEST_CASE("lowest_mode picks the modes of the free energy") {
  const auto with = [](const std::string& option) {
    return run_job("free phonon\n" + warm_magnesia + option + magnesia_with_dispersion);
  };
  const gulp::StructureRun optic = with("lowest_mode 4 5\n");
  constexpr double electronvolts_per_wavenumber = 1.239841984e-4, thermal = 1000 * units::boltzmann;
  double expected = 0;
  for (const std::size_t mode : {3, 4}) {
    const double quantum = electronvolts_per_wavenumber * optic.phonons.at(0).frequencies.at(mode);
    expected += thermal * std::log(2 * std::sinh(quantum / (2 * thermal)));
  }
  CHECK(optic.vibrational.value().free_energy == Near{expected, 1e-8});
  CHECK_REFUSED(with("lowest_mode 7\n"), "none of the cell's modes");
}

TEST_CASE("abs keeps a parameter positive, and maxcyc limits a fit") {
  const auto fitted = [](const std::string& keywords, const std::string& rest) {
    return run_job(ScratchFolder(), keywords + magnesia_cell + formal_charges + rest).fit.value();
  };
  const std::string dispersion =
      "buck\nMg O 1000 0.3 0 0 10 0 0 0\nO O 22764 0.149 20 0 10 0 0 1\n";
  CHECK(fitted("fit conp\n", dispersion).parameters.at(0).second < -100);
  CHECK(fitted("fit conp abs\n", dispersion).parameters.at(0).second == Near{0, 1e-9});
  CHECK(fitted("fit conp abs\n", dispersion).problems.empty());

  const std::string repulsion = "buck\nMg O 1000 0.3 0 0 10 1 0 0\n";
  for (const char* limit : {"maxcyc fit 0\n", "maxcyc\n0\n"})
    CHECK(fitted("fit conp\n", limit + repulsion).parameters.at(0).second == Near{1000, 1e-6});
  CHECK(fitted("fit conp\n", "maxcyc opt 0\n" + repulsion).residual < 1e-12);
  CHECK(fitted("fit conp\n", "maxcyc fit 1\n" + repulsion).residual > 1e-6);
}

TEST_CASE("what would change GULP's result, and cannot be done, is refused") {
  const std::string job = magnesia_cell + magnesia_guess;
  CHECK_REFUSED(run_job("opti conp force_minimisation\n" + job), "force_minimisation");
  CHECK_REFUSED(run_job("phonon ghostcell\n" + job), "ghostcell");
  CHECK_REFUSED(run_job("fit conp genetic\n" + job + "genetic\nmaximum 1\n1\n2000\nend\n"),
                "maximum*in a recipe");
  CHECK_REFUSED(run_job("fit\n" + job), "conp");
  CHECK_REFUSED(run_job(gold + "spline\nAu Au 5\n3 1\n2 2\n0 4\n"), "spline cubic");
  CHECK_REFUSED(load_structure(ScratchFolder().write("a.gin", gold + "suprecell 2 2 2\n")),
                "did you mean \"supercell\"");
}

TEST_CASE("under pressure, elastic constants are those of GULP's example 26") {
  const std::string corundum = read_text(source_folder() / "tests/fixtures/gulp/corundum.gin");
  const gulp::Run run = run_job(ScratchFolder(), corundum + "pressure 20 GPa\n");
  const Voigt66<double> elastic = run.structures.at(0).elastic.value();
  CHECK(elastic[0][0] == Near{705.4813, 0.03});
  CHECK(elastic[0][1] == Near{373.0497, 0.03});
  CHECK(elastic[2][2] == Near{643.2939, 0.03});
  CHECK(elastic[3][3] == Near{124.6888, 0.03});
  CHECK(run.structures[0].stress_slopes.value()[0][0] == Near{705.4813 + 20, 0.03});
  CHECK(contains(to_text(run), "Slopes of stress against strain"));
}

TEST_CASE("a fit takes elastic constants in the convention in which a run prints them") {
  const std::string loaded = magnesia_cell + "pressure 20\n";
  for (const char* keywords : {"fit relax opti conp prop\n", "fit noflags prop\n"}) {
    const gulp::Run run =
        run_job(ScratchFolder(),
                keywords + loaded + "observables\nelastic\n4 4 150 1e6\nend\n" + magnesia_guess);
    CHECK(run.structures.at(0).elastic.value()[3][3] == Near{150, 0.01});
  }
}

TEST_CASE("a cell close to a saddle stays there, as one on it does, unless rfo is given") {
  const auto perovskite = [](const char* keywords, double offset) {
    return run_job(
        ScratchFolder(),
        fmt::format("opti conp {}\ncell 3.9 3.9 3.9 90 90 90\nfrac\nMg 0 0 {} 2\n"
                    "Ti 0.5 0.5 0.5 4\nO 0.5 0.5 0 -2\nO 0.5 0 0.5 -2\nO 0 0.5 0.5 -2\n"
                    "buck\nMg O 1200 0.3 0 10\nTi O 900 0.38 0 10\nO O 20000 0.15 0 10\n",
                    keywords, offset));
  };
  const gulp::Run exact = perovskite("", 0), near = perovskite("", 0.0003);
  const gulp::Run slid = perovskite("rfo", 0.0003);
  CHECK(near.structures.at(0).energy == Near{exact.structures.at(0).energy, 1e-8});
  for (const gulp::Run& run : {exact, near}) {
    CHECK(contains(to_text(run), "is a saddle"));
    CHECK(to_json(run)["structures"][0]["changed"] == false);
  }
  CHECK(slid.structures.at(0).energy < exact.structures[0].energy - 0.5);
  CHECK(contains(to_text(slid), "The structure has changed"));
  CHECK(run_job("opti conp\n" + magnesia_cell + magnesia_model).saddle == false);
}

TEST_CASE("a supercell's energy stands beside its own cell") {
  const gulp::StructureRun run =
      run_job("opti conp full nosymmetry\n" + magnesia_cell + "supercell 2 2 2\n" + formal_charges +
              "buck\nMg O 1200 0.3 0 0 10\n");
  CHECK(run.structure.size() == 64);
  CHECK(norm(run.cell[0]) == Near{8.35562, 1e-5});
}

TEST_CASE("a parameter that runs away is a problem, unless the user gave its bounds") {
  // No Buckingham repulsion of a finite A is as stiff as this.
  const ScratchFolder folder;
  const gulp::Run run =
      run_job(folder, "fit conp\n" + magnesia_cell + "observables\nbulk_modulus 2000\nend\n" +
                          magnesia_guess);
  CHECK(!run.succeeded());
  CHECK(contains(join(run.fit.value().problems), "A ran away"));
  const Recipe job = load_recipe((folder.path() / "a.gin").string());
  std::vector<double> values(job.potential.values().begin(), job.potential.values().end());
  CHECK(runaway_parameters(job, values).empty());
  values[job.free.at(0).index] = run.fit.value().parameters.at(0).second;
  CHECK(contains(runaway_parameters(job, values).at(0), "buckingham.Mg-O.A ran away from 900"));
  const Recipe own = load_recipe(folder.write("own.json", to_text(to_json(job))));
  CHECK(runaway_parameters(own, values).empty());
}

TEST_CASE("Tersoff's silicon is the same in the layouts of GULP 4 and GULP 6") {
  const std::string silicon =
      "opti conp prop\ncell\n5.4 5.4 5.4 90 90 90\nfrac\nSi 0 0 0\nspace 227\n"
      "botwobody\nSi Si 1830.8 471.18 2.4799 1.7322 2.7 3\n";
  const std::string older =
      "boattractive theta\nSi Si 1.0999e-6 3 0.78734 1.7322 100390 16.218 -0.59826\n";
  const gulp::StructureRun four =
      run_job(silicon + older + "borepulsive\nSi Si 0 3 0.78734 1.7322\n");
  const gulp::StructureRun six = run_job(silicon +
                                         "boonebody\nSi 0 1.0999e-6 0.78734 0.78734\n"
                                         "boattractive theta\nSi 1.7322 100390 16.218 -0.59826\n");
  // Phys. Rev. B 38, 9902 (1988).
  CHECK(four.energy / 2 == Near{-4.63, 0.001});
  CHECK(four.elastic.value()[3][3] == Near{six.elastic.value()[3][3], 1e-6});
  CHECK_REFUSED(run_job(silicon + older + "borepulsive\nSi Si 1 3 0.7 1.7\n"), "on the repulsion");
}

}  // namespace
}  // namespace bornfit::testing
