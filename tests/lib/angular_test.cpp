// Stillinger-Weber, Tersoff and the angular-dependent EAM.
#include <nlohmann/json.hpp>

#include "lib/analysis/results.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// Diamond with every kind of triplet, rattled until bonds reach into the cutoff's taper.
Structure disordered(const std::vector<std::string>& elements, double a) {
  const Structure block = repeated(load_structure(fmt::format("diamond:Si:{}", a)), {2, 2, 2});
  return rattled(alloyed(block, elements, 1), 0.085 * a, 0.03, 2);
}

void check_relative(const Evaluation& ours, const Evaluation& theirs, double tolerance) {
  double force = 0;
  double stress = 0;
  for (const Vec3& each : theirs.forces) force = std::max(force, norm(each));
  for (const double each : theirs.stress) stress = std::max(stress, std::abs(each));
  const double energy = std::abs(theirs.energy) / static_cast<double>(theirs.forces.size());
  check_same(ours, theirs, {tolerance * energy, tolerance * force, tolerance * stress});
}

Evaluation evaluate(const Potential& potential, const Structure& structure) {
  return Calculator(potential, structure).evaluate();
}

/// Where I-J-J and J-I-I differ, LAMMPS takes one or the other by the numbering of the atoms. This
/// is the mean over a numbering and its reverse.
Evaluation in_both_orders(const Lammps& lammps, Structure structure) {
  Evaluation mean = lammps.evaluate(structure);
  std::ranges::reverse(structure.elements);
  std::ranges::reverse(structure.positions);
  const Evaluation reverse = lammps.evaluate(structure);
  mean.energy = (mean.energy + reverse.energy) / 2;
  for (std::size_t v = 0; v < 6; ++v) mean.stress[v] = (mean.stress[v] + reverse.stress[v]) / 2;
  for (std::size_t i = 0; i < structure.size(); ++i) {
    mean.forces[i] = 0.5 * (mean.forces[i] + reverse.forces[structure.size() - 1 - i]);
  }
  return mean;
}

Potential example(const char* term) {
  return parse_potential(Registry<TermEntry>::find(term)->example);
}

Potential read(const std::string& name, const std::string& text, const LoadOptions& options = {}) {
  const ScratchFolder folder;
  return load_potential(folder.write(name, text), options);
}

constexpr const char* silicon = "Si Si Si 2.1683 2.0951 1.8 21 1.2 -0.3333 7.05 0.602 4 0 0\n";

}  // namespace

TEST_CASE(
    "every Stillinger-Weber and Tersoff file of lammps-data agrees with LAMMPS or is refused") {
  if (!have_lammps()) return;
  int compared = 0;
  const auto compare = [&](const std::filesystem::path& path, std::vector<std::string> labels) {
    const WarningCapture warnings;
    const Potential potential = load_potential(path.string(), {.elements = labels});
    const std::vector<std::string>& elements = potential.elements();
    if (labels.empty()) labels = elements;
    double radius = 0;
    for (const std::string& element : elements) radius += covalent_radius(element);
    const Structure structure =
        disordered(elements, 4.7 * radius / static_cast<double>(elements.size()));
    const Lammps lammps(elements, fmt::format("pair_style {}\npair_coeff * * {} {}",
                                              path.extension().string().substr(1), path.string(),
                                              join(labels, " ")));
    const Evaluation theirs = warnings.messages().empty() ? lammps.evaluate(structure)
                                                          : in_both_orders(lammps, structure);
    // This file's entries I-J-K and I-K-J agree to seven digits only, and LAMMPS takes either.
    const bool rounded = path.filename() == "CdTeZnSeHgS0.sw";
    check_relative(evaluate(potential, structure), theirs, rounded ? 1e-6 : 1e-8);
    ++compared;
  };
  for (const auto& file : std::filesystem::directory_iterator(lammps_potential(""))) {
    const std::filesystem::path& path = file.path();
    const std::string name = path.filename().string();
    INFO(name);
    if (name == "SiCGe.tersoff") {
      CHECK_REFUSED(load_potential(path.string()),
                    "several sets for Si; choose among Si(B), *--elements");
      CHECK_REFUSED(load_potential(path.string(), {.elements = {"C", "Ge"}}),
                    "entry C C Ge is missing");
      compare(path, {"C", "Si(D)"});
      compare(path, {"Ge", "Si(D)"});
      compare(path, {"Si(C)"});
    } else if (name.ends_with(".sw") || name.ends_with(".tersoff")) {
      compare(path, {});
    } else if (matches("*.sw.*", name)) {
      CHECK_REFUSED(load_potential(path.string()), name);
    }
  }
  CHECK(compared >= 16);
}

