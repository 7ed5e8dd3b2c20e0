// The papers' tables, and the bundled results of our fits to them.
#include <nlohmann/json.hpp>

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

TEST_CASE("al-fe-o-robust has the metals' constants, surfaces and defects") {
  const Column fit(tomar_zhou(), "al-fe-o-robust");
  for (const std::string metal : {"Al", "Fe"}) {
    for (const char* constant : {" C11", " C12", " C44"})
      CHECK(fit.relative_error(metal + constant) < 0.05);
    for (const char* face : {"111", "100", "110"})
      CHECK(fit.relative_error(metal + " surface_energy " + face) < 0.15);
  }
  CHECK(fit.value("Al surface_energy 111") < fit.value("Al surface_energy 100"));
  CHECK(fit.value("Al surface_energy 100") < fit.value("Al surface_energy 110"));
  CHECK(fit.value("Fe surface_energy 110") < fit.value("Fe surface_energy 100"));
  CHECK(fit.value("Fe surface_energy 100") < fit.value("Fe surface_energy 111"));
  CHECK(fit.relative_error("Al stacking_fault_energy") < 0.2);
  // The paper's own values are 42% and 34% too high.
  CHECK(fit.relative_error("Al2O3 surface_energy 0001") < 0.03);
  CHECK(fit.relative_error("Fe2O3 surface_energy 0001") < 0.2);

  // Measured, from Table II of Jelinek et al.
  const auto vacancy = [](const std::string& metal) {
    return run_json("predict al-fe-o-robust --vacancy " + metal)["vacancies"][0]["formation_energy"]
        .get<double>();
  };
  CHECK(vacancy("fcc:Al") == Near{0.67, 0.15});
  CHECK(vacancy("bcc:Fe") == Near{1.53, 0.15});
}

TEST_CASE("the only faults of al-fe-o-robust are structures below its oxides") {
  const Run run = run_bornfit("check --json al-fe-o-robust", ScratchFolder().path());
  std::vector<std::string> subjects;
  const Json verdict = Json::parse(run.output);
  for (const Json& finding : verdict["findings"]) {
    if (finding["result"] != "fail") continue;
    CHECK(contains(finding["reason"].get<std::string>(), "a random search"));
    subjects.push_back(finding["subject"]);
  }
  CHECK(join(subjects) == "corundum, hematite");
}

TEST_CASE("al-fe-o-robust holds hot hematite together in LAMMPS") {
  if (!have_lammps()) return;
  CHECK(run_json("simulate anneal al-fe-o-robust hematite --temperature 800 --atoms 120 "
                 "--equilibrate 1 --time 2")["crystalline"] == true);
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
