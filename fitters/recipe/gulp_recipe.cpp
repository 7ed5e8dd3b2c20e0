// A GULP fitting job as a recipe. Its structures become targets as in GULP's `relax` fits.

#include "fitters/recipe/recipe.hpp"
#include "lib/formats/gulp/reading.hpp"
#include "structures/io/gulp_structure.hpp"
#include "structures/io/load.hpp"
#include "support/log.hpp"

namespace bornfit::gulp {
namespace {

using Weights = std::map<std::string, double>;

Weights read_weights(const Input& input) {
  Weights weights{{"cell_length", 1000}, {"cell_angle", 1000}, {"frac", 10000}, {"elastic", 0.01},
                  {"modulus", 1},        {"dielectric", 1},    {"energy", 1}};
  for (const Option& option : input.options) {
    if (option.name != "default_weight") continue;
    Line line = option.joined();
    const auto named = std::ranges::find_if(
        weights, [&](const auto& entry) { return line.take_word(entry.first); });
    if (named == weights.end()) line.expect_end(option.name);
    const double weight = line.numbers(1, 1, "a weight")[0];
    named->second = weight;
  }
  return weights;
}

/// The targets of one structure.
class Targets {
 public:
  Targets(const Input& input, const Configuration& configuration, std::string name, Json& list)
      : input_(input),
        configuration_(configuration),
        name_(std::move(name)),
        weights_(read_weights(input)),
        list_(list) {}

  void add_geometry(const Crystal& crystal) {
    const auto [a, b, c, alpha, beta, gamma] = cell_parameters(crystal.conventional_cell());
    const int group = crystal.space_group.number;
    add("a", a, weights_.at("cell_length"));
    if (group < 75) add("b", b, weights_.at("cell_length"));
    if (group < 195) add("c", c, weights_.at("cell_length"));
    for (const auto& [key, angle] : {std::pair{"alpha", alpha}, {"beta", beta}, {"gamma", gamma}}) {
      if (group < 3 || (group < 16 && std::abs(angle - 90) > 1e-6))
        add(key, angle, weights_.at("cell_angle"));
    }
    const Coordinates free =
        make_coordinates(crystal.primitive, find_symmetry(crystal.primitive), {.atoms = true});
    for (std::size_t site = 0; site < crystal.sites.size(); ++site) {
      const Coordinates::Atom& atom = free.atoms[crystal.sites[site].atom];
      for (int axis = 0, added = 0; axis < 3 && added < atom.count; ++axis) {
        const bool moves = std::any_of(
            atom.directions.begin(), atom.directions.begin() + atom.count,
            [&](const Vec3& direction) {
              return std::abs(to_fractional(crystal.conventional_cell(), direction).value[axis]) >
                     1e-6;
            });
        if (!moves) continue;
        add("position", crystal.sites[site].position.value[axis], weights_.at("frac"),
            {{"site", site + 1}, {"axis", std::string(1, "xyz"[axis])}});
        ++added;
      }
    }
  }

  void add_observable(const Option& option) {
    if (option.name == "elastic" || option.name == "sdlc" || option.name == "hfdlc") {
      add_tensor(option);
      return;
    }
    Line line = option.joined();
    const bool modulus = option.name == "bulk_modulus" || option.name == "shear_modulus";
    if (!modulus && option.name != "energy" && option.name != "volume") option.refuse();
    if (modulus && (input_.has_keyword("hill") || input_.has_keyword("voigt"))) {
      option.refuse("only the Reuss average is; remove the keyword hill or voigt");
    }
    line.take_word("gpa");
    const double unit = line.take_energy_unit();
    const auto x = line.numbers(1, 2, "a value and perhaps a weight");
    const double weight = x.size() > 1 ? x[1] : weights_.at(modulus ? "modulus" : "energy");
    if (modulus) {
      add(option.name, x[0], weight,
          option.name == "shear_modulus" ? Json{{"average", "reuss"}} : Json::object());
    } else {
      const double atoms = working_atoms();
      add(option.name + "_per_atom", unit * x[0] / atoms, weight * atoms * atoms);
    }
  }

