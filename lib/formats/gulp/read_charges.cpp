// The charges of a GULP file: fixed, with shells that may breathe, or variable.
#include <nlohmann/json.hpp>

#include "lib/formats/gulp/reading.hpp"

namespace bornfit::gulp {
namespace {

constexpr Reading::Pattern one_ion{.parts = Reading::Pattern::Parts::irrelevant};

/// Adds the number of a second line to that of the first.
void accumulate(Json& sum, const Json& part, const Line& line) {
  if (sum.is_null() || sum == 0) {
    sum = part;
  } else if (sum.is_number() && part.is_number()) {
    sum = sum.get<double>() + part.get<double>();
  } else if (part != 0) {
    line.fail("to fit a spring, give it on one line");
  }
}

Json read_shells(const Reading& reading) {
  Json shells = Json::object();
  for (const Species::Type& type : reading.types()) {
    if (type.shell) shells[type.name] = {{"charge", type.shell->value}};
  }
  reading.for_each("spring", [&](const Option& option) {
    const double unit = plain_head(option.head, option);
    for (const Reading::Row& row : reading.rows(option, one_ion)) {
      if (!shells.contains(row.key())) continue;
      const std::size_t count = row.line.words.size() > 3 ? 2 : 1;
      const auto numbers = reading.numbers(row, count, 2, count, "k2 <k4>");
      for (std::size_t k = 0; k < numbers.values.size(); ++k) {
        accumulate(shells[row.key()][k == 0 ? "spring" : "quartic"],
                   Reading::parameter(numbers, k, unit), row.line);
      }
    }
  });
  return shells;
}

Json read_fixed(const Reading& reading) {
  Json term = {{"type", "fixed_charges"}};
  const Json shells = read_shells(reading);
  bool charged = !shells.empty();
  for (const Species::Type& type : reading.types()) {
    if (type.shell && !shells[type.name].contains("spring")) {
      throw InputError("{}: the shell of {} has no \"spring\"", reading.input().source, type.name);
    }
    // Rounded, so that 0.513 − 2.513 is exactly −2.
    term["charges"][type.name] =
        std::round((type.core.value + type.shell.value_or(Charge{}).value) * 1e12) / 1e12;
    charged = charged || type.core.value != 0;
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
    for (const Reading::Row& row : reading.rows(option, one_ion)) {
      const auto x = reading.numbers(row, 4, 4, 4, "chi mu zeta Znuc");
      term[row.key()] = {{"chi", Reading::parameter(x, 0)},
                         {"J", Reading::parameter(x, 1, 2)},
                         {"xi", Reading::parameter(x, 2)},
                         {"Z", Reading::parameter(x, 3)}};
    }
  }
  reading.for_each("qeqradius", [](const Option& option) {
    constexpr double usual = 15;
    if (option.joined().numbers(1, 2, "a radius")[0] < usual)
      option.refuse("bornfit sums the orbitals' overlap until it has converged");
  });
  for (const Species::Type& type : reading.types()) {
    if (type.shell)
      throw InputError(R"({}: shells with "sm" are not supported)", reading.input().source);
    if (term.contains(type.name)) continue;
    throw InputError(R"({}: "sm" needs a line for {} under "smelectronegativity"; GULP's built-in )"
                     "values are not known here",
                     reading.input().source, type.name);
  }
  return term;
}

}  // namespace

void read_breathing(const Reading& reading, Json& terms) {
  Json shells = Json::object();
  reading.for_each("bsm", [&](const Option& option) {
    Line head = option.head;
    const double unit = head.take_energy_unit();
    head.expect_end("bsm");
    for (const Reading::Row& row : reading.rows(option, one_ion)) {
      if (!std::ranges::find(reading.types(), row.key(), &Species::Type::name)->breathes) continue;
      if (shells.contains(row.key())) row.line.fail("give each breathing shell one line");
      const auto x = reading.numbers(row, 2, 2, 2, "K r0");
      shells[row.key()] = {{"stiffness", Reading::parameter(x, 0, unit)},
                           {"radius", Reading::parameter(x, 1)}};
    }
  });
  for (const Species::Type& type : reading.types()) {
    if (!type.breathes || shells.contains(type.name)) continue;
    throw InputError(R"({}: the breathing shell of {} needs a harmonic "bsm")",
                     reading.input().source, type.name);
  }
  if (!shells.empty())
    terms.push_back({{"type", "breathing"}, {"shells", shells}, {"repulsion", Json::object()}});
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
