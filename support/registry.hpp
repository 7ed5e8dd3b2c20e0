#pragma once

#include <map>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {

/// The entries of one kind (forms, terms, properties, ...), by name. It drives look-up, "did you
/// mean", `bornfit list` and the tests that must cover every entry.
///
/// `Entry` has a string `name`, and a static `kind` that says what it is in an error message.
/// An entry is added by one line beside its definition, and nothing changes after start-up:
///
///     const Register<FormEntry> morse{formula<Morse>("morse", ...)};
template <class Entry>
class Registry {
 public:
  using Entries = std::map<std::string, Entry, std::less<>>;

  static const Entries& all() { return entries(); }

  static const Entry* find(std::string_view name) {
    const auto found = entries().find(name);
    return found == entries().end() ? nullptr : &found->second;
  }

  static std::vector<std::string> names() {
    std::vector<std::string> result;
    for (const auto& entry : entries()) result.push_back(entry.first);
    return result;
  }

  /// Throws an InputError that starts with `place` if there is no such entry.
  static const Entry& get(std::string_view name, std::string_view place) {
    if (const Entry* entry = find(name)) return *entry;
    throw InputError("{}: unknown {} \"{}\"; {}", place, Entry::kind, name, suggest(name, names()));
  }

 private:
  template <class>
  friend struct Register;

  static Entries& entries() {
    static Entries instance;
    return instance;
  }
};

template <class Entry>
struct Register {
  explicit Register(Entry entry) {
    std::string name = entry.name;
    Registry<Entry>::entries().emplace(std::move(name), std::move(entry));
  }
};

}  // namespace bornfit
