// Potential files are read as LAMMPS reads them, in the corners of their formats too.
#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

template <class Value>
std::string table(double step, Value value) {
  std::string text;
  for (int k = 0; k < 50; ++k) text += fmt::format("{}\n", value(k * step));
  return text;
}

/// Iron under each label, whose F reaches `highest`. In bcc the density is about 1.6.
std::string adp_file(const std::vector<std::string>& labels, double highest) {
  const auto radial = [](double size) {
    return table(0.1, [size](double r) { return size * std::pow(1 - r / 4.9, 5); });
  };
  std::string text = fmt::format("made up\n\n\n{} {}\n50 {} 50 0.1 4.9\n", labels.size(),
                                 join(labels, " "), highest / 49);
  for (std::size_t k = 0; k < labels.size(); ++k) {
    text += fmt::format("26 {} 2.87 bcc\n", 56 + k) +
            table(highest / 49, [&](double rho) { return rho * (0.1 * rho - 2 - k); }) + radial(6);
  }
  for (std::size_t k = 0; k < 3 * labels.size() * (labels.size() + 1) / 2; ++k)
    text += radial(0.3 + 0.1 * k);
  return text;
}

/// Five splines, each with `before` its count and `after` its slopes.
std::string spline_file(const std::string& header, const char* before, const char* after) {
  std::string text = "made up\n" + header;
  for (const char* knots :
       {"2 2 0\n3 -0.2 0\n4 0 0\n", "2 1 0\n3 0.3 0\n4 0 0\n", "0 0 0\n3 -2 0\n6 -3 0\n",
        "2 0.5 0\n3 0.2 0\n4 0 0\n", "-1 0.2 0\n0 -0.1 0\n1 0.4 0\n"})
    text += fmt::format("{}3\n-1 0\n{}{}", before, after, knots);
  return text;
}

Evaluation by_lammps(const char* style, const std::string& path,
                     const std::vector<std::string>& labels, const std::vector<std::string>& types,
                     const Structure& structure) {
  return Lammps(types,
                fmt::format("pair_style {}\npair_coeff * * {} {}", style, path, join(labels, " ")))
      .evaluate(structure);
}

Structure iron() {
  return rattled(repeated(load_structure("bcc:Fe:2.87"), {2, 2, 2}), 0.1, 0.01, 1);
}

}  // namespace

TEST_CASE("past its table, the embedding energy of an ADP stays level") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const std::string path = folder.write("Fe.adp", adp_file({"Fe"}, 1));
  const WarningCapture warnings;
  CHECK(Calculator(load_potential(path), iron()).evaluate().energy ==
        Near{by_lammps("adp", path, {"Fe"}, {"Fe"}, iron()).energy, 1e-7});
  CHECK(contains(join(warnings.messages()), "its last value holds"));
}

TEST_CASE("labels of one element become its types") {
  const ScratchFolder folder;
  const auto load = [&](const std::vector<std::string>& labels) {
    return load_potential(folder.write("two.adp.txt", adp_file(labels, 5)));
  };
  CHECK(load({"Fe1", "Fe2"}).elements() == std::vector<std::string>{"Fe1", "Fe2"});
  CHECK_REFUSED(load({"Fe", "Fe"}), "two.adp.txt:4: Fe is named twice");
  const Potential potential = load({"Fe", "nmFe"});
  REQUIRE(potential.elements() == std::vector<std::string>{"Fe", "Fe_nmFe"});
  CHECK(potential.mass("Fe_nmFe") == 57);
  if (!have_lammps()) return;
  const Structure mixed = alloyed(iron(), potential.elements(), 2);
  const Evaluation ours = Calculator(potential, mixed).evaluate();
  check_same(
      ours,
      by_lammps("adp", folder.path() / "two.adp.txt", {"Fe", "nmFe"}, potential.elements(), mixed),
      {1e-7, 1e-5, 1e-4});
  check_same(ours, Lammps(potential).evaluate(mixed), {1e-5, 1e-3, 1e-2});
}

TEST_CASE("the lines of meam/spline that LAMMPS skips may hold anything") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const std::string named = "meam/spline 1 Fe\n";
  for (const std::string& text :
       {spline_file("", "", "1 0 0 0 0 1\n"), spline_file("", "", "flags\n"),
        spline_file("", "", "\n"), spline_file(named, "0 1 2 3 4\n", ""),
        spline_file(named, "\n", "")}) {
    INFO(text);
    const std::string path = folder.write("Fe.meam.spline", text);
    check_same(Calculator(load_potential(path), iron()).evaluate(),
               by_lammps("meam/spline", path, {"Fe"}, {"Fe"}, iron()), {1e-7, 1e-5, 1e-4});
  }
}

TEST_CASE("an embedding function with a slope at zero needs no low-density table") {
  const FileSet files =
      Registry<ExporterEntry>::get("lammps", "").write(load_potential("thermite"));
  CHECK(files.at("potential.in").find("low-density") == std::string::npos);
}
