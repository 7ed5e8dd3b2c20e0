#include "support/text.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numeric>

#include "support/error.hpp"

namespace bornfit {
namespace {

bool is_space(char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// std::from_chars takes no leading plus sign.
std::string_view without_plus(std::string_view token) {
  if (token.size() > 1 && token[0] == '+' && token[1] != '-') token.remove_prefix(1);
  return token;
}

}  // namespace

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (auto end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(text);
  return pieces;
}

std::vector<std::string_view> split_words(std::string_view text) {
  std::vector<std::string_view> words;
  for (std::size_t position = 0; position < text.size(); ++position) {
    const std::size_t start = position;
    while (position < text.size() && !is_space(text[position])) ++position;
    if (position > start) words.push_back(text.substr(start, position - start));
  }
  return words;
}

std::string excerpt(std::string_view text) {
  std::size_t length = 40;
  if (text.size() <= length) return std::string(text);
  while (length > 0 && (text[length] & 0xC0) == 0x80) --length;
  return std::string(text.substr(0, length)) + "...";
}

std::optional<double> parse_number(std::string_view token) {
  token = without_plus(token);
  double value = 0;
  const char* const end = token.data() + token.size();
  const auto [stop, error] = std::from_chars(token.data(), end, value);
  if (error == std::errc::invalid_argument || !std::isfinite(value)) return std::nullopt;
  const std::string_view read(token.data(), stop);
  const std::size_t exponent = read.find_first_of("eE");
  if (stop == end) {
    if (error == std::errc{}) return value;
    // Too small for a double is zero, as in the tails of tables. Too large is an error.
    if (exponent != std::string_view::npos && read[exponent + 1] == '-') return 0.0;
    return std::nullopt;
  }
  if (exponent != std::string_view::npos) return std::nullopt;

  // Fortran writes D or Q for the E, and drops the letter before a sign and three digits.
  std::string_view rest(stop, end);
  if (std::string_view("dDqQ").find(rest[0]) != std::string_view::npos) {
    rest.remove_prefix(1);
  } else if (rest.size() != 4 || is_digit(rest[0]) || read.find('.') == std::string_view::npos) {
    return std::nullopt;
  }
  return parse_number(fmt::format("{}e{}", read, rest));
}

std::optional<long> parse_integer(std::string_view token) {
  token = without_plus(token);
  long value = 0;
  const char* const end = token.data() + token.size();
  const auto [stop, error] = std::from_chars(token.data(), end, value);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return value;
}

std::string_view number_hint(std::string_view token) {
  std::string with_point(token);
  std::replace(with_point.begin(), with_point.end(), ',', '.');
  if (parse_number(with_point)) return "; write numbers with a decimal point and without commas";
  const std::string lower = lowercase(token);
  if (lower.ends_with("nan") || lower.ends_with("inf") || lower.ends_with("infinity")) {
    return "; numbers must be finite";
  }
  if (token.starts_with("***")) return "; the program that wrote it ran out of columns";
  return "";
}

bool matches(std::string_view pattern, std::string_view text) {
  const auto pieces = split(pattern, '*');
  if (pieces.size() == 1) return pattern == text;
  if (!text.starts_with(pieces.front())) return false;
  text.remove_prefix(pieces.front().size());
  for (std::size_t i = 1; i + 1 < pieces.size(); ++i) {
    const std::size_t found = text.find(pieces[i]);
    if (found == std::string_view::npos) return false;
    text.remove_prefix(found + pieces[i].size());
  }
  return text.ends_with(pieces.back());
}

TextReader::TextReader(std::string_view text, std::string source, char comment)
    : text_(text), source_(std::move(source)), comment_(comment) {}

TextReader::Position TextReader::next_word() const {
  Position next{position_, current_line_};
  for (bool in_comment = false; next.offset < text_.size(); ++next.offset) {
    const char c = text_[next.offset];
    if (c == '\n') {
      ++next.line;
      in_comment = false;
    } else if (c == comment_ && comment_ != '\0') {
      in_comment = true;
    } else if (!in_comment && !is_space(c)) {
      break;
    }
  }
  return next;
}

bool TextReader::at_end() {
  if (position_ >= content_ahead_) content_ahead_ = next_word().offset;
  return content_ahead_ == text_.size();
}

std::string_view TextReader::line(std::string_view what) {
  if (position_ == text_.size()) fail(fmt::format("the file ends before {}", what));
  const std::size_t end = std::min(text_.find('\n', position_), text_.size());
  const std::string_view result = text_.substr(position_, end - position_);
  position_ = std::min(end + 1, text_.size());
  last_line_ = current_line_++;
  return result;
}

std::string_view TextReader::word(std::string_view what) {
  const Position start = next_word();
  if (start.offset == text_.size()) fail(fmt::format("the file ends before {}", what));
  last_line_ = current_line_ = start.line;
  position_ = start.offset + 1;
  while (position_ < text_.size() && !is_space(text_[position_]) && text_[position_] != comment_) {
    ++position_;
  }
  return text_.substr(start.offset, position_ - start.offset);
}

double TextReader::number(std::string_view what) { return to_number(word(what), what); }

long TextReader::integer(std::string_view what, long lowest, long highest) {
  return to_integer(word(what), what, lowest, highest);
}

double TextReader::to_number(std::string_view token, std::string_view what) const {
  if (const auto value = parse_number(token)) return *value;
  fail(fmt::format("expected {}, but \"{}\" is not a number{}", what, excerpt(token),
                   number_hint(token)));
}

long TextReader::to_integer(std::string_view token, std::string_view what, long lowest,
                            long highest) const {
  auto value = parse_integer(token);
  if (!value) {
    const auto number = parse_number(token);
    if (!number || *number != std::floor(*number)) {
      fail(fmt::format("expected {}, but \"{}\" is not a whole number", what, excerpt(token)));
    }
    value = static_cast<long>(std::clamp(*number, -9e18, 9e18));
  }
  if (*value < lowest || *value > highest) {
    fail(fmt::format("{} is {}, but must be from {} to {}", what, excerpt(token), lowest, highest));
  }
  return *value;
}

std::string TextReader::place() const { return fmt::format("{}:{}", source_, last_line_); }

void TextReader::fail(std::string_view message) const {
  throw InputError("{}: {}", place(), message);
}

namespace {

/// Levenshtein distance, blind to letter case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto fold = [](char c) { return std::tolower(static_cast<unsigned char>(c)); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (std::size_t i = 0; i < a.size(); ++i) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t replaced = diagonal + (fold(a[i]) == fold(b[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replaced, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string suggest(std::string_view word, const std::vector<std::string>& known) {
  constexpr std::size_t longest_word = 200;
  constexpr std::size_t most_listed = 40;
  word = word.substr(0, longest_word);
  const std::string* nearest = nullptr;
  std::size_t nearest_distance = std::min(word.size(), 2 + word.size() / 4 + 1);
  for (const std::string& candidate : known) {
    const std::size_t distance = edit_distance(word, candidate);
    if (distance < nearest_distance) {
      nearest = &candidate;
      nearest_distance = distance;
    }
  }
  if (nearest != nullptr) return fmt::format("did you mean \"{}\"?", *nearest);
  if (known.empty()) return "there are none";
  if (known.size() <= most_listed) return "known: " + join(known);
  return "known: " + join({known.begin(), known.begin() + most_listed}) + ", ...";
}

std::string join(const std::vector<std::string>& words, std::string_view separator) {
  std::string result;
  for (const std::string& word : words) {
    if (&word != words.data()) result += separator;
    result += word;
  }
  return result;
}

}  // namespace bornfit
