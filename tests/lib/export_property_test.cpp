// Random potentials with awkward parameters: LAMMPS equals bornfit, or the export refuses.
// BORNFIT_DRAWS=2000 runs more of them, and BORNFIT_FIRST_DRAW others.
#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/random.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

const std::vector<std::string> elements{"Al", "Ni"};

class Draw {
 public:
  explicit Draw(unsigned seed) : random_(seed) {}

  Json potential(unsigned kind) {
    Json terms = Json::array();
    if (kind != 3 && kind != 4) terms.push_back(pairs());
    if (kind == 1 || kind == 2) terms.push_back(eam());
    if (kind == 2 && chance(0.3)) terms.push_back(with(eam(), {{"name", "second"}}));
    if (kind == 3) terms.push_back(stillinger_weber());
    if (kind == 4) terms.push_back(tersoff());
    if (kind == 5) terms.push_back(charges());
    return {{"elements", elements}, {"terms", terms}};
  }

  /// A strained crystal, a slab with an atom above it, a loose cluster and dimers; each neutral.
  std::vector<Structure> structures() {
    const auto crystal = [&](double a, const IntVec3& cells) {
      const Structure cell = load_structure(fmt::format("B2:Al,Ni:{}", a));
      return rattled(repeated(cell, cells), 0.12, 0.02, random_.index(1 << 30));
    };
    std::vector<Structure> all{crystal(between(2.6, 3.5), {2, 2, 2}), crystal(2.9, {2, 2, 2}),
                               crystal(between(2.9, 6), {2, 1, 1})};
    all[1].cell[2] = {0, 0, 22};
    std::ranges::max_element(all[1].positions, {}, &Vec3::z)->z += between(0.5, 6);
    all[2].cell = 24 * Mat3::identity();
    for (int k = 0; k < 4; ++k) {
      all.push_back({.cell = all[2].cell,
                     .elements = elements,
                     .positions = {{}, {between(2.1, 6.6), 0, 0}}});
    }
    return all;
  }

 private:
  double between(double low, double high) { return random_.uniform(low, high); }
  bool chance(double odds) { return random_.uniform() < odds; }
  /// Now and then it has the wrong sign, or is zero.
  double awkward(double low, double high) {
    return between(low, high) * (chance(0.01) ? -1 : (chance(0.02) ? 0 : 1));
  }
  static Json with(Json object, const Json& more) {
    object.update(more);
    return object;
  }

  Json cut_off(Json function) {
    function["cutoff"] = chance(0.4) ? 5.5 : between(4, 6.5);
    constexpr std::array tapers{"shift", "shift_force", "voter", "quartic", "quintic", "cosine"};
    const std::size_t taper = random_.index(tapers.size() + 1);
    if (taper < tapers.size()) function["taper"] = tapers[taper];
    if (taper >= 3 && taper < tapers.size()) function["width"] = between(0.1, 1.5);
    return function;
  }

  Json pairs() {
    Json term = {{"type", "pair"}};
    for (const char* key : {"Al-Al", "Al-Ni", "Ni-Ni"}) {
      const std::array<Json, 3> forms{Json{{"form", "morse"},
                                           {"depth", awkward(0.05, 1)},
                                           {"gamma", between(0.8, 2.2)},
                                           {"r0", between(2.4, 3)}},
                                      Json{{"form", "lennard_jones"},
                                           {"epsilon", awkward(0.01, 0.4)},
                                           {"sigma", between(2, 2.6)}},
                                      Json{{"form", "buckingham"},
                                           {"A", between(500, 9000)},
                                           {"rho", between(0.2, 0.35)},
                                           {"C", awkward(0, 60)}}};
      if (chance(0.9)) term[key] = cut_off(forms[random_.index(forms.size())]);
    }
    return term;
  }

  Json eam() {
    Json term = {{"type", "eam"}};
    for (const std::string& element : elements) {
      const std::array<Json, 4> embeddings{
          Json{{"form", "square_root"}, {"A", between(0.3, 2)}},
          Json{{"form", "universal"}, {"F0", between(-4, -1)}, {"gamma", between(0.3, 1.5)}},
          Json{{"form", "rho_log_rho"}, {"A", between(0.1, 2)}},
          Json{{"form", "formula"},
               {"expression", "A*rho+B*rho^2"},
               {"parameters", {{"A", between(-2, 0)}, {"B", between(0, 0.2)}}}}};
      const std::array<Json, 3> densities{
          Json{{"form", "exponential"},
               {"A", std::pow(10, between(-1.5, 0))},
               {"beta", between(0.5, 2.5)},
               {"r0", 2.6}},
          Json{{"form", "inverse_power"},
               {"A", between(0.05, 1)},
               {"r0", 2.6},
               {"n", between(3, 8)}},
          Json{{"form", "spline"},
               {"knots", {2, 3, 4, 6.5}},
               {"values", {0.3, between(0, 0.1), between(-0.005, 0.05), 0}}}};
      term["embedding"][element] = embeddings[random_.index(embeddings.size())];
      term["density"][element] = cut_off(densities[random_.index(densities.size())]);
    }
    return term;
  }