TEST_CASE("an export gives the same in LAMMPS, and reads back") {
  if (!have_lammps()) return;
  for (const std::string file : {"GeSi.sw", "GeSi.tersoff"}) {
    INFO(file);
    const Potential potential = example(file.ends_with("sw") ? "stillinger_weber" : "tersoff");
    const Structure structure = disordered(potential.elements(), 5.5);
    const Evaluation ours = evaluate(potential, structure);
    const WarningCapture warnings;
    const Lammps lammps(potential);
    check_relative(ours, lammps.evaluate(structure), 1e-8);
    check_relative(
        ours, evaluate(load_potential((lammps.folder().path() / file).string()), structure), 1e-14);
    CHECK(warnings.messages().empty());
  }
}

TEST_CASE("silicon has the lattice and elastic constants that LAMMPS finds by finite strain") {
  if (!have_lammps()) return;
  const auto check = [](const char* file, const std::array<double, 5>& expected) {
    const BulkPrediction found =
        predict_bulk(load_potential(lammps_potential(file)), load_crystal("diamond:Si"));
    CHECK(found.cell.a == Near{expected[0], 1e-5});
    CHECK(found.energy_per_atom == Near{expected[1], 1e-5});
    CHECK(found.elastic[0][0] == Near{expected[2], 0.01});
    CHECK(found.elastic[0][1] == Near{expected[3], 0.01});
    CHECK(found.elastic[3][3] == Near{expected[4], 0.01});
  };
  check("Si.sw", {5.43095, -4.33660, 151.42, 76.42, 56.45});
  check("Si.tersoff", {5.43123, -4.63041, 121.70, 85.81, 10.31});
}

TEST_CASE("values that LAMMPS needs equal are one parameter, and unequal ones are pointed out") {
  const Potential original = example("tersoff");
  const ScratchFolder folder;
  export_potential(original, "lammps", folder.path());
  const Potential tersoff = load_potential((folder.path() / "GeSi.tersoff").string());
  CHECK(tersoff.find_parameter("tersoff.Ge-Si-Si.A"));
  CHECK(!tersoff.find_parameter("tersoff.Si-Ge-Ge.A"));
  CHECK(tersoff.find_parameter("tersoff.Si-Ge-Ge.B"));

  Json document = example("stillinger_weber").to_json();
  document["terms"][0]["Ge-Si-Ge"] = {{"lambda", 5}, {"costheta0", 0.2}};
  const Potential unequal = parse_potential(document.dump());
  const Structure structure = disordered(unequal.elements(), 5.5);
  check_derivatives(unequal, rattled(load_structure("B3:Ge,Si:5.2"), 0.3, 0.03, 1));
  CHECK_REFUSED(export_potential(unequal, "lammps", folder.path()), "Ge-Ge-Si: costheta0*Ge-Si-Ge");
  Json one_angle = document;
  one_angle["terms"][0]["Ge-Si-Ge"].erase("costheta0");
  export_potential(parse_potential(one_angle.dump()), "lammps", folder.path());
  CHECK(evaluate(load_potential((folder.path() / "GeSi.sw").string()), structure).energy ==
        Near{evaluate(parse_potential(one_angle.dump()), structure).energy, 1e-9});

  // The mean of the potentials that have either entry for both.
  const double first = evaluate(example("stillinger_weber"), structure).energy;
  document["terms"][0]["Ge-Ge-Si"].update(document["terms"][0]["Ge-Si-Ge"]);
  const double second = evaluate(parse_potential(document.dump()), structure).energy;
  CHECK(evaluate(unequal, structure).energy == Near{(first + second) / 2, 1e-10});
}

