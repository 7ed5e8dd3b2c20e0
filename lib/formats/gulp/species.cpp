// Which atoms a GULP file is about, and their charges: fixed, with shells, or variable.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "lib/formats/gulp/reading.hpp"
#include "structures/io/gulp_structure.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit::gulp {
namespace {

Json read_shells(const Reading& reading) {
  Json shells = Json::object();
  for (const Option* option : reading.options("spring")) {
    Line head = option->head;
    const double unit = head.take_energy_unit();
    head.expect_end("spring");
    for (const Reading::Row& row : reading.rows(*option, 1, 1)) {
      const std::optional<double> charge = reading.ion(row.key()).shell;
      if (!charge) row.line.fail(fmt::format("\"species\" gives {} no shell to hold", row.key()));
      const std::size_t count = row.line.words.size() > 3 ? 2 : 1;
      const auto numbers = reading.numbers(row.line, count, 2, count, "k2 <k4>");
      Json& shell = shells[row.key()];
      shell = {{"charge", *charge}, {"spring", reading.parameter(numbers, 0, "spring", unit)}};
      if (numbers.values.size() > 1)
        shell["quartic"] = reading.parameter(numbers, 1, "quartic", unit);
    }
  }
  return shells;
}

Json read_fixed(const Reading& reading) {
  Json term = {{"type", "fixed_charges"}};
  const Json shells = read_shells(reading);
  bool charged = !shells.empty();
  for (const std::string& element : reading.elements()) {
    const Reading::Ion& ion = reading.ion(element);
    if (ion.shell && !shells.contains(element)) {
      throw InputError("{}: the shell of {} has no \"spring\"", reading.input().source, element);
    }
    // Rounded, so that 0.513 − 2.513 is exactly −2.
    term["charges"][element] = std::round((ion.core + ion.shell.value_or(0)) * 1e12) / 1e12;
    charged = charged || ion.core != 0;
  }
  if (!shells.empty()) term["shells"] = shells;
  if (!reading.input().has_keyword("noelectrostatics")) return charged ? term : Json();
  if (shells.empty()) return {};
  throw InputError("{}: shells with \"noelectrostatics\" are not supported",
                   reading.input().source);
}

/// GULP writes an ion's own energy as χq + μq², so J = 2μ.
Json read_variable(const Reading& reading) {
  Json term = {{"type", "streitz_mintmire"}};
  for (const Option* given : reading.options("smelectronegativity")) {
    Option option = *given;
    if (option.head.starts_with_atom()) {
      option.lines.insert(option.lines.begin(), option.head);
    } else {
      option.head.expect_end(option.name);
    }
    for (const Reading::Row& row : reading.rows(option, 1, 1)) {
      const auto x = reading.numbers(row.line, 4, 4, 4, "chi mu zeta Znuc");
      term[row.key()] = {{"chi", reading.parameter(x, 0, "chi")},
                         {"J", reading.parameter(x, 1, "J", 2)},
                         {"xi", reading.parameter(x, 2, "xi")},
                         {"Z", reading.parameter(x, 3, "Z")}};
    }
  }
  for (const std::string& element : reading.elements()) {
    if (term.contains(element)) continue;
    throw InputError(R"({}: "sm" needs a line for {} under "smelectronegativity"; GULP's built-in )"
                     "values are not known here",
                     reading.input().source, element);
  }
  return term;
}

bool is_typed(const Atom& atom) { return atom.label != lowercase(atom.element); }

/// The labels at the front of a line, wildcards aside.
std::vector<Atom> leading_atoms(Line line) {
  std::vector<Atom> atoms;
  while (line.starts_with_atom() && lowercase(line.words.front())[0] != 'x') {
    if (line.words.size() > 1 && lowercase(line.words[1]).starts_with("bsh"))
      line.words[1] = "shel";
    atoms.push_back(line.take_atom());
  }
  return atoms;
}

/// Removes the name that a line of `species` gives its label in libraries.
std::string take_alias(Line& line) {
  if (line.words.empty() || !Line{line.place, {line.words.back()}}.starts_with_atom()) return "";
  std::string alias = lowercase(line.words.back());
  line.words.pop_back();
  return alias;
}

}  // namespace

std::string Reading::Row::key() const { return join(elements, "-"); }

std::vector<std::string> Reading::elements() const {
  std::vector<std::string> result;
  for (const auto& entry : labels_) result.push_back(entry.first);
  return result;
}

void Reading::find_labels(const std::vector<std::string>& labels) {
  for (const std::string& label : labels) {
    const Atom atom = Line{"--elements", {label}}.take_atom();
    labels_[atom.element].insert(atom.label);
  }
  for (const Configuration& configuration : read_configurations(input_)) {
    for (const Configuration::Particle& particle : configuration.particles) {
      if (labels.empty()) labels_[particle.atom.element].insert(particle.atom.label);
      const auto [entry, added] = charges_.try_emplace({particle.atom.label, particle.atom.shell},
                                                       particle.charge.value_or(0));
      if (!added && entry->second != particle.charge.value_or(0)) entry->second = std::nan("");
    }
  }
  if (!labels.empty()) return;

  // Elements that no structure has are kept too, unless they come from a library.
  const auto in_structures = labels_;
  for (const Option& option : input_.options) {
    if (option.role != Role::potential || (option.from_library && !in_structures.empty())) continue;
    for (const Line& line : option.lines) {
      std::vector<Atom> atoms = leading_atoms(line);
      if (option.name == "species" && atoms.size() > 1) atoms.resize(1);
      for (const Atom& atom : atoms) {
        if (in_structures.contains(atom.element)) continue;
        std::set<std::string>& found = labels_[atom.element];
        if (is_typed(atom) || option.name == "species") found.insert(atom.label);
      }
    }
  }
  for (auto& [element, found] : labels_) {
    if (found.empty()) found.insert(lowercase(element));
  }
}

