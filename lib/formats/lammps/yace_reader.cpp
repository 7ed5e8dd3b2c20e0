// The .yace files of LAMMPS's pair_style pace.
#include <yaml-cpp/yaml.h>

#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"
#include "lib/terms/ace/setup.hpp"
#include "structures/crystal/elements.hpp"

namespace bornfit::ace {
namespace {

/// A value that names its file and line in every error.
class YamlValue {
 public:
  YamlValue(const YAML::Node& node, const std::string& source, std::string name)
      : node_(node), source_(source), name_(std::move(name)) {}

  std::string place() const {
    return fmt::format("{}:{}", source_, std::max(node_.Mark().line, 0) + 1);
  }
  [[noreturn]] void fail(std::string_view message) const {
    throw InputError("{}: {} {}", place(), name_, message);
  }

  bool has(const char* key) const { return node_.IsMap() && node_[key].IsDefined(); }
  YamlValue at(const char* key) const {
    if (!has(key)) fail(fmt::format("has no \"{}\"", key));
    return {node_[key], source_, key};
  }
  std::vector<std::pair<YamlValue, YamlValue>> members() const {
    if (!node_.IsMap()) fail("should be a map of keys to values");
    std::vector<std::pair<YamlValue, YamlValue>> all;
    for (const auto& member : node_) {
      all.emplace_back(YamlValue(member.first, source_, "a key of " + name_),
                       YamlValue(member.second, source_, "this entry of " + name_));
    }
    return all;
  }
  /// Exactly `count` of them, if that is given.
  std::vector<YamlValue> items(std::optional<std::size_t> count = std::nullopt) const {
    if (!node_.IsSequence()) fail("should be a list");
    if (count && node_.size() != *count)
      fail(fmt::format("has {} entries where {} are expected", node_.size(), *count));
    std::vector<YamlValue> all;
    for (const YAML::Node& item : node_) all.emplace_back(item, source_, name_);
    return all;
  }

  std::string string() const {
    if (!node_.IsScalar()) fail("should be a single value");
    return node_.Scalar();
  }
  double number() const {
    const std::optional<double> value = parse_number(string());
    if (!value) fail(fmt::format("should be a number, not \"{}\"", excerpt(string())));
    return *value;
  }
  double number_or(const char* key, double fallback) const {
    return has(key) ? at(key).number() : fallback;
  }
  int integer(long lowest, long highest) const {
    const std::optional<long> value = parse_integer(string());
    if (!value || *value < lowest || *value > highest) {
      fail(fmt::format("should be a whole number from {} to {}, not \"{}\"", lowest, highest,
                       excerpt(string())));
    }
    return static_cast<int>(*value);
  }
  std::string one_of(const std::vector<std::string>& names) const {
    if (std::ranges::count(names, string()) == 0)
      fail(fmt::format("is {}, but bornfit reads only {}", excerpt(string()), join(names)));
    return string();
  }

 private:
  YAML::Node node_;
  const std::string& source_;
  std::string name_;
};

class YaceReader {
 public:
  YaceReader(const YamlValue& file, const std::vector<std::string>& wanted) : file_(file) {
    for (const YamlValue& item : file.at("elements").items()) {
      elements_.push_back(element_symbol(item.string(), item.place()));
      if (std::ranges::count(elements_, elements_.back()) > 1) item.fail("has an element twice");
    }
    kept_ = wanted.empty() ? elements_ : wanted;
    for (const std::string& element : kept_) {
      if (std::ranges::count(elements_, element) == 0)
        file.at("elements").fail(fmt::format("has no {}, but only {}", element, join(elements_)));
    }
  }