TEST_CASE("entries may be wrapped and spelled in any way, and bad ones are named") {
  const Structure structure = disordered({"Si"}, 5.4);
  const std::string messy =
      "\xEF\xBB\xBF# comment\r\nSI\tsi Si 2.1683D0 # more\r\n2.0951 +1.8 21. "
      "1.2\r\n\xE2\x88\x92.3333 7.05 6.02E-1 4 0 0";
  CHECK(evaluate(read("a.SW", messy), structure).energy ==
        evaluate(read("a.sw", silicon), structure).energy);

  const std::string entry = silicon;
  const std::string cut = entry.substr(0, entry.size() - 3);
  CHECK_REFUSED(read("a.sw", "# nothing\n"), "a.sw: there are no entries");
  CHECK_REFUSED(read("a.sw", cut), "tol of Si Si Si");
  CHECK_REFUSED(read("a.sw", cut + " 0.01"), "a.sw:1: tol = 0.01 is not supported");
  CHECK_REFUSED(read("a.sw", cut + " 0 0"), "a.sw:1: expected an element but found 0");
  CHECK_REFUSED(read("a.sw", entry + entry), "a.sw:2: Si Si Si already has an entry");
  CHECK_REFUSED(read("a.sw", "# UNITS: real\n" + entry), "units real are not supported");
  CHECK_REFUSED(read("a.sw", entry + "C C C" + entry.substr(8)), "the entry Si Si C is missing");
  CHECK_REFUSED(read("a.sw", entry + "Si Si C" + entry.substr(8)), "a.sw:2: C has no entry C C C");
  CHECK_REFUSED(read("a.sw", entry, {.elements = {"Ge"}}),
                "no entry for Ge; --elements may name Si");
  CHECK_REFUSED(read("a.tersoff", "Si Si Si 2 1 0 4 2 0 1 0.3 1.3 95 3 0.2 3.2 3000"),
                "Si-Si-Si.m: must be 1 or 3");

  Json document = example("tersoff").to_json();
  document["terms"][0]["Si-Si-Ge"]["A"] = 1;
  CHECK_REFUSED(parse_potential(document.dump()), "Si-Si-Ge.A: this belongs to a pair");
  document = example("tersoff").to_json();
  document["terms"][0]["Ge-Si-Si"].erase("B");
  CHECK_REFUSED(parse_potential(document.dump()),
                R"("B" is missing; give it in the entry "Ge-Si-Si" or "Si-Ge-Ge")");
}

TEST_CASE("for a pure element the angular-dependent EAM is EAM, Stillinger-Weber or Tersoff") {
  const auto compare = [](const std::string& element, const std::string& angular,
                          const std::string& plain, const char* prototype) {
    const auto potential = [&](const std::string& terms) {
      return parse_potential(
          fmt::format(R"({{"elements": ["{}"], "terms": [{}]}})", element, terms));
    };
    const Structure perfect = load_structure(prototype);
    for (const Structure& structure : {perfect, rattled(perfect, 0.45, 0.03, 1)}) {
      // Through Model, since the kernels tabulate pair and embedding functions.
      const auto derivatives = [&](const Potential& of) {
        Model model(of, structure);
        return model.evaluate(of.values(), model.initial_state(),
                              model.all_coordinates({.cell = true, .atoms = true}), Order::hessian);
      };
      const Derivatives<double> ours = derivatives(potential(angular));
      const Derivatives<double> theirs = derivatives(potential(plain));
      CHECK(ours.energy == Near{theirs.energy, 1e-12});
      const double stiffness = std::abs(theirs.hessian(0, 0));
      for (std::size_t k = 0; k < theirs.gradient.size(); ++k) {
        CHECK(ours.gradient[k] == Near{theirs.gradient[k], 1e-12});
        for (std::size_t l = 0; l <= k; ++l) {
          CHECK(ours.hessian(k, l) == Near{theirs.hessian(k, l), 1e-12 * stiffness});
        }
      }
    }
  };
  const std::string gold = R"("embedding": {"Au": {"form": "square_root", "A": 0.7}},
    "density": {"Au": {"form": "zhou_density", "re": 2.885, "fe": 1.53, "beta": 5.08, "lambda": 0.749, "cutoff": 6}}})";
  compare("Au", R"({"type": "angular_eam", "angular": {}, )" + gold, R"({"type": "eam", )" + gold,
          "fcc:Au:4.08");

  // Eq. 9 to 11 with fe = 2.
  compare(
      "Si", R"({"type": "pair", "Si-Si": {"form": "stillinger_weber", "epsilon": 2, "sigma": 2.1,
                    "a": 1.8, "A": 7.05, "B": 0.602, "cutoff": 3.8}},
          {"type": "angular_eam", "angular": {"Si": {"type": "stillinger_weber"}},
           "embedding": {"Si": {"form": "quadratic", "A": 5.25}},
           "density": {"Si": {"form": "stillinger_weber_density", "fe": 2, "gamma": 1.2, "sigma": 2.1,
                              "a": 1.8, "cutoff": 3.8}}})",
      R"({"type": "stillinger_weber", "Si-Si-Si": {"epsilon": 2, "sigma": 2.1, "a": 1.8, "lambda": 21,
              "gamma": 1.2, "costheta0": -0.33333333333333333, "A": 7.05, "B": 0.602, "p": 4, "q": 0}})",
      "diamond:Si:5.43");

  // Eq. 21 to 24 with fe = 2.
  const std::string fade = R"("cutoff": 3, "taper": "cosine", "width": 0.3)";
  const std::string order =
      R"("c": 100390, "d": 16.217, "costheta0": -0.59825, "n": 0.78734, "beta": 1.1e-6, "R": 2.85, "D": 0.15)";
  compare(
      "Si",
      R"({"type": "pair", "Si-Si": {"form": "double_exponential", "A": 1830.8, "lambda1": 2.4799,
                    "B": 471.18, "lambda2": 1.7322, )" +
          fade + R"(}},
          {"type": "angular_eam", "angular": {"Si": {"type": "tersoff", )" +
          order + R"(}},
           "embedding": {"Si": {"form": "quadratic", "A": 0.25}},
           "density": {"Si": {"form": "exponential", "A": 942.36, "beta": 1.7322, )" +
          fade + "}}}",
      R"({"type": "tersoff", "Si-Si-Si": {"m": 3, "gamma": 1, "lambda3": 0, "A": 1830.8,
              "lambda1": 2.4799, "B": 471.18, "lambda2": 1.7322, )" +
          order + "}}",
      "diamond:Si:5.43");
}

