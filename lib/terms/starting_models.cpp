// Every length is a multiple of a bond length found in the data; the other starts suit no one
// element.
#include <nlohmann/json.hpp>

#include "lib/engine/interface/term.hpp"
#include "support/matrix.hpp"

namespace bornfit {
namespace {

Json between(double min, double start, double max) {
  return {{"min", min}, {"max", max}, {"start", start}};
}

/// To a hundredth of an ångström, the step of a fit's tables.
double rounded(double length) { return std::round(100 * length) / 100; }

double longest_bond(const Survey& survey) {
  double longest = 0;
  for (const auto& bond : survey.bonds) longest = std::max(longest, bond.second);
  return longest;
}

double read_cutoff(const JsonNode& model, const Survey& survey, double fallback) {
  const double cutoff = model.number_or("cutoff", std::round(10 * fallback) / 10);
  double least = 0;
  for (const auto& pair : survey.pairs) least = std::max(least, 1.1 * pair.second.bond);
  if (!model.has("cutoff")) return std::max(cutoff, rounded(1.2 * least));
  if (cutoff < least || cutoff > 15) {
    model.at("cutoff").fail(
        fmt::format("must lie between {:.2f} Å, just past these data's bonds, and 15 Å", least));
  }
  return cutoff;
}

/// A spline from `first` that ends flat at the cutoff. value(r) gives each free value.
template <class Value>
Json radial_spline(double first, double cutoff, long count, Value value) {
  Json spline = {{"form", "spline"}, {"cutoff", cutoff}, {"last_slope", 0}};
  for (long k = 0; k + 1 < count; ++k) {
    const double r =
        first + (cutoff - first) * static_cast<double>(k) / static_cast<double>(count - 1);
    spline["knots"].push_back(cutoff - first > 0.02 * static_cast<double>(count) ? rounded(r) : r);
    spline["values"].push_back(value(r));
  }
  spline["knots"].push_back(cutoff);
  spline["values"].push_back(0);
  return spline;
}

// A Morse function carries the wall and a spline corrects it, so that closer than any data the
// pair is still repulsive. The density is the square of a spline, and so never negative. The
// embedding is a spline in √ρ that starts flat, so that F has a slope at ρ = 0 and a table can
// follow it.
Json eam_terms(const JsonNode& model, const Survey& survey) {
  model.allow_keys({"type", "cutoff", "knots"});
  const double cutoff = read_cutoff(model, survey, std::clamp(2 * longest_bond(survey), 4.5, 7.0));
  const long knots = model.integer_or("knots", 16, 4, 100);
  Json pair = {{"type", "pair"}};
  Json correction = {{"type", "pair"}, {"name", "correction"}};
  for (const auto& [key, lengths] : survey.pairs) {
    const double d = lengths.bond;
    const std::string name = key.first + "-" + key.second;
    pair[name] = {{"form", "morse"},
                  {"depth", between(0.05, 0.3, 3)},
                  {"gamma", between(2.8 / d, 4 / d, 10 / d)},
                  {"r0", between(0.9 * d, 1.05 * d, 1.6 * d)},
                  {"cutoff", cutoff},
                  {"taper", "quintic"},
                  {"width", rounded(cutoff / 4)}};
    correction[name] =
        radial_spline(lengths.shortest, cutoff, knots, [](double) { return between(-3, 0, 3); });
  }

  Json eam = {{"type", "eam"}};
  for (const std::string& element : survey.elements) {
    // About 1 in the bulk.
    const double d = survey.bonds.at(element);
    const double at_bond = 1 / (1.1 * survey.coordinations.at(element) + 2);
    const auto density = [&](double r) {
      const double start = at_bond * std::exp(1 - r / d) * power<2>((cutoff - r) / (cutoff - d));
      return between(0, std::sqrt(start), std::sqrt(4 * start + at_bond));
    };
    eam["density"][element] =
        radial_spline(0.8 * d, cutoff, std::max(4L, 2 * knots / 3 + 1), density);
    eam["density"][element]["squared"] = true;
    Json& embedding = eam["embedding"][element] = {
        {"form", "spline"}, {"in_square_root", true}, {"first_slope", 0}};
    for (const double root : {0.0, 0.6, 0.8, 0.95, 1.1, 1.3, 1.7}) {
      embedding["knots"].push_back(root);
      const double start = 2 * root * (root - 2);
      embedding["values"].push_back(root == 0 ? Json(0) : between(-15, start, 15 * root * root));
    }
  }
  return {pair, correction, eam};
}

// The energy is quadratic in u and w, so neither may start at zero.
Json adp_terms(const JsonNode& model, const Survey& survey) {
  Json terms = eam_terms(model, survey);
  const double cutoff = terms.back()["density"].front()["cutoff"];
  const long knots = std::max(4L, model.integer_or("knots", 16, 4, 100) / 2);
  Json adp = {{"type", "adp"}};
  for (const auto& [key, lengths] : survey.pairs) {
    const double d = lengths.bond;
    for (const auto& [part, size] : {std::pair{"dipole", 1 / d}, {"quadrupole", 1 / (d * d)}}) {
      adp[part][key.first + "-" + key.second] =
          radial_spline(lengths.shortest, cutoff, knots, [&, scale = size](double r) {
            return between(-3 * scale, 0.1 * scale * power<2>((cutoff - r) / (cutoff - d)),
                           3 * scale);
          });
    }
  }
  terms.push_back(std::move(adp));
  return terms;
}

// It starts as the embedded atoms above, with g = 0. The angles can take n below zero, so U is a
// plain spline.
Json spline_meam_terms(const JsonNode& model, const Survey& survey) {
  Json terms = eam_terms(model, survey);
  Json& term = terms.back();
  term["type"] = "spline_meam";
  const double cutoff = term["density"].front()["cutoff"];
  const long knots = std::max(4L, model.integer_or("knots", 16, 4, 100) / 2);
  for (const std::string& element : survey.elements) {
    Json embedding = {{"form", "spline"}};
    for (const double n : {0.0, 0.5, 1.0, 1.5, 2.0}) {
      embedding["knots"].push_back(n);
      embedding["values"].push_back(n == 0 ? Json(0) : between(-15, 2 * n - 4 * std::sqrt(n), 15));
    }
    term["embedding"][element] = std::move(embedding);
    const double d = survey.bonds.at(element);
    const double range = std::min(cutoff, rounded(1.8 * d));
    term["weight"][element] = radial_spline(0.8 * d, range, knots, [&](double r) {
      return between(-3, 0.3 * power<2>((range - r) / (range - d)), 3);
    });
  }
  for (const auto& [key, lengths] : survey.pairs) {
    Json angle = {{"form", "spline"}, {"knots", evenly(-1, 1, 9)}};
    for (std::size_t k = 0; k < angle["knots"].size(); ++k)
      angle["values"].push_back(between(-5, 0, 5));
    term["angle"][key.first + "-" + key.second] = std::move(angle);
  }
  return terms;
}

// It starts as a Morse bond of 3 eV, which a third neighbour weakens a little. An alloy's mixed
// triplets share the entries of their bonds.
Json tersoff_terms(const JsonNode& model, const Survey& survey) {
  model.allow_keys({"type", "cutoff"});
  Json term = {{"type", "tersoff"}};
  for (const auto& [key, lengths] : survey.pairs) {
    const double d = lengths.bond;
    constexpr double decay = 3.4;
    Json& entry = term[fmt::format("{0}-{1}-{1}", key.first, key.second)];
    entry = {{"A", between(10, 3 * std::exp(1.9 * decay), 1e6)},
             {"B", between(1, 6 * std::exp(0.95 * decay), 1e5)},
             {"lambda1", between(3 / d, 2 * decay / d, 14 / d)},
             {"lambda2", between(0.5 / d, decay / d, 9 / d)},
             {"m", 1},
             {"lambda3", between(0, 2 / d, 10 / d)},
             {"gamma", 1},
             {"beta", between(1e-4, 0.3 / survey.coordinations.at(key.first), 10)},
             {"n", between(0.1, 1, 10)},
             {"c", between(0.02, 2, 200)},
             {"d", between(0.05, 1, 20)},
             {"costheta0", between(-1, -0.4, 1)},
             {"R", between(1.1 * d, 1.3 * d, 1.55 * d)},
             {"D", between(0.05 * d, 0.12 * d, 0.35 * d)}};
    if (!model.has("cutoff")) continue;
    const double cutoff = read_cutoff(model, survey, 0);
    entry["D"] = (cutoff - d) / 3;
    entry["R"] = cutoff - (cutoff - d) / 3;
  }
  return Json::array({term});
}

Json meam_terms(const JsonNode& model, const Survey& survey) {
  model.allow_keys({"type", "cutoff"});
  const double d = longest_bond(survey);
  Json term = {{"type", "meam"},
               {"rc", between(1.4 * d, 1.75 * d, 2.2 * d)},
               {"delr", between(0.05 * d, 0.4 * d, d)},
               {"augt1", 0},
               {"ialloy", 0},
               {"erose_form", 2}};
  if (model.has("cutoff")) term["rc"] = read_cutoff(model, survey, 0);
  for (const auto& [key, lengths] : survey.pairs) {
    const bool alike = key.first == key.second;
    const double neighbours =
        (survey.coordinations.at(key.first) + survey.coordinations.at(key.second)) / 2;
    const char* own =
        neighbours < 2.5 ? "dim" : (neighbours < 6 ? "dia" : (neighbours < 10 ? "bcc" : "fcc"));
    Json& entry = term[alike ? key.first : key.first + "-" + key.second];
    entry = {{"lattice", alike ? own : (neighbours < 7 ? "b1" : "b2")},
             {"Ec", between(0.5, 4, 12)},
             {"re", between(0.8 * lengths.bond, lengths.bond, 1.2 * lengths.bond)},
             {"alpha", between(2.5, 5, 9)},
             {"attrac", between(0, 0.02, 0.3)},
             {"repuls", between(0, 0.02, 0.3)},
             {"nn2", 0},
             {"zbl", 0}};
    if (!alike) continue;
    entry.update({{"A", between(0.05, 0.8, 2)}, {"ibar", 3}});
    entry["rho0"] = key.first == survey.elements.front() ? Json(1) : between(0.05, 1, 20);
    for (const char* name : {"beta0", "beta1", "beta2", "beta3"}) entry[name] = between(0, 4, 12);
    for (const char* name : {"t1", "t2", "t3"}) entry[name] = between(-20, 1, 30);
    term[fmt::format("{0}-{0}-{0}", key.first)] = {{"Cmin", between(0.2, 1.4, 2.2)},
                                                   {"Cmax", between(2.3, 2.8, 4)}};
  }
  return Json::array({term});
}

const Register<StartingModelEntry> eam_start{{"eam", eam_terms}};
const Register<StartingModelEntry> adp_start{{"adp", adp_terms}};
const Register<StartingModelEntry> spline_meam_start{{"spline_meam", spline_meam_terms}};
const Register<StartingModelEntry> meam_start{{"meam", meam_terms}};
const Register<StartingModelEntry> tersoff_start{{"tersoff", tersoff_terms}};

}  // namespace
}  // namespace bornfit
