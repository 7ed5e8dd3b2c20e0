#include "lib/terms/meam/setup.hpp"

#include <algorithm>
#include <cctype>

#include "structures/crystal/elements.hpp"
#include "support/error.hpp"

namespace bornfit::meam {
namespace {

std::size_t add_positive(const JsonNode& node, const char* key, ParameterTable& table,
                         std::optional<double> fallback = std::nullopt) {
  const std::size_t index = table.add(node, key, fallback);
  if (table.values()[index] <= 0) node.at(key).fail("must be positive");
  return index;
}

/// Whether `node` has `second` in place of `first`.
bool has_second(const JsonNode& node, const char* first, const char* second) {
  if (node.has(first) == node.has(second)) {
    node.fail(fmt::format(R"(give one of "{}" and "{}")", first, second));
  }
  return node.has(second);
}

Pair read_pair(const JsonNode& node, int first, int second, ParameterTable& table) {
  const bool alike = first == second;
  Pair pair;
  pair.lattice = &find_lattice(node.at("lattice").string(), alike, node.at("lattice").place());
  pair.types = {first, second};
  pair.by_delta = !alike && has_second(node, "Ec", "delta");
  pair.energy = table.add(node, pair.by_delta ? "delta" : "Ec");
  const bool by_cell = alike && has_second(node, "re", "alat");
  pair.length = add_positive(node, by_cell ? "alat" : "re", table);
  if (by_cell) pair.length_factor = pair.lattice->bond;
  pair.alpha = table.add(node, "alpha");
  pair.attrac = table.add(node, "attrac", 0);
  pair.repuls = table.add(node, "repuls", 0);
  pair.nn2 = node.integer_or("nn2", 0, 0, 1) == 1;
  pair.zbl = node.integer_or("zbl", 1, 0, 1) == 1;
  return pair;
}

Element read_element(const JsonNode& node, const std::string& symbol, ParameterTable& table) {
  Element element;
  element.embedding_scale = table.add(node, "A");
  element.beta = table.add(node, "beta0");
  for (const char* key : {"beta1", "beta2", "beta3"}) table.add(node, key);
  element.t = table.add(node, "t1");
  for (const char* key : {"t2", "t3"}) table.add(node, key);
  element.rho0 = add_positive(node, "rho0", table, 1);
  const double ibar = node.at("ibar").number();
  if (ibar != 0 && ibar != 1 && ibar != 3 && ibar != 4 && ibar != -5) {
    node.at("ibar").fail(fmt::format("ibar = {:g} is not supported; use 0, 1, 3, 4 or -5", ibar));
  }
  element.ibar = static_cast<int>(ibar);
  element.atomic_number =
      static_cast<int>(node.integer_or("atomic_number", atomic_number(symbol), 0, 200));
  return element;
}

/// Sorts the keys into settings and names of elements, and refuses any other.
void check_keys(const JsonNode& node, const ParameterTable& table) {
  std::vector<std::string> keys{"type", "name", "rc", "delr", "gsmooth_factor"};
  for (const Switch& known : Setup::known_switches) keys.emplace_back(known.key);
  for (const auto& [key, member] : node.members()) {
    if (key.empty() || std::isupper(static_cast<unsigned char>(key[0])) == 0) continue;
    const auto count = std::min<std::size_t>(3, 1 + std::count(key.begin(), key.end(), '-'));
    const std::vector<int> types = table.types_in(key, count, member);
    if (count == 2 && types[0] == types[1]) {
      member.fail(fmt::format(R"(give these under "{}")", table.elements()[types[0]]));
    }
    keys.push_back(key);
  }
  node.allow_keys(keys);
}

/// Of "A-B…" and "B-A…", whether the document uses the second.
bool is_swapped(const JsonNode& node, const std::string& forward, const std::string& backward) {
  if (forward == backward || !node.has(backward)) return false;
  if (node.has(forward)) {
    node.at(backward).fail(fmt::format(R"(this is already given as "{}"; keep one)", forward));
  }
  return true;
}

/// Cmin and Cmax are parameters even where the document leaves them out.
std::size_t read_screening(const JsonNode& term, const std::string& key, ParameterTable& table) {
  const auto node = term.find(key);
  if (node) node->allow_keys({"Cmin", "Cmax"});
  const auto add = [&](const char* name, double fallback) {
    return node ? table.add(*node, name, fallback)
                : table.add(term, fmt::format("{}/{}", key, name), fallback);
  };
  const std::size_t first = add("Cmin", 2.0);
  add("Cmax", 2.8);
  const double highest = table.values()[first + 1];
  if (node && (table.values()[first] > highest || highest <= 0 || highest > 100)) {
    node->fail(
        "Cmax must be at least Cmin, and lie between 0 and 100; they are 2.8 and 2 if not given");
  }
  return first;
}

}  // namespace

Setup::Setup(const JsonNode& node, ParameterTable& table) {
  constexpr double longest_cutoff = 50;
  check_keys(node, table);
  for (std::size_t k = 0; k < switches.size(); ++k) {
    const Switch& known = known_switches[k];
    switches[k] = static_cast<int>(node.integer_or(known.key, known.fallback, 0, known.highest));
  }
  gsmooth_factor = node.number_or("gsmooth_factor", 99);
  if (gsmooth_factor <= 0) node.at("gsmooth_factor").fail("must be positive");
  rc = add_positive(node, "rc", table, 4);
  if (table.values()[rc] > longest_cutoff) {
    node.at("rc").fail(fmt::format("must be at most {:g} Å", longest_cutoff));
  }
  delr = add_positive(node, "delr", table, 0.1);

  const std::vector<std::string>& symbols = table.elements();
  const int count = static_cast<int>(symbols.size());
  pairs.resize(symbols.size() * symbols.size());
  for (int i = 0; i < count; ++i) {
    const JsonNode own = node.at(symbols[i]);
    own.allow_keys({"lattice", "Ec",  "re", "alat",  "alpha", "attrac",       "repuls",
                    "nn2",     "zbl", "A",  "beta0", "beta1", "beta2",        "beta3",
                    "t1",      "t2",  "t3", "rho0",  "ibar",  "atomic_number"});
    pairs[i * count + i] = read_pair(own, i, i, table);
    elements.push_back(read_element(own, symbols[i], table));
  }
  screenings.resize(pairs.size() * symbols.size());
  for (int i = 0; i < count; ++i) {
    for (int j = i; j < count; ++j) {
      const std::string forward = symbols[i] + "-" + symbols[j];
      const std::string backward = symbols[j] + "-" + symbols[i];
      if (j > i) {
        const bool swapped = is_swapped(node, forward, backward);
        const JsonNode given = node.at(swapped ? backward : forward);
        given.allow_keys(
            {"lattice", "Ec", "delta", "re", "alpha", "attrac", "repuls", "nn2", "zbl"});
        pairs[i * count + j] = read_pair(given, swapped ? j : i, swapped ? i : j, table);
        pairs[j * count + i] = pairs[i * count + j];
      }
      for (int k = 0; k < count; ++k) {
        const std::string by = "-" + symbols[k];
        const bool swapped = is_swapped(node, forward + by, backward + by);
        const std::size_t first = read_screening(node, (swapped ? backward : forward) + by, table);
        screenings[(i * count + j) * count + k] = screenings[(j * count + i) * count + k] = first;
      }
    }
  }
}

}  // namespace bornfit::meam
