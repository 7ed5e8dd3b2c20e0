#include "lib/forms/expression.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numbers>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

using Operation = Program::Operation;

struct Builtin {
  std::string_view name;
  Operation operation;
};
constexpr std::array<Builtin, 9> builtins{{{"exp", Operation::exp},
                                           {"log", Operation::log},
                                           {"ln", Operation::log},
                                           {"sqrt", Operation::sqrt},
                                           {"abs", Operation::abs},
                                           {"sin", Operation::sin},
                                           {"cos", Operation::cos},
                                           {"erfc", Operation::erfc},
                                           {"step", Operation::step}}};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

/// Recursive descent. Each rule returns the step that holds its value.
class Parser {
 public:
  Parser(std::string_view text, const std::vector<std::string>& parameters,
         const std::string& place)
      : text_(text), parameters_(parameters), place_(place) {}

  Program parse() {
    const int value = sum();
    if (peek() == ')') fail("this ) closes nothing");
    if (position_ < text_.size()) fail("expected one of + - * / ^; write a product with *");
    program_.result = lifted(value);
    return std::move(program_);
  }

 private:
  int sum() {
    int value = product();
    while (true) {
      if (take("+")) {
        value = binary(Operation::add, value, product());
      } else if (take("-")) {
        value = binary(Operation::subtract, value, product());
      } else {
        return value;
      }
    }
  }

  int product() {
    int value = signed_power();
    while (true) {
      if (take("*")) {
        value = binary(Operation::multiply, value, signed_power());
      } else if (take("/")) {
        value = binary(Operation::multiply, value, unary(Operation::reciprocal, signed_power()));
      } else {
        return value;
      }
    }
  }

  /// −a^b is −(a^b), and a^b^c is a^(b^c). Every recursion passes through here.
  int signed_power() {
    if (++depth_ > limits::nesting) fail(fmt::format("nested over {} deep", limits::nesting));
    int value = 0;
    if (take("-")) {
      value = negated(signed_power());
    } else if (take("+")) {
      value = signed_power();
    } else {
      value = operand();
      if (take("^") || take("**")) value = raised(value, signed_power());
    }
    --depth_;
    return value;
  }

  int operand() {
    if (take("(")) return closed(sum());
    if (is_digit(peek()) || peek() == '.') {
      double value = 0;
      const auto [end, error] =
          std::from_chars(text_.data() + position_, text_.data() + text_.size(), value);
      if (error != std::errc{}) fail("not a number that a double can hold");
      position_ = end - text_.data();
      return number(value);
    }
    if (!is_letter(peek())) fail("expected a number, a name or (");
    const std::size_t start = position_;
    while (position_ < text_.size() &&
           (is_letter(text_[position_]) || is_digit(text_[position_]))) {
      ++position_;
    }
    const std::string name(text_.substr(start, position_ - start));
    const bool is_parameter = std::ranges::find(parameters_, name) != parameters_.end();
    return !is_parameter && name != "r" && name != "rho" && take("(") ? call(name, start)
                                                                      : named(name, start);
  }

  int named(const std::string& name, std::size_t start) {
    if (const auto found = std::ranges::find(parameters_, name); found != parameters_.end()) {
      return emit({Operation::parameter, static_cast<int>(found - parameters_.begin())});
    }
    if (name == "pi") return number(std::numbers::pi);
    if ((name == "r" || name == "rho") &&
        (program_.variable.empty() || program_.variable == name)) {
      program_.variable = name;
      return emit({Operation::variable, 0, 0, 0, true});
    }
    position_ = start;
    if (name == "r" || name == "rho") {
      fail(R"(r and rho cannot both be the variable; give one a value under "parameters")");
    }
    std::vector<std::string> known = parameters_;
    known.insert(known.end(), {"r", "rho", "pi"});
    fail(fmt::format(R"("{}" has no value under "parameters"; {})", name, suggest(name, known)));
  }

