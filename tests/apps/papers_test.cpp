// The papers' tables, and the bundled results of our fits to them.
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// One potential's figures in a paper's tables.
class Column {
 public:
  Column(const Json& paper, std::string name) : name_(std::move(name)) {
    for (const Json& table : paper["tables"]) {
      for (const Json& row : table["rows"]) {
        rows_.emplace(fmt::format("{} {}", row["structure"].get<std::string>(),
                                  row["label"].get<std::string>()),
                      row);
      }
    }
  }

  /// Of the first row with this structure and label, as in "Al C11".
  double value(const std::string& row) const {
    return rows_.at(row).at("values").at(name_).at("value");
  }
  double reference(const std::string& row) const { return rows_.at(row).at("reference"); }
  double relative_error(const std::string& row) const {
    return std::abs(value(row) / reference(row) - 1);
  }

  /// Eq. 27 of Tomar and Zhou over a trigonal crystal's six constants.
  double elastic_residual(const std::string& structure) const {
    double sum = 0;
    for (const char* constant : {" C11", " C12", " C13", " C33", " C14", " C44"}) {
      sum += std::pow(value(structure + constant) - reference(structure + constant), 2);
    }
    return sum;
  }

 private:
  std::string name_;
  std::map<std::string, Json> rows_;
};

const Json& tomar_zhou() {
  static const Json paper = run_json("reproduce tomar-zhou-2006");
  return paper;
}

}  // namespace

TEST_CASE("the printed parameters of Tomar and Zhou leave both metals unbound") {
  // From an independent lattice sum.
  const Column printed(tomar_zhou(), "Printed parameters");
  CHECK(printed.value("Al energy_per_atom") == Near{45.72, 0.005});
  CHECK(printed.value("Fe energy_per_atom") == Near{2.33, 0.005});
}

TEST_CASE("al-fe-o is nearer both oxides than the paper's own fit") {
  const Column fit(tomar_zhou(), "al-fe-o");
  CHECK(fit.elastic_residual("Al2O3") < 500);
  CHECK(fit.elastic_residual("Fe2O3") < 268);
  for (const std::string oxide : {"Al2O3", "Fe2O3"}) {
    for (const char* property : {" a", " c", " energy_per_formula_unit"}) {
      CHECK(fit.relative_error(oxide + property) < 0.01);
    }
    CHECK(fit.value(oxide + " charge 1") == Near{2, 1});
  }
}

TEST_CASE("thermite has the metals' surfaces in order") {
  const Column fit(tomar_zhou(), "thermite");
  CHECK(fit.value("Al surface_energy 111") < fit.value("Al surface_energy 100"));
  CHECK(fit.value("Al surface_energy 100") < fit.value("Al surface_energy 110"));
  CHECK(fit.value("Fe surface_energy 110") < fit.value("Fe surface_energy 100"));
  CHECK(fit.value("Fe surface_energy 100") < fit.value("Fe surface_energy 111"));
  // The values of its recipe.
  CHECK(fit.value("Al surface_energy 100") == Near{1160, 0.03 * 1160});
  CHECK(fit.value("Fe surface_energy 100") == Near{2475, 0.03 * 2475});
}

TEST_CASE("thermite passes the check") { CHECK(run_json("check thermite")["passed"] == true); }

TEST_CASE("thermite holds hot hematite together in LAMMPS") {
  if (!have_lammps()) return;
  CHECK(run_json("simulate anneal thermite hematite --temperature 800 --atoms 120 "
                 "--equilibrate 1 --time 2")["crystalline"] == true);
}

TEST_CASE("al-fe-o-robust is not offered, and a command that names it says what to use") {
  const ScratchFolder folder;
  CHECK(run_bornfit("list", folder.path()).output.find("al-fe-o-robust") == std::string::npos);
  for (const char* command : {"eval al-fe-o-robust corundum", "init al-fe-o-robust"})
    CHECK(contains(run_bornfit(command, folder.path()).errors, "Use thermite"));
}

