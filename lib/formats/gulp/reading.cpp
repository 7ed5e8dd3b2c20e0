// GULP's input and library files as potentials.
#include "lib/formats/gulp/reading.hpp"

#include <nlohmann/json.hpp>

#include "lib/formats/potential_file.hpp"

namespace bornfit::gulp {
namespace {

bool is_flag(double number) { return number == 0 || number == 1; }

/// Removes the words of `variant` from the line, if they are all there.
bool take_variant(Line& line, std::string_view variant) {
  Line rest = line;
  for (const std::string_view word : split_words(variant)) {
    if (!rest.take_word(word)) return false;
  }
  line = rest;
  return true;
}

Json read_file(std::string_view text, const std::string& source, const LoadOptions& options) {
  return read_potential(parse_input(text, source), options.elements, false);
}

const Register<ReaderEntry> input_file{{".gin", "GULP input", read_file}};
const Register<ReaderEntry> restart_file{{".grs", "GULP restart file", read_file}};
const Register<ReaderEntry> library_file{{".lib", "GULP library", read_file}};

}  // namespace

Json wide_bounds(std::string_view key, double value) {
  // An energy can change many times over to make up for a small change in a length.
  const bool energy = key == "depth" || key == "epsilon" || key == "spring" || key == "quartic" ||
                      key == "A" || key == "B" || key == "C";
  const double factor = energy ? 30 : 2;
  Json bounds = {{"min", std::min(value / factor, value * factor)},
                 {"max", std::max(value / factor, value * factor)},
                 {"start", value}};
  if (value == 0) bounds.update({{"min", energy ? 0 : -10}, {"max", energy ? 1000 : 10}});
  if (key == "C" && value > 0) bounds["min"] = 0;
  return bounds;
}

Reading::Reading(const Input& input, const std::vector<std::string>& labels, bool fitting)
    : input_(input), fitting_(fitting) {
  find_labels(labels);
  for (const bool from_library : {false, true}) {
    for (const Option* option : options("species")) {
      if (option->from_library == from_library) read_species(*option);
    }
  }
  settle_ions();
  for (const Option* option : options("cutp")) read_cutp(*option);
}

std::vector<const Option*> Reading::options(std::string_view name) const {
  std::vector<const Option*> found;
  for (const Option& option : input_.options) {
    if (option.block.empty() && option.name == name && matters(option)) found.push_back(&option);
  }
  return found;
}

Reading::Numbers Reading::numbers(const Line& line, std::size_t least, std::size_t most,
                                  std::size_t flags, std::string_view what) const {
  std::vector<double> x = line.numbers(least, most + flags, what);
  const bool room = x.size() >= least + flags &&
                    std::all_of(x.end() - static_cast<long>(flags), x.end(), is_flag);
  const bool flagged = room && (x.size() > most || input_.has_keyword("fit"));
  if (!flagged && x.size() > most) {
    line.fail(fmt::format("expected {}, and then {} flags of 0 or 1, or none", what, flags));
  }
  Numbers result{x, std::vector<bool>(x.size())};
  if (!flagged) return result;
  result.values.resize(x.size() - flags);
  for (std::size_t k = 0; k < flags; ++k) {
    result.free[k] = fitting_ && x[result.values.size() + k] == 1;
  }
  return result;
}

Json Reading::parameter(const Numbers& numbers, std::size_t index, std::string_view key,
                        double unit) const {
  const double value = unit * numbers.values[index];
  return fitting_ && numbers.free[index] ? wide_bounds(key, value) : Json(value);
}

Reading::Choice Reading::choose(const Option& option) {
  Line head = option.head;
  Choice choice;
  choice.energy_unit = head.take_energy_unit();
  if (head.take_word("energy")) choice.taper = "shift";
  if (head.take_word("gradient")) choice.taper = "shift_force";
  if (option.name == "eam_functional" && head.words.empty()) head.words = {"square_root"};
  // With no molecules, every pair is between them.
  head.take_word("inter");
  head.take_word("both");
  for (const SharedForm& form : shared_forms) {
    if (choice.form == nullptr && form.option == option.name && take_variant(head, form.variant)) {
      choice.form = &form;
    }
  }
  const std::size_t count = choice.form == nullptr ? 0 : split_words(choice.form->exponents).size();
  if (option.name == "lennard" && head.words.empty()) head.words = {"12", "6"};
  while (choice.exponents.size() < count && !head.words.empty() && parse_number(head.words[0])) {
    choice.exponents.push_back(*parse_number(head.words[0]));
    head.words.erase(head.words.begin());
  }
  head.expect_end(option.name);
  if (choice.form == nullptr) head.fail(fmt::format("name a form after \"{}\"", option.name));
  if (choice.exponents.size() < count) {
    head.fail(fmt::format("give {} after \"{}\"", choice.form->exponents, option.name));
  }
  return choice;
}

Json Reading::function(const Choice& choice, const Numbers& numbers) const {
  const SharedForm& form = *choice.form;
  const auto keys = split_words(form.keys);
  const auto energies = split_words(form.energies);
  Json values = Json::object();
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const bool energy = std::ranges::find(energies, keys[k]) != energies.end();
    values[keys[k]] = parameter(numbers, k, keys[k], energy ? choice.energy_unit : 1);
  }
  Json result = {{"form", form.is_formula() ? "formula" : form.form}};
  // Two common cases have forms of their own, which are faster.
  if (form.variant == "exponential" && choice.exponents[0] == 0) {
    result["form"] = "exponential";
  } else if (form.variant == "epsilon zero" && choice.exponents == std::vector{12.0, 6.0}) {
    result["form"] = "lennard_jones";
  } else {
    const auto names = split_words(form.exponents);
    for (std::size_t k = 0; k < names.size(); ++k) values[names[k]] = choice.exponents[k];
    if (form.is_formula()) values = {{"expression", form.form}, {"parameters", values}};
  }
  result.update(values);
  if (!choice.taper.empty()) result["taper"] = choice.taper;
  return result;
}

