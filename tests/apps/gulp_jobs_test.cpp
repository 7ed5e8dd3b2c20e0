// GULP's site potentials, free energies, fits to energy surfaces, and the forms of its libraries.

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
  return gulp::run_input(folder.write("a.gin", text), {.folder = folder.path() / "fit",
                                                       .check = false,
                                                       .shows_progress = false,
                                                       .control = {.threads = 1}});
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
  CHECK(dimer(2.4) == Near{2 * (2 * (9 - 6) - 5) + 0.7, 1e-9});
  CHECK(dimer(2.8) == Near{2 * (1.6 * 1.6 - 3) + 0.29, 1e-9});
  CHECK(dimer(3.3) == Near{2 * (0.25 - 2 - 1), 1e-9});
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