TEST_CASE("a stored recipe that names al-fe-o-robust opens with its checkpoint") {
  const ScratchFolder folder;
  std::filesystem::copy(source_folder() / "tests/fixtures/v1/retired", folder.path());
  const Run run = run_bornfit("fit recipe.json --resume --out .", folder.path());
  INFO(run.errors);
  REQUIRE(run.exit_code == 0);
  // As release 0.2 fitted it.
  const Json fitted = Json::parse(read_text(folder.path() / "potential.json"));
  CHECK(fitted["terms"][0]["Al-Al"]["depth"].get<double>() == Near{0.146221497, 1e-8});
}

TEST_CASE("al-fe-o-robust still has the constants, surfaces and defects that it was fitted to") {
  const auto value = [](const Json& json) { return json.get<double>(); };
  const auto check_metal = [&](const char* metal, std::array<double, 3> constants, double surface,
                               double vacancy) {
    const Json found = run_json(fmt::format(
        "predict al-fe-o-robust {} --vacancy --surface 111 --surface 100 --surface 110", metal));
    const Json& elastic = found["elastic"];
    CHECK(value(elastic[0][0]) == Near{constants[0], 0.05 * constants[0]});
    CHECK(value(elastic[0][1]) == Near{constants[1], 0.05 * constants[1]});
    CHECK(value(elastic[3][3]) == Near{constants[2], 0.05 * constants[2]});
    REQUIRE(found["surfaces"].size() == 3);
    for (const Json& face : found["surfaces"])
      CHECK(value(face["relaxed"]) == Near{surface, 0.15 * surface});
    CHECK(value(found["vacancies"][0]["formation_energy"]) == Near{vacancy, 0.15});
  };
  // The references of Tomar and Zhou; the vacancies are from Table II of Jelinek et al.
  check_metal("fcc:Al", {114.3, 61.9, 31.6}, 980, 0.67);
  check_metal("bcc:Fe", {252, 138, 122}, 2100, 1.53);
  const auto basal = [&](const std::string& oxide) {
    return value(
        run_json("predict al-fe-o-robust --surface 0001 " + oxide)["surfaces"][0]["relaxed"]);
  };
  CHECK(basal("corundum") == Near{1760, 0.03 * 1760});
  CHECK(basal("hematite") == Near{1530, 0.2 * 1530});
}

TEST_CASE("Table 3 of Hu et al. gives their energy, and our fit a lower residual than theirs") {
  const Json paper = run_json("reproduce hu-2009");
  CHECK(Column(paper, "printed").value("paper's cell energy_per_formula_unit") ==
        Near{-31.513, 0.002});
  const Column fit(paper, "our fit");
  const std::map<std::string, double> weights{{"energy_per_formula_unit", 1},
                                              {"a", 1e3},
                                              {"c", 1e3},
                                              {"u", 1e4},
                                              {"v", 1e4},
                                              {"C66", 0.01}};
  double sum = 0.01 * fit.elastic_residual("corundum");
  for (const auto& [label, weight] : weights) {
    sum +=
        weight * std::pow(fit.value("corundum " + label) - fit.reference("corundum " + label), 2);
  }
  CHECK(sum < 44.32);
}

TEST_CASE("au-si keeps Stillinger and Weber's silicon, and mixes as the liquid does") {
  const Column fit(run_json("reproduce dongare-2009"), "au-si");
  for (const char* property : {"Si a", "Si energy_per_atom", "Si C11", "Si C12", "Si C44"}) {
    CHECK(fit.relative_error(property) < 1e-4);
  }
  if (!have_kim()) return;
  // A quarter of Si. This run is too short to place the lowest point.
  const Json liquid = run_json(
      "simulate mixing au-si --points 5 --atoms 128 --equilibrate 3 --time 10")["compositions"][1];
  CHECK(liquid["enthalpy"].get<double>() == Near{-8.23, 2.5});
}
