#pragma once

#include <span>
#include <string_view>

namespace bornfit::gulp {

/// What bornfit makes of a keyword or an option.
enum class Role {
  // Supported, by the part of bornfit that reads it.
  syntax,
  structure,
  potential,
  fit,
  run,
  // Refused: always; wherever a structure is read; by a fit; and by `bornfit run`.
  other_model,
  other_structure,
  other_fit,
  other_task,
  /// Asks for results besides, which `bornfit run` does not give.
  more_output,
  /// Steers GULP's algorithms or its printing, or belongs to a task that a keyword must ask for.
  no_effect,
  unknown
};

/// Words of GULP's manual that are treated alike.
struct WordGroup {
  Role role;
  /// What they are about, for a refusal.
  std::string_view subject;
  /// In lower case, between spaces. "a=b" makes a another spelling of b.
  std::string_view words;
  /// The block that they belong in, such as "observables".
  std::string_view block = {};
};

std::span<const WordGroup> keyword_groups();
std::span<const WordGroup> option_groups();

struct Meaning {
  /// In full. Empty if the word is not known.
  std::string_view name;
  Role role = Role::unknown;
  std::string_view subject, block;
  /// The number of letters that agree; more if the word is spelled just as the manual has it.
  std::size_t likeness = 0;
  bool exact = false;
};

/// GULP knows a word by its first letters, so it may be cut short or end differently. Of words
/// that fit equally, one of the open `block` is meant, or else the first.
Meaning look_up(std::string_view word, std::span<const WordGroup> groups,
                std::string_view block = {});

/// The known word that this one may be a slip for, or else nothing.
std::string_view nearest_word(std::string_view word, std::span<const WordGroup> groups);

}  // namespace bornfit::gulp