  Json stillinger_weber() {
    Json term = {{"type", "stillinger_weber"}};
    for (const char* key : {"Al-Al-Al", "Ni-Ni-Ni", "Al-Ni-Ni"}) {
      term[key] = {{"epsilon", awkward(0.5, 2.5)},
                   {"sigma", between(1.9, 2.3)},
                   {"a", between(1.5, 2.2)},
                   {"lambda", awkward(5, 35)},
                   {"gamma", std::abs(awkward(0.8, 1.4))},
                   {"costheta0", between(-1, 0.3)},
                   {"A", awkward(4, 8)},
                   {"B", awkward(0.3, 0.9)},
                   {"p", awkward(3, 6)},
                   {"q", chance(0.5) ? 0 : awkward(0, 1)}};
    }
    for (const char* key : {"Al-Al-Ni", "Ni-Al-Ni"})
      term[key] = {{"epsilon", between(1, 2)}, {"lambda", awkward(5, 30)}, {"costheta0", -0.3}};
    if (chance(0.3))
      term["Al-Ni-Al"] = {{"lambda", between(5, 30)}, {"costheta0", chance(0.3) ? 0.1 : -0.3}};
    return term;
  }

  Json tersoff() {
    Json term = {{"type", "tersoff"}};
    for (const char* key : {"Al-Al-Al", "Ni-Ni-Ni", "Al-Ni-Ni"}) {
      term[key] = {{"m", chance(0.5) ? 1 : 3},
                   {"gamma", between(0.05, 1)},
                   {"lambda3", between(-1, 3)},
                   {"c", awkward(0.5, 20)},
                   {"d", between(0.3, 5)},
                   {"costheta0", between(-1, 1)},
                   {"n", std::pow(10, between(-1, 1.4))},
                   {"beta", std::pow(10, between(-6, 0.3))},
                   {"lambda2", awkward(1.2, 1.8)},
                   {"B", awkward(80, 400)},
                   {"R", between(2.7, 4)},
                   {"D", std::abs(awkward(0.05, 0.6))},
                   {"lambda1", between(2.4, 3.3)},
                   {"A", awkward(1500, 3300)}};
    }
    if (chance(0.4)) term["Ni-Al-Al"] = {{chance(0.3) ? "A" : "B", between(100, 2000)}};
    return term;
  }

  Json charges() {
    const double charge = between(0.1, 2);
    Json term = {{"type", "fixed_charges"}, {"charges", {{"Al", charge}, {"Ni", -charge}}}};
    if (chance(0.5))
      term.update(
          {{"summation", "wolf"}, {"cutoff", between(6, 10)}, {"alpha", between(0.15, 0.4)}});
    return term;
  }

  Random random_;
};

unsigned setting(const char* name, unsigned fallback) {
  return std::getenv(name) != nullptr ? std::stoul(std::getenv(name)) : fallback;
}

/// The largest difference, as a share of 10⁻⁴ eV/atom or of 10⁻³ eV/Å.
double excess(const Evaluation& ours, const Evaluation& theirs) {
  double worst =
      1e4 * std::abs(ours.energy - theirs.energy) / static_cast<double>(ours.forces.size());
  for (std::size_t i = 0; i < ours.forces.size(); ++i)
    worst = std::max(worst, 1e3 * norm(ours.forces[i] - theirs.forces[i]));
  return std::isfinite(theirs.energy) ? worst : 1e9;
}

}  // namespace