std::size_t Reading::meant(const Atom& atom, const Option& option) const {
  const auto found = labels_.find(atom.element);
  if (found == labels_.end()) return 0;
  return std::ranges::count_if(found->second, [&](const std::string& label) {
    if (option.from_library && aliases_.contains(label)) return aliases_.at(label) == atom.label;
    return label == atom.label || !is_typed(atom);
  });
}

bool Reading::matters(const Option& option) const {
  if (option.name == "species") return true;
  if (option.lines.empty() || !option.lines.front().starts_with_atom()) return true;
  return std::ranges::any_of(option.lines, [&](const Line& line) {
    if (option.name != "spline" && !line.starts_with_atom()) return !option.from_library;
    return line.starts_with_atom() &&
           std::ranges::all_of(leading_atoms(line),
                               [&](const Atom& atom) { return meant(atom, option) > 0; });
  });
}

void Reading::read_species(const Option& option) {
  for (Line line : option.lines) {
    const std::vector<Atom> named = leading_atoms(line);
    if (!named.empty() && meant(named.front(), option) == 0) continue;
    const Atom atom = line.take_atom();
    const std::string alias = take_alias(line);
    if (!alias.empty() && !option.from_library) aliases_[atom.label] = alias;
    const std::vector<double> x = line.numbers(alias.empty() ? 1 : 0, 2, "a charge");
    if (x.size() > 1 && x[1] != 0) line.fail("the radius of a breathing shell is not supported");
    if (x.empty() || meant(atom, option) == 0) continue;
    for (const std::string& label : labels_.at(atom.element)) {
      const bool aliased = option.from_library && aliases_.contains(label);
      if (aliased ? aliases_.at(label) != atom.label : is_typed(atom) && label != atom.label)
        continue;
      double& charge = charges_[{label, atom.shell}];
      if (charge == 0 || !input_.has_keyword("preserve_q")) charge = x[0];
    }
  }
}

void Reading::settle_ions() {
  for (const auto& [element, labels] : labels_) {
    for (const std::string& label : labels) {
      Ion ion{charges_[{label, false}], {}};
      if (charges_.contains({label, true})) ion.shell = charges_.at({label, true});
      const Ion& first = ions_.try_emplace(element, ion).first->second;
      if (input_.has_keyword("sm") || (first.core == ion.core && first.shell == ion.shell))
        continue;
      throw InputError(
          "{}: atoms of {} differ in charge, and bornfit has one type for each element; "
          "keep one of {} with --elements",
          input_.source, element, join({labels.begin(), labels.end()}));
    }
  }
}

std::optional<Reading::Row> Reading::row(const Option& option, Line line, std::size_t least,
                                         std::size_t most) const {
  std::vector<Atom> atoms;
  while (atoms.size() < least || (atoms.size() < most && line.starts_with_atom())) {
    const bool by_number = !line.starts_with_atom();
    atoms.push_back(line.take_atom());
    if (by_number && !labels_.contains(atoms.back().element)) {
      line.fail(fmt::format("write {} in place of its atomic number", atoms.back().element));
    }
  }
  if (std::ranges::any_of(atoms, [&](const Atom& atom) { return meant(atom, option) == 0; })) {
    return std::nullopt;
  }
  Row result{line, {}};
  for (const Atom& atom : atoms) {
    const std::set<std::string>& labels = labels_.at(atom.element);
    if (meant(atom, option) < labels.size()) {
      line.fail(fmt::format(
          "this acts on {} alone, and bornfit has one type for each element; keep one of {} with "
          "--elements",
          atom.label, join({labels.begin(), labels.end()})));
    }
    if (option.name != "spring" && atom.shell != ion(atom.element).shell.has_value()) {
      line.fail(fmt::format(atom.shell ? fmt::runtime("\"species\" gives {} no shell to act on")
                                       : fmt::runtime("a potential on the core of {}, which has a "
                                                      "shell, is not supported"),
                            atom.element));
    }
    result.elements.push_back(atom.element);
  }
  return result;
}

std::vector<Reading::Row> Reading::rows(const Option& option, std::size_t least,
                                        std::size_t most) const {
  std::vector<Row> result;
  for (const Line& line : option.lines) {
    if (auto found = row(option, line, least, most)) result.push_back(std::move(*found));
  }
  return result;
}

void read_charges(const Reading& reading, Json& terms) {
  const bool variable = reading.input().has_keyword("sm");
  for (const Option* option : reading.options("smelectronegativity")) {
    if (!variable)
      option->head.fail(R"(this has no effect without the keyword "sm"; add "keyword sm")");
  }
  Json term = variable ? read_variable(reading) : read_fixed(reading);
  if (term.is_null()) return;
  for (const Option* option : reading.options("qwolf")) {
    Line line = option->joined();
    if (!line.take_word("fennell")) option->refuse(R"(only "qwolf fennell" is)");
    const auto x = line.numbers(2, 2, "eta and rmax");
    term.update({{"summation", "wolf"}, {"alpha", x[0]}, {"cutoff", x[1]}});
  }
  terms.push_back(std::move(term));
}

}  // namespace bornfit::gulp
