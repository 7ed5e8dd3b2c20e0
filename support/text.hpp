#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

/// The mend for a word that is not among `known`: `did you mean "morse"?` if one is close, and
/// otherwise `known: a, b, c`.
std::string suggest(std::string_view word, const std::vector<std::string>& known);

std::string join(const std::vector<std::string>& words, std::string_view separator = ", ");

std::string lowercase(std::string_view text);
std::string_view trim(std::string_view text);
/// The pieces between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);
/// The runs of characters between spaces and tabs.
std::vector<std::string_view> split_words(std::string_view text);
/// The start of a text that may be too long to quote in a message.
std::string excerpt(std::string_view text);

/// A finite number that takes up the whole token. Fortran's 1.0D-03 and 1.0-100 are read too.
std::optional<double> parse_number(std::string_view token);
std::optional<long> parse_integer(std::string_view token);
/// The likely mend for a token that is not a number, starting with "; ", or nothing.
std::string_view number_hint(std::string_view token);

/// Whether `text` fits `pattern`, in which * stands for any run of characters.
bool matches(std::string_view pattern, std::string_view text);

/// Walks through decoded text by lines or by words. Its errors start with "SOURCE:LINE:".
/// `what` names the thing expected, as in "the number of atoms". The text must outlive it.
class TextReader {
 public:
  /// From `comment` to the end of a line is skipped when reading words; '\0' for no comments.
  TextReader(std::string_view text, std::string source, char comment = '\0');

  /// True if only white space and comments remain. It moves nothing.
  bool at_end();
  /// The rest of the current line, as it stands.
  std::string_view line(std::string_view what);
  /// The next word, on this line or a later one.
  std::string_view word(std::string_view what);
  double number(std::string_view what);
  long integer(std::string_view what, long lowest, long highest);
  /// The same checks on a token taken from the line last read.
  double to_number(std::string_view token, std::string_view what) const;
  long to_integer(std::string_view token, std::string_view what, long lowest, long highest) const;

  /// "SOURCE:LINE" of what was last read.
  std::string place() const;
  [[noreturn]] void fail(std::string_view message) const;

 private:
  struct Position {
    std::size_t offset, line;
  };
  Position next_word() const;

  std::string_view text_;
  std::string source_;
  char comment_;
  std::size_t position_ = 0;
  std::size_t current_line_ = 1;
  std::size_t last_line_ = 1;
  /// Where at_end() last found a word, so that it passes over each blank line only once.
  std::size_t content_ahead_ = 0;
};

}  // namespace bornfit