TEST_CASE("LAMMPS equals bornfit for a random potential, or the export refuses it") {
  if (!have_lammps()) return;
  const WarningCapture quiet;
  const unsigned first = setting("BORNFIT_FIRST_DRAW", 0), draws = setting("BORNFIT_DRAWS", 30);
  // These have a force that bends sharply, which needs finer tables.
  std::vector<unsigned> seeds{5485, 5810, 6284};
  if (first != 0) seeds.clear();
  for (unsigned seed = first; seed < first + draws; ++seed) seeds.push_back(seed);
  unsigned refused = 0;
  for (const unsigned seed : seeds) {
    Draw draw(seed);
    const std::string document = draw.potential(seed % 6).dump();
    INFO("draw ", seed, ": ", document);
    const Potential potential = parse_potential(document);
    std::optional<Lammps> lammps;
    if (!input_error([&] { lammps.emplace(potential); }).empty()) {
      ++refused;
      continue;
    }
    const std::vector<Structure> structures = draw.structures();
    const std::vector<Evaluation> theirs = lammps->evaluate(structures);
    for (std::size_t k = 0; k < structures.size(); ++k) {
      INFO("structure ", k);
      CHECK(excess(Calculator(potential, structures[k]).evaluate(), theirs[k]) <= 1);
    }
  }
  MESSAGE(refused, " of ", seeds.size(), " were refused");
  CHECK(refused <= seeds.size() / 2);
}

TEST_CASE("what LAMMPS would get wrong is refused with its cause, and nothing is written") {
  const ScratchFolder folder;
  const auto exported = [&](const char* terms) {
    export_potential(
        parse_potential(fmt::format(R"({{"elements": ["Al", "O"], "terms": [{}]}})", terms)),
        "lammps", folder.path());
  };
  CHECK_REFUSED(
      exported(
          R"({"type": "streitz_mintmire", "Al": {"chi": 0, "J": 12, "xi": 1.2}, "O": {"chi": 5, "J": 14, "xi": 1.20001}})"),
      "xi*cube*tie");
  CHECK_REFUSED(
      exported(R"({"type": "eam", "embedding": {"Al": {"form": "square_root"}}, "density": {
    "Al": {"form": "exponential", "A": 1, "beta": 1, "cutoff": 4}, "O": {"form": "exponential", "A": 1, "beta": 1, "cutoff": 5}}})"),
      "dimer of Al*at 4.0*kim");
  Json tersoff = parse_potential(Registry<TermEntry>::find("tersoff")->example).to_json();
  tersoff["terms"][0]["Si-Si-Si"]["c"] = -2;
  CHECK_REFUSED(export_potential(parse_potential(tersoff.dump()), "lammps", folder.path()),
                "negative c");
  CHECK(std::filesystem::is_empty(folder.path()));
}

TEST_CASE(
    "dimers follow a root, a negative density and a step, and the slow tables can be left out") {
  if (!have_lammps()) return;
  for (
      const char* term :
      {R"({"type": "eam", "embedding": {"Al": {"form": "square_root"}}, "density": {"Al": {"form": "exponential", "A": 30, "beta": 1.5, "cutoff": 5, "taper": "voter"}}})",
       R"({"type": "eam", "embedding": {"Al": {"form": "formula", "expression": "rho^2"}}, "density": {"Al": {"form": "formula", "expression": "sin(r) / 5", "cutoff": 5, "taper": "voter"}}})",
       R"({"type": "pair", "Al-Al": {"form": "lennard_jones", "epsilon": 1, "sigma": 2.5, "cutoff": 5}, "Ni-Ni": {"form": "lennard_jones", "epsilon": 1, "sigma": 2.5, "cutoff": 6}})"}) {
    INFO(term);
    const Potential potential =
        parse_potential(fmt::format(R"({{"elements": ["Al", "Ni"], "terms": [{}]}})", term));
    std::vector<Structure> dimers;
    for (const double r : {2.5, 3.5, 4.5, 4.9, 4.97, 4.99, 5.0002, 5.5})
      dimers.push_back(
          {.cell = 20 * Mat3::identity(), .elements = {"Al", "Al"}, .positions = {{}, {r, 0, 0}}});
    const std::vector<Evaluation> theirs = Lammps(potential).evaluate(dimers);
    for (std::size_t k = 0; k < dimers.size(); ++k)
      CHECK(excess(Calculator(potential, dimers[k]).evaluate(), theirs[k]) <= 1);

    const Lammps quick(potential.elements(), "variable lone_atoms index no\ninclude potential.in");
    export_potential(potential, "lammps", quick.folder().path());
    const Structure crystal = rattled(load_structure("fcc:Al:4"), 0.1, 0.01, 1);
    CHECK(excess(Calculator(potential, crystal).evaluate(), quick.evaluate(crystal)) <= 1);
  }
}