void Reading::read_cutp(const Option& option) {
  Line line = option.joined();
  line.take_word("angstroms");
  const bool voter = line.take_word("voter");
  const bool cosine = line.take_word("cosine");
  // These three are the same fifth-order polynomial.
  for (const char* word : {"polynomial", "mdf", "openmm"}) line.take_word(word);
  const auto x = line.numbers(1, 2, "a cutoff, polynomial, cosine or voter, and a taper's range");
  cutp_ = x[0];
  cutp_width_ = voter || x.size() < 2 ? 0 : x[1];
  cutp_taper_ = cosine ? "cosine" : "quintic";
  if (cutp_width_ <= 0) cutp_taper_ = voter ? "voter" : "";
  if (voter && x.size() > 1 && x[1] != 20)
    line.fail("only the Voter taper with m = 20 is supported");
}

void Reading::set_range(Json& function, double inner, double outer, const Line& line) const {
  // GULP's own default for the distance within which a pair is a core and its shell.
  constexpr double never_reached = 0.8;
  if (inner > never_reached) {
    line.fail(fmt::format("a potential that sets in at rmin = {:g} Å is not supported", inner));
  }
  function["cutoff"] = std::min(outer, cutp_.value_or(outer));
  if (cutp_taper_.empty() || (cutp_width_ > 0 && outer <= *cutp_ - cutp_width_)) return;
  if (outer < *cutp_ || function.contains("taper")) {
    line.fail("a cutoff or a shift of its own within the taper of \"cutp\" is not supported");
  }
  function["taper"] = cutp_taper_;
  if (cutp_width_ > 0) function["width"] = cutp_width_;
}

Json read_potential(const Input& input, const std::vector<std::string>& labels, bool fitting) {
  check_run_controls(input);
  const Reading reading(input, labels, fitting);
  std::vector<std::string> unknown;
  std::string place;
  for (const Option& option : input.options) {
    if (option.role != Role::unknown || (option.from_library && !reading.matters(option))) continue;
    if (!labels.empty() && !reading.matters(option)) continue;
    if (place.empty()) place = option.head.place;
    const std::string name = fmt::format("\"{}\"", excerpt(option.name));
    if (unknown.size() < 10 && std::ranges::count(unknown, name) == 0) unknown.push_back(name);
  }
  if (!unknown.empty()) {
    throw InputError("{}: the GULP option {} is not supported{}{}", place, unknown.front(),
                     unknown.size() > 1 ? ", nor " : "",
                     join({unknown.begin() + 1, unknown.end()}));
  }

  Json terms = Json::array();
  read_pairs(reading, terms);
  read_embedding(reading, terms);
  read_stillinger_weber(reading, terms);
  read_tersoff(reading, terms);
  if (terms.empty()) {
    throw InputError("{}: found no short-range potential{}{}", input.source,
                     reading.elements().empty() ? "" : " for ", join(reading.elements()));
  }
  read_charges(reading, terms);
  Json document = {{"elements", reading.elements()}, {"terms", std::move(terms)}};
  if (!input.title.empty()) document["description"] = input.title;
  return document;
}

}  // namespace bornfit::gulp