 private:
  void add(const std::string& property, double value, double weight,
           const Json& keys = Json::object()) {
    list_.push_back(
        {{"structure", name_}, {"property", property}, {"target", value}, {"weight", weight}});
    list_.back().update(keys);
  }

  void add_tensor(const Option& option) {
    const bool elastic = option.name == "elastic";
    Line head = option.head;
    if (elastic && !head.take_word("gpa") && input_.has_keyword("oldunits")) {
      option.refuse("give it in GPa, without the keyword oldunits");
    }
    std::vector<Line> lines = option.lines;
    if (head.words.size() > 1) lines.insert(lines.begin(), head);
    for (const Line& line : lines) {
      const auto x = line.numbers(3, 4, "i, j, a value and perhaps a weight");
      const double size = elastic ? 6 : 3;
      const auto [i, j] = std::minmax(x[0], x[1]);
      if (i < 1 || j > size || i != std::round(i) || j != std::round(j)) {
        line.fail(fmt::format("i and j must be whole numbers from 1 to {}", size));
      }
      const double weight = x.size() > 3 ? x[3] : weights_.at(elastic ? "elastic" : "dielectric");
      if (elastic) {
        add(fmt::format("C{}{}", i, j), x[2], weight);
      } else {
        add(option.name == "sdlc" ? "dielectric_constant" : "high_frequency_dielectric_constant",
            x[2], weight,
            {{"axes",
              std::string{"xyz"[static_cast<int>(i) - 1], "xyz"[static_cast<int>(j) - 1]}}});
      }
    }
  }

  /// GULP's energy and volume are those of the primitive cell of the space group that was given.
  double working_atoms() const {
    const auto atoms = static_cast<double>(configuration_.structure().size());
    if (configuration_.space_group == "1" ||
        (input_.has_keyword("nosymmetry") && input_.has_keyword("full"))) {
      return atoms;
    }
    // An atom in a general position shows the group's own centring.
    CrystalDescription probe = configuration_.description();
    for (double* length : {&probe.cell.a, &probe.cell.b, &probe.cell.c}) *length *= 10;
    probe.sites = {{"H", {{0.0713, 0.1931, 0.3677}}}};
    const Structure general = expand_crystal(probe, configuration_.place).structure;
    return atoms * static_cast<double>(make_crystal(general).primitive.size()) /
           static_cast<double>(general.size());
  }