  Json read() {
    term_ = {{"type", "ace"}, {"core", nullptr}, {"radial", Json::object()}};
    for (const auto& [key, bond] : file_.at("bonds").members()) read_bond(key, bond);
    const std::vector<YamlValue> offsets = file_.at("E0").items(elements_.size());
    for (const auto& [key, embedding] : file_.at("embeddings").members()) {
      const int type = type_of(key);
      if (is_kept(type)) term_[elements_[type]] = read_centre(embedding, offsets[type].number());
    }
    for (const std::string& element : kept_) {
      if (!term_.contains(element)) file_.at("embeddings").fail("has no entry for " + element);
      for (const std::string& other : kept_) {
        if (term_["radial"].contains(element + "-" + other)) continue;
        file_.at("bonds").fail(fmt::format("has no entry for {}-{}", element, other));
      }
    }
    for (const auto& [key, functions] : file_.at("functions").members()) {
      if (const int type = type_of(key); is_kept(type)) read_functions(functions, type);
    }
    for (const std::string& element : kept_) {
      if (!term_[element].contains("functions"))
        file_.at("functions").fail("has no entry for " + element + "; is the file complete?");
    }
    return {{"elements", kept_}, {"terms", Json::array({term_})}};
  }

 private:
  /// A sum of products of the same factors, for each density.
  struct Block {
    std::string place;
    std::vector<std::vector<Product>> by_density;
  };

  int type_of(const YamlValue& value) const { return value.integer(0, std::ssize(elements_) - 1); }
  bool is_kept(int type) const { return std::ranges::count(kept_, elements_[type]) > 0; }

  void read_bond(const YamlValue& key, const YamlValue& bond) {
    const std::vector<YamlValue> ends = key.items(2);
    const int centre = type_of(ends[0]), other = type_of(ends[1]);
    if (!is_kept(centre) || !is_kept(other)) return;
    const std::string basis = bond.at("radbasename").one_of(radial_names);
    const std::string core =
        bond.has("inner_cutoff_type") ? bond.at("inner_cutoff_type").one_of(core_names) : "density";
    if (!term_["core"].is_null() && term_["core"] != core)
      bond.fail("has another inner_cutoff_type than the first; they must all be the same");
    term_["core"] = core;
    const std::vector<YamlValue> parameters = bond.at("radparameters").items();
    if (parameters.empty()) bond.at("radparameters").fail("is empty");
    Json radial = {{"basis", basis},
                   {"lambda", parameters.front().number()},
                   {"cutoff", bond.at("rcut").number()},
                   {"width", bond.at("dcut").number()},
                   {"inner_cutoff", bond.number_or("rcut_in", 0)},
                   {"inner_width", bond.number_or("dcut_in", 0)},
                   {"core_strength", std::abs(bond.at("prehc").number())},
                   {"core_decay", std::abs(bond.at("lambdahc").number())}};
    for (const YamlValue& by_l : bond.at("radcoefficients").items()) {
      Json rows = Json::array();
      for (const YamlValue& row : by_l.items()) {
        rows.push_back(Json::array());
        for (const YamlValue& item : row.items()) rows.back().push_back(item.number());
      }
      radial["mixing"].push_back(std::move(rows));
    }
    term_["radial"][elements_[centre] + "-" + elements_[other]] = std::move(radial);
  }

  static Json read_centre(const YamlValue& embedding, double offset) {
    const bool shifted = embedding.at("npoti").one_of(
                             {"FinnisSinclair", "FinnisSinclairShiftedScaled"}) != "FinnisSinclair";
    const std::size_t densities = embedding.at("ndensity").integer(1, 8);
    const std::vector<YamlValue> numbers = embedding.at("FS_parameters").items();
    if (numbers.size() < 2 * densities)
      embedding.at("FS_parameters").fail("needs a weight and an exponent for each density");
    Json centre = {{"offset", offset}};
    for (std::size_t k = 0; k < densities; ++k) {
      centre["embedding"].push_back({{"weight", numbers[2 * k].number()},
                                     {"exponent", numbers[2 * k + 1].number()},
                                     {"shifted", shifted}});
    }
    centre["core_limit"] = embedding.at("rho_core_cutoff").number();
    centre["core_width"] = embedding.at("drho_core_cutoff").number();
    return centre;
  }