  int call(const std::string& name, std::size_t start) {
    if (name == "min" || name == "max" || name == "pow") {
      const int first = sum();
      if (!take(",")) fail(name + " takes two arguments");
      const int second = closed(sum());
      if (name == "pow") return raised(first, second);
      if (name == "max") return binary(Operation::maximum, first, second);
      const int opposite = negated(first);
      return negated(binary(Operation::maximum, opposite, negated(second)));
    }
    std::vector<std::string> known{"min", "max", "pow"};
    for (const Builtin& builtin : builtins) {
      if (builtin.name == name) return unary(builtin.operation, closed(sum()));
      known.emplace_back(builtin.name);
    }
    position_ = start;
    fail(fmt::format("unknown function \"{}\"; {}", name, suggest(name, known)));
  }

  int closed(int value) {
    if (!take(")")) fail("expected ) or one of + - * / ^");
    return value;
  }

  /// A whole exponent becomes multiplications, which are quicker and take a negative base.
  int raised(int base, int exponent) {
    const Program::Step given = program_.steps[exponent];
    if (given.operation != Operation::number || given.number != std::round(given.number) ||
        std::abs(given.number) > 64) {
      return binary(Operation::power, base, exponent);
    }
    if (given.number == 0) return number(1);
    int square = given.number < 0 ? unary(Operation::reciprocal, base) : base;
    int result = -1;
    for (auto left = static_cast<int>(std::abs(given.number)); left > 0; left /= 2) {
      if (left % 2 == 1) result = result < 0 ? square : binary(Operation::multiply, result, square);
      if (left > 1) square = binary(Operation::multiply, square, square);
    }
    return result;
  }

  int negated(int value) {
    if (program_.steps[value].operation == Operation::number) {
      return number(-program_.steps[value].number);
    }
    return emit({Operation::multiply, value, number(-1), 0, varies(value)});
  }

  int binary(Operation operation, int first, int second) {
    if (varies(first) != varies(second)) {
      if (operation == Operation::subtract) {
        operation = Operation::add;
        second = negated(second);
      }
      if (operation != Operation::add && operation != Operation::multiply) {
        first = lifted(first);
        second = lifted(second);
      } else if (varies(second)) {
        std::swap(first, second);
      }
    }
    return emit({operation, first, second, 0, varies(first)});
  }

  int unary(Operation operation, int value) {
    return emit({operation, value, value, 0, varies(value)});
  }
  int number(double value) { return emit({Operation::number, 0, 0, value}); }
  int lifted(int value) {
    return varies(value) ? value : emit({Operation::lift, value, 0, 0, true});
  }
  bool varies(int step) const { return program_.steps[step].varies; }

  int emit(const Program::Step& step) {
    std::vector<Program::Step>& steps = program_.steps;
    const auto index = static_cast<std::size_t>(std::ranges::find(steps, step) - steps.begin());
    if (index == Program::most_steps) {
      fail(fmt::format("over {} operations; split the formula among terms", Program::most_steps));
    }
    if (index == steps.size()) steps.push_back(step);
    return static_cast<int>(index);
  }

  char peek() {
    position_ = std::min(text_.find_first_not_of(" \t\r\n", position_), text_.size());
    return position_ < text_.size() ? text_[position_] : '\0';
  }
  bool take(std::string_view token) {
    peek();
    if (!text_.substr(position_).starts_with(token)) return false;
    position_ += token.size();
    return true;
  }

  [[noreturn]] void fail(const std::string& message) const {
    if (position_ >= text_.size()) throw InputError("{}: at the end: {}", place_, message);
    throw InputError("{}: at character {}, \"{}\": {}", place_, position_ + 1,
                     excerpt(text_.substr(position_)), message);
  }

  std::string_view text_;
  const std::vector<std::string>& parameters_;
  const std::string& place_;
  std::size_t position_ = 0;
  int depth_ = 0;
  Program program_;
};

}  // namespace

Program parse_expression(std::string_view text, const std::vector<std::string>& parameters,
                         const std::string& place) {
  if (text.size() > Program::most_characters) {
    throw InputError("{}: has {} characters, and the limit is {}", place, text.size(),
                     Program::most_characters);
  }
  return Parser(text, parameters, place).parse();
}

}  // namespace bornfit