  const Input& input_;
  const Configuration& configuration_;
  std::string name_;
  Weights weights_;
  Json& list_;
};

/// A crystal in JSON lies with a along x. The first structure can keep another frame, as a file.
Json describe(const Input& input, const Configuration& configuration, bool first) {
  const CrystalDescription given = configuration.description();
  const Mat3 standard = make_cell(given.cell);
  if (configuration.space_group == "1" && norm((*configuration.cell)[0] - standard[0]) +
                                                  norm((*configuration.cell)[1] - standard[1]) +
                                                  norm((*configuration.cell)[2] - standard[2]) >
                                              1e-6) {
    if (first) return std::filesystem::path(input.source).filename().string();
    throw InputError(
        "{}: turn these vectors so that a lies along x, b in the xy plane and c above it",
        configuration.place);
  }
  const auto [a, b, c, alpha, beta, gamma] = given.cell;
  Json crystal = {
      {"space_group", given.space_group},
      {"origin_choice", given.origin_choice},
      {"cell", {{"a", a}, {"b", b}, {"c", c}, {"alpha", alpha}, {"beta", beta}, {"gamma", gamma}}},
      {"sites", Json::array()}};
  for (const AsymmetricSite& site : given.sites) {
    const Vec3& f = site.position.value;
    crystal["sites"].push_back({{"element", site.element}, {"position", {f.x, f.y, f.z}}});
  }
  return crystal;
}

/// `split` frees a shell's share of its ion's charge. `charge` frees whole charges, of which the
/// last keeps the first structure neutral.
void read_variable(const Option& option, const Structure& first, Json& term) {
  if (option.name != "charge" && option.name != "split") option.refuse();
  Line line = option.joined();
  if (term["type"] != "fixed_charges") line.fail("there are no fixed charges to vary");
  if (!line.words.empty() && parse_integer(line.words.front()))
    line.words.erase(line.words.begin());
  std::vector<std::string> elements;
  while (line.starts_with_atom()) {
    const Atom atom = line.take_atom();
    if (!term["charges"].contains(atom.element) || std::ranges::count(elements, atom.element) > 0 ||
        (option.name == "split") !=
            (term.contains("shells") && term["shells"].contains(atom.element))) {
      line.fail(fmt::format(
          R"(cannot vary {}: "split" takes ions with shells and "charge" those without, once each)",
          atom.element));
    }
    elements.push_back(atom.element);
  }
  if (!line.words.empty() || elements.size() < (option.name == "charge" ? 2 : 1)) {
    line.fail(
        "name the species by their labels, as in Si O; \"charge\" needs two, to stay neutral");
  }
  for (const std::string& element : elements) {
    Json& value =
        option.name == "split" ? term["shells"][element]["charge"] : term["charges"][element];
    if (value.is_number()) value = wide_bounds("charge", value);
  }
  if (option.name == "split") return;
  term["charges"].erase(elements.back());
  term["neutral"] = formula(first);
}

JsonNode read_job(std::string_view text, const std::string& source) {
  const Input input = parse_input(text, source);
  if (!input.has_keyword("fit")) {
    throw InputError(
        R"({}: has no keyword "fit"; to use its potential, run: bornfit predict {} {})", source,
        source, source);
  }
  if (input.has_keyword("noflags")) {
    throw InputError(
        R"({}: "noflags" fits energies of unrelaxed structures, which is not supported )"
        "from a GULP file; give them as extended XYZ to the recipe eam-forces",
        source);
  }
  Json recipe = {{"format_version", 1},
                 {"potential", read_potential(input, {}, true)},
                 {"targets", Json::array()}};
  const std::vector<Configuration> all = read_configurations(input);
  if (all.empty()) throw InputError("{}: holds no structure to fit to", source);
  for (const Configuration& configuration : all) {
    const Json crystal = describe(input, configuration, &configuration == all.data());
    const Structure structure = configuration.structure();
    const std::string stem = configuration.name.empty() ? formula(structure) : configuration.name;
    std::string name = stem;
    for (int copy = 2; recipe["structures"].contains(name); ++copy)
      name = fmt::format("{} {}", stem, copy);
    recipe["structures"][name] = {
        {"crystal", crystal}, {"pressure", configuration.pressure}, {"own_frame", true}};
    Targets targets(input, configuration, name, recipe["targets"]);
    targets.add_geometry(crystal.is_string()
                             ? make_measured_crystal(structure, crystal.get<std::string>())
                             : load_crystal(JsonNode::wrap(crystal, configuration.place)));
    for (const Option& option : configuration.observables) targets.add_observable(option);
  }
  for (const Option& option : input.options) {
    if (option.block == "variables")
      read_variable(option, all.front().structure(), recipe["potential"]["terms"].back());
  }
  if (recipe["potential"].dump().find("\"start\"") == std::string::npos) {
    throw InputError(
        "{}: no parameter is free; end a potential's line with a flag for each, 1 to fit it",
        source);
  }
  if (!input.has_keyword("conp"))
    warn(source + ": every cell and atom is relaxed and fitted, as under conp");
  // The job is to give what GULP would.
  recipe["repair"] = recipe["priors"] = false;
  if (!input.has_keyword("genetic")) {
    recipe["stages"] = JsonNode::parse(R"([{"name": "all", "steps": [
      {"method": "levenberg_marquardt", "relaxed": false}, "levenberg_marquardt", "rfo"]}])",
                                       source)
                           .json();
  }
  return JsonNode::wrap(std::move(recipe), source);
}

const Register<RecipeReaderEntry> job{{".gin", read_job}};

}  // namespace
}  // namespace bornfit::gulp