  void add_function(const YamlValue& function, std::size_t densities,
                    std::map<std::vector<Factor>, Block>& blocks) const {
    const std::size_t rank = function.at("rank").integer(1, most_factors);
    const std::size_t count = function.at("num_ms_combs").integer(0, 1'000'000);
    const auto types = function.at("mus").items(rank), ns = function.at("ns").items(rank),
               ls = function.at("ls").items(rank), ms = function.at("ms_combs").items(count * rank),
               weights = function.at("ctildes").items(count * densities);
    // Each factor, with its place in the file.
    std::vector<std::pair<Factor, std::size_t>> sorted;
    for (std::size_t k = 0; k < rank; ++k) {
      sorted.push_back(
          {{type_of(types[k]), ns[k].integer(1, highest_n), ls[k].integer(0, highest_l)}, k});
      if (!is_kept(sorted.back().first.type)) return;
    }
    std::ranges::sort(sorted);
    std::vector<Factor> factors;
    for (const auto& entry : sorted) factors.push_back(entry.first);
    Block& block = blocks[factors];
    block.place = function.place();
    require_tractable(factors, block.place);
    block.by_density.resize(densities);
    for (std::size_t term = 0; term < count; ++term) {
      Product product;
      for (std::size_t k = 0; k < rank; ++k) {
        const auto& [factor, place] = sorted[k];
        product.m[k] =
            static_cast<std::int8_t>(ms[term * rank + place].integer(-factor.l, factor.l));
      }
      for (std::size_t density = 0; density < densities; ++density) {
        product.weight = weights[term * densities + density].number();
        block.by_density[density].push_back(product);
      }
    }
  }

  /// The file lists products of harmonics, which are here gathered into coupled functions.
  void read_functions(const YamlValue& list, int type) {
    Json& centre = term_[elements_[type]];
    const std::size_t densities = centre["embedding"].size();
    std::map<std::vector<Factor>, Block> blocks;
    for (const YamlValue& function : list.items()) add_function(function, densities, blocks);

    Json& functions = centre["functions"] = Json::object();
    for (const auto& [factors, block] : blocks) {
      const Invariants& invariants =
          invariants_.try_emplace(pattern_of(factors), factors).first->second;
      for (const std::vector<Product>& products : block.by_density) {
        const auto coefficients = invariants.expand(real_products(factors, products));
        if (!coefficients) {
          throw InputError(
              "{}: this function changes when the atoms are rotated or reflected, so its ms_combs "
              "or ctildes are wrong",
              block.place);
        }
        for (std::size_t k = 0; k < coefficients->size(); ++k) {
          Json& own =
              functions[to_label({factors, invariants.intermediates()[k]}, elements_, type)];
          densities == 1 ? void(own = (*coefficients)[k]) : own.push_back((*coefficients)[k]);
        }
      }
    }
  }

  const YamlValue& file_;
  /// In the file's order.
  std::vector<std::string> elements_;
  std::vector<std::string> kept_;
  std::map<std::vector<int>, Invariants> invariants_;
  Json term_;
};

/// pair_style pace steps through every element's coefficients as if it had the most densities of
/// any, so that its energies are not those which the file defines.
void require_equal_densities(const YamlValue& embeddings) {
  std::set<int> counts;
  for (const auto& member : embeddings.members())
    counts.insert(member.second.at("ndensity").integer(1, 8));
  if (counts.size() < 2) return;
  embeddings.fail(
      "give the elements different numbers of densities, for which LAMMPS's pair_style pace "
      "computes wrong energies; `bornfit export FILE --format yace --out DIR` writes the same "
      "potential so that LAMMPS and bornfit agree");
}

Json read_yace(std::string_view text, const std::string& source, const LoadOptions& options) {
  if (text.find("bonds") == std::string_view::npos) {
    throw InputError(
        "{}: has no \"bonds\", so it is not a .yace file; pacemaker's pace_yaml2yace converts a "
        ".yaml potential to one",
        source);
  }
  try {
    const YamlValue file(YAML::Load(std::string(text)), source, "the file");
    Json document = YaceReader(file, options.elements).read();
    if (!options.for_export) require_equal_densities(file.at("embeddings"));
    return document;
  } catch (const YAML::Exception& error) {
    throw InputError("{}:{}: this is not valid YAML: {}", source, error.mark.line + 1, error.msg);
  }
}

const Register<ReaderEntry> yace_reader{
    {".yace", "an atomic cluster expansion, as for LAMMPS's pair_style pace", read_yace}};

}  // namespace
}  // namespace bornfit::ace