TEST_CASE("derivatives are exact in disordered cells, where bonds are seeded and not coordinates") {
  for (const char* term : {"stillinger_weber", "tersoff", "angular_eam"}) {
    INFO(std::string(term));
    const Potential potential = example(term);
    const Structure cell = alloyed(load_structure("diamond:Si:5.4"), potential.elements(), 2);
    check_derivatives(potential, rattled(cell, 0.4, 0.03, 3));
  }
  const ScratchFolder folder;
  CHECK_REFUSED(export_potential(example("angular_eam"), "lammps", folder.path()),
                "LAMMPS has no pair style*kim");
}

TEST_CASE("gold in the form of Zhou, Johnson and Wadley has its measured cell and cohesion") {
  const BulkPrediction gold = predict_bulk(parse_potential(R"({"elements": ["Au"], "terms": [
    {"type": "pair", "Au-Au": {"form": "zhou_pair", "re": 2.885034, "A": 0.229762, "alpha": 9.516052,
      "kappa": 0.356570, "B": 0.356666, "beta": 5.075228, "lambda": 0.748798, "cutoff": 6.4}},
    {"type": "eam",
     "embedding": {"Au": {"form": "zhou_embedding", "rho_e": 19.991632, "rho_s": 19.991509,
       "Fn0": -2.937772, "Fn1": -0.500288, "Fn2": 1.601954, "Fn3": -0.835530, "F0": -2.98, "F1": 0,
       "F2": 1.706587, "F3": -1.134778, "eta": 1.021095, "Fe": -2.978815}},
     "density": {"Au": {"form": "zhou_density", "re": 2.885034, "fe": 1.529021, "beta": 5.075228,
       "lambda": 0.748798, "cutoff": 6.4}}}]})"),
                                           load_crystal("fcc:Au"));
  CHECK(gold.cell.a == Near{4.08, 1e-3});
  CHECK(gold.energy_per_atom == Near{-3.93, 1e-3});
}

TEST_CASE("a potential stored in format version 1 keeps its energy") {
  const Potential potential =
      load_potential((source_folder() / "tests/fixtures/v1/angular-potential.json").string());
  CHECK(evaluate(potential, load_structure("L12:Au,Si:3.9")).energy == Near{-17.381495065, 1e-8});
}
