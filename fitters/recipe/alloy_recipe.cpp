// The recipe section "alloy", which joins elemental EAM potentials: docs/metals.md.
//
// An element's energy is the same under ρ → s ρ with F(ρ) → F(ρ / s), and under F → F + k ρ with
// φ → φ − 2 k f, but an alloy's is not. So the elements stay as they are, and the freedom goes
// into the cross terms: a factor on what B lends to A, which at 1 gives A its own crystal's density
// among atoms of B, and a multiple of that density in the pair function of A and B.

#include "fitters/recipe/bounds.hpp"
#include "fitters/recipe/recipe.hpp"
#include "lib/formats/lammps/eam_table.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/crystal/packing.hpp"
#include "structures/io/load.hpp"
#include "support/registry.hpp"

namespace bornfit {
namespace {

/// Of every embedding function. On one grid, a LAMMPS file can hold them all exactly.
constexpr double density_step = 0.002;

/// One element's potential, and its crystal under it.
struct Element {
  std::string symbol, source;
  /// A STRUCTURE argument.
  std::string structure;
  /// Per atom: Å³, eV (positive) and GPa.
  double volume = 0, energy = 0, bulk_modulus = 0, shear_modulus = 0;
  /// Its pair terms; its density and embedding as tables, scaled to `density_step`.
  Json pair_terms = Json::array(), density, embedding;
  /// The density that it lends to other elements: the same, but always ending smoothly.
  Json lent_density;
  /// In its crystal: the density on that scale, and ρ dF/dρ in eV.
  double usual = 0, slope = 0;
};

/// The function as a table of this many steps up to `end`, unless it is a table already.
Json as_table(const Json& given, const Function& function, const Potential& potential, double end) {
  constexpr int steps = 5000;
  if (given["form"] == "table" && !given.contains("taper") && !given.contains("factor"))
    return given;
  Json table = {{"form", "table"}, {"step", end / steps}};
  if (given.contains("cutoff")) table["cutoff"] = end;
  // A function of distance may be singular at zero, and is zero at its cutoff itself.
  for (int k = 0; k <= steps; ++k) {
    const double place = given.contains("cutoff") ? std::clamp<double>(k, 1, steps - 1e-8) : k;
    table["values"].push_back(function.at(potential.values(), place * end / steps).value);
  }
  return table;
}

/// A table of distance that ends smoothly. Many published functions stop with a small step, which
/// the middle of a LAMMPS table cannot hold. The taper goes just inside the cutoff or just outside,
/// whichever keeps it further from the neighbours of the element's crystal, so that this stays as
/// it is.
Json ended_smoothly(Json table, const Structure& crystal) {
  constexpr double widest = 0.2;  // Å
  const double cutoff = table["cutoff"], step = table["step"];
  double inside = widest, outside = widest;
  for (const AtomPair& pair : find_pairs(crystal, cutoff + widest)) {
    const double past = norm(pair_vector(crystal, pair)) - cutoff;
    double& gap = past < 0 ? inside : outside;
    gap = std::min(gap, std::abs(past));
  }
  const double width = std::max({inside, outside, widest / 4});
  const double end = outside >= inside ? cutoff + width : cutoff;

  // The values go on falling by the ratio of the last two.
  const auto points_within = [&](double r) {
    return static_cast<std::size_t>((r - table.value("start", 0.0)) / step + 1e-6) + 1;
  };
  std::vector<double> values = table["values"];
  if (table.value("hold_last", false) || values.size() > points_within(cutoff))
    values.resize(std::max<std::size_t>(points_within(cutoff), 2), values.back());
  const double before = values[values.size() - 2];
  const double ratio = before == 0 ? 0 : std::clamp(values.back() / before, 0.0, 1.0);
  while (values.size() < points_within(end) + 3) values.push_back(ratio * values.back());
  table.erase("hold_last");
  table.update({{"values", values}, {"cutoff", end}, {"taper", "quintic"}, {"width", width}});
  return table;
}

Json scaled(Json table, double factor) {
  for (Json& value : table["values"]) value = factor * value.get<double>();
  return table;
}

void take_functions(const Potential& potential, const Structure& crystal, Element& element) {
  const Json terms = potential.to_json()["terms"];
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const std::optional<EamFunctions> functions = potential.terms()[k]->eam_functions();
    if (functions && functions->embedding == nullptr) {
      Json& term = element.pair_terms.emplace_back(terms[k]);
      term["name"] = fmt::format("{}_of_{}", term.value("name", "pair"), element.symbol);
      const Function* phi = functions->pairs.front()->get(0, 0);
      if (phi == nullptr || !ends_abruptly(*phi, potential.values())) continue;
      Json& given = term[element.symbol + "-" + element.symbol];
      given = ended_smoothly(as_table(given, *phi, potential, phi->cutoff(potential.values())),
                             crystal);
      continue;
    }
    if (terms[k]["type"] != "eam" || !element.density.is_null()) {
      throw InputError(
          "{}: only pair functions with one embedding can be joined, but this has a {} term",
          element.source, terms[k]["type"].get<std::string>());
    }
    const Function& density = *functions->densities->get(0, 0);
    const Function& embedding = *functions->embedding->front();
    const double cutoff = density.cutoff(potential.values());
    double usual = 0;
    for (const AtomPair& pair : find_pairs(crystal, cutoff)) {
      usual += 2 * density.at(potential.values(), norm(pair_vector(crystal, pair))).value /
               static_cast<double>(crystal.size());
    }
    if (!(usual > 0))
      throw InputError("{}: the density in its crystal is not positive", element.source);
    element.slope = usual * embedding.at(potential.values(), usual).first;
    element.embedding = as_table(terms[k]["embedding"].back(), embedding, potential, 6 * usual);
    const double scale = density_step / element.embedding["step"].get<double>();
    element.embedding["start"] = scale * element.embedding.value("start", 0.0);
    element.embedding["step"] = density_step;
    element.density =
        scaled(as_table(terms[k]["density"].back(), density, potential, cutoff), scale);
    element.usual = scale * usual;
    element.lent_density = ended_smoothly(element.density, crystal);
    const Jet<double> edge = density.at(potential.values(), cutoff * (1 - 1e-10)) / usual;
    if (std::abs(edge.value) > 1e-9 || std::abs(edge.first * element.slope) > harmless_kink / 2)
      element.density = element.lent_density;
  }
  if (element.density.is_null())
    throw InputError("{}: this has no embedding function, so it is no EAM", element.source);
}

Element read_element(const std::string& argument, const std::filesystem::path& base) {
  const Potential potential = load_potential(argument, {.base = base});
  if (potential.elements().size() != 1) {
    throw InputError("{}: holds {}; each --from must be the potential of one element", argument,
                     join(potential.elements()));
  }
  Element element{potential.elements().front(), argument};
  const auto prototype = usual_prototype(potential, element.symbol);
  if (!prototype) throw InputError("{}: no crystal of {} holds together", argument, element.symbol);
  const BulkPrediction bulk =
      predict_bulk(potential, load_crystal(*prototype + ":" + element.symbol));
  if (!bulk.stable)
    throw InputError("{}: {} {} is not stable under it", argument, *prototype, element.symbol);
  element.structure = fmt::format("{}:{}:{:.5f}", *prototype, element.symbol, bulk.cell.a);
  if (!is_cubic(bulk.crystal)) element.structure += fmt::format(",{:.5f}", bulk.cell.c);
  element.volume = volume_per_atom(bulk.crystal.primitive);
  element.energy = std::abs(bulk.energy_per_atom);
  element.bulk_modulus = bulk.bulk_modulus;
  element.shear_modulus = polycrystal_moduli(bulk.elastic, Average::hill).shear;
  take_functions(potential, bulk.crystal.primitive, element);
  return element;
}

Json write_terms(const std::vector<Element>& elements, bool with_spline) {
  Json terms = Json::array();
  Json eam = {{"type", "eam"}};
  Json cross = {{"type", "pair"}, {"name", "cross"}};
  Json correction = {{"type", "pair"}, {"name", "correction"}};
  for (const Element& host : elements) {
    for (const Json& term : host.pair_terms) terms.push_back(term);
    eam["embedding"][host.symbol] = host.embedding;
    eam["density"][host.symbol] = host.density;
    Json gauge = {{"type", "pair"}, {"name", "gauge_of_" + host.symbol}};
    for (const Element& other : elements) {
      if (&other == &host) continue;
      const std::string pair = host.symbol + "-" + other.symbol;
      (eam["density"][pair] = scaled(other.lent_density, host.usual / other.usual))["factor"] =
          bounds(0.3, 1, 3);
      // It starts where the embedding has no linear part.
      const double range = host.energy + 2 * std::abs(host.slope);
      (gauge[pair] = scaled(other.lent_density, 1 / other.usual))["factor"] =
          bounds(-host.slope - range, -host.slope, -host.slope + range);
      if (other.symbol < host.symbol) continue;
      const double d = close_packed_spacing((host.volume + other.volume) / 2);
      const double energy = (host.energy + other.energy) / 2;
      cross[pair] = {{"form", "morse"},
                     {"depth", bounds(0.005, 0.06, 0.3, energy)},
                     {"gamma", bounds(2.5, 4.5, 8, 1 / d)},
                     {"r0", bounds(0.8, 1, 1.35, d)},
                     {"cutoff", bounds(1.4, 2, 2.3, d)},
                     {"taper", "quartic"},
                     {"width", bounds(0.15, 0.4, 0.9, d)}};
      correction[pair] = correction_spline(0.75 * d, neat(2.1 * d), 12, 0.1 * energy);
    }
    terms.push_back(std::move(gauge));
  }
  terms.push_back(std::move(eam));
  terms.push_back(std::move(cross));
  if (with_spline) terms.push_back(std::move(correction));
  return terms;
}

/// A compound is likely to be near the average of its elements in size and stiffness.
void add_priors_and_guards(const NamedCrystal& compound, const std::vector<Element>& elements,
                           const std::vector<Target>& targets, Json& document) {
  const auto suppose = [&](const char* property, double Element::*member, double width,
                           std::initializer_list<const char*> unless) {
    const auto speaks_of_it = [&](const Target& target) {
      return target.structure == compound.name && target.kind == Target::Kind::fitted &&
             std::ranges::count(unless, target.property) > 0;
    };
    if (std::ranges::any_of(targets, speaks_of_it)) return;
    double mean = 0;
    for (const std::string& symbol : compound.crystal.primitive.elements) {
      mean += (*std::ranges::find(elements, symbol, &Element::symbol)).*member /
              static_cast<double>(compound.crystal.primitive.size());
    }
    document["priors"].push_back(
        row(compound.name, property, {{"target", neat(mean)}, {"tolerance", neat(width * mean)}}));
  };
  suppose("volume_per_atom", &Element::volume, 0.08, {"a", "volume_per_atom"});
  suppose("bulk_modulus", &Element::bulk_modulus, 0.2, {"C11", "C12", "bulk_modulus"});
  suppose("shear_modulus", &Element::shear_modulus, 0.3,
          {"C44", "shear_modulus", "youngs_modulus"});
  if (compound.checked) document["guards"].push_back(row(compound.name, "elastic_stability"));
}

std::vector<Element> read_elements(const JsonNode& section, const RecipeOptions& options) {
  const bool from_recipe = options.from.empty() && section.has("from");
  std::vector<Element> elements;
  for (const std::string& argument : from_recipe ? section.at("from").strings() : options.from) {
    Element element = read_element(argument, from_recipe ? options.base : "");
    if (std::ranges::count(elements, element.symbol, &Element::symbol) > 0)
      section.fail(fmt::format("two of the potentials are for {}; keep one", element.symbol));
    elements.push_back(std::move(element));
  }
  if (elements.size() < 2)
    section.fail("name the potentials to join, as in --from Ni.eam --from Al.eam.fs");
  std::ranges::sort(elements, {}, &Element::symbol);
  return elements;
}

/// Adds the priors and guards of each compound, and the elements' crystals.
void write_structures(const JsonNode& recipe, const std::vector<Element>& elements,
                      const RecipeOptions& options, Json& document) {
  if (!recipe.has("structures")) return;
  const std::vector<Target> targets = read_targets(recipe, options);
  std::set<std::string> pure;

  for (const NamedCrystal& named : read_crystals(recipe.at("structures"), options.base)) {
    const std::vector<std::string> own = distinct_elements(named.crystal.primitive);
    for (const std::string& symbol : own) {
      if (std::ranges::count(elements, symbol, &Element::symbol) == 0)
        recipe.at("alloy").fail(
            fmt::format("{} holds {}; add a --from for it", named.name, symbol));
    }
    if (own.size() == 1) {
      pure.insert(own.front());
    } else {
      add_priors_and_guards(named, elements, targets, document);
    }
  }
  for (const Element& element : elements) {
    if (!pure.contains(element.symbol)) document["structures"][element.symbol] = element.structure;
  }
}

Json write_alloy_recipe(const JsonNode& recipe, const RecipeOptions& options) {
  const JsonNode section = recipe.at("alloy");
  section.allow_keys({"from"});
  refuse_written_keys(recipe, section);
  const std::vector<Element> elements = read_elements(section, options);
  const bool with_data = !options.train.empty() || recipe.has("configurations");
  if (!with_data && read_targets(recipe, options).empty()) {
    section.fail(
        "there is nothing to fit the cross terms to; give DFT data with --train, or --targets CSV "
        "with the columns structure,property,target and rows such as "
        "\"B2:Ni,Al\",heat_of_formation,-0.66");
  }

  Json document = recipe.json();
  document.erase("alloy");
  std::vector<std::string> symbols, sources;
  for (const Element& element : elements) {
    symbols.push_back(element.symbol);
    sources.push_back(std::filesystem::path(element.source).filename().string());
  }
  document["name"] = join(symbols, "-");
  document["description"] = join(sources, " and ") + ", joined by Morse functions";
  document["potential"] = {{"elements", symbols}, {"terms", write_terms(elements, false)}};
  document["priors"] = Json::array();
  write_structures(recipe, elements, options, document);

  const Json splined = {
      {"description", join(sources, " and ") + ", joined by Morse functions and splines"},
      {"potential", {{"elements", symbols}, {"terms", write_terms(elements, true)}}},
      {"smoothness", with_data ? 0.1 : 5}};
  if (with_data) {
    document.update(splined);
    if (!recipe.has("configurations")) document["configurations"] = Json::object();
    document["stages"] = parsed(R"([
      {"name": "Morse", "free": ["cross.*", "*.factor"],
       "steps": [{"method": "levenberg_marquardt", "iterations": 30, "tolerance": 1e-4}]},
      {"name": "splines", "free": ["correction.*", "*.factor"],
       "steps": [{"method": "levenberg_marquardt", "iterations": 60, "tolerance": 1e-5}]},
      {"name": "together",
       "steps": [{"method": "levenberg_marquardt", "iterations": 60, "tolerance": 1e-4}]}])");
    return document;
  }
  document["stages"] = parsed(R"([{"name": "cross terms", "steps": [
    {"method": "ga", "population": 30, "iterations": 4, "keep": 4, "polish": 20, "rounds": 1},
    {"method": "rfo", "iterations": 60, "tolerance": 0.003}]}])");
  document["repair"] = parsed(
      R"({"restarts": 0, "prior_limit": 2,
 "steps": [{"method": "rfo", "iterations": 40, "tolerance": 0.005}]})");
  document["otherwise"] = splined;
  document["otherwise"]["stages"] = parsed(
      R"([{"name": "splines", "steps": [{"method": "rfo", "iterations": 100, "tolerance": 0.003}]}])");
  return document;
}

const Register<SectionEntry> alloy_section{{"alloy", write_alloy_recipe, nullptr}};

}  // namespace
}  // namespace bornfit
