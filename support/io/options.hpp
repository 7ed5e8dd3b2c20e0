#pragma once

#include <variant>

#include "support/io/json.hpp"

namespace bornfit {

/// A job's settings, declared once. The command line fills them from its arguments, and C++,
/// Python and recipes from a JSON object.
struct Options {
  /// A bool is a flag. A vector takes one value each time that its option is given.
  using Destination = std::variant<bool*, int*, double*, std::string*, std::vector<std::string>*>;

  struct Item {
    /// "--time-step" for an option, "STRUCTURE" for a positional argument.
    std::string name;
    Destination destination;
    std::string help;
    /// In JSON: "time_step", "structure".
    std::string key;
    bool required = false;
    /// For a vector: whether one use of the option takes every value that follows.
    bool takes_several = false;
    /// For a number.
    std::optional<std::pair<double, double>> range;
    /// Whether the user gave it. Copies of an item share this.
    std::shared_ptr<bool> given = std::make_shared<bool>();
  };
  std::vector<Item> items;

  /// What the destination holds now is the default.
  Item& allow(std::string name, Destination destination, std::string help);
  void allow(std::string name, Destination destination, std::string help, double lowest,
             double highest) {
    allow(std::move(name), destination, std::move(help)).range = {lowest, highest};
  }
  void require(std::string name, Destination destination, std::string help) {
    allow(std::move(name), destination, std::move(help)).required = true;
  }
  void allow_json(bool* json) { allow("--json", json, "Print JSON in place of text"); }
  void allow_threads(int* threads) {
    allow("--threads", threads, "Number of threads; 0 for every core", 0, 4096);
  }

  /// Takes the user's settings from an object, which must have each required key.
  void read(const JsonNode& settings) const;
  /// Sets only the items that the user did not give.
  void read_defaults(const JsonNode& settings) const;
};

}  // namespace bornfit
