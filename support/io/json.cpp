#include "support/io/json.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "support/error.hpp"
#include "support/io/files.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

std::string one_line(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string describe(const Json& value) {
  if (value.is_object()) return "an object";
  return value.is_array() ? "an array" : excerpt(one_line(value));
}

void expect(const JsonNode& node, bool holds, std::string_view what) {
  if (!holds) node.fail(fmt::format("expected {}, but found {}", what, describe(node.json())));
}

/// Refuses what the parser would let through: a key given twice, and nesting without end.
class DocumentCheck {
 public:
  explicit DocumentCheck(std::string_view source) : source_(source) {}

  bool operator()(int depth, Json::parse_event_t event, const Json& parsed) {
    using Event = Json::parse_event_t;
    if (depth > limits::nesting) {
      throw InputError("{}: nested deeper than the limit of {} levels", source_, limits::nesting);
    }
    if (event == Event::object_start || event == Event::array_start) {
      levels_.emplace_back();
    } else if (event == Event::key) {
      levels_.back().key = parsed.get<std::string>();
      if (!levels_.back().keys.insert(levels_.back().key).second) {
        throw InputError("{}: {}: this key is given twice; keep one", source_, path());
      }
    } else {
      if (event != Event::value) levels_.pop_back();
      if (!levels_.empty()) ++levels_.back().index;
    }
    return true;
  }

 private:
  struct Level {
    std::set<std::string> keys;
    std::string key;
    std::size_t index = 0;
  };

  std::string path() const {
    std::string result;
    for (const Level& level : levels_) {
      result += level.keys.empty() ? fmt::format("[{}]", level.index)
                                   : (result.empty() ? "" : ".") + level.key;
    }
    return result;
  }

  std::string_view source_;
  std::vector<Level> levels_;
};

/// The likely mend for a syntax error that was found after `before`.
std::string_view syntax_hint(std::string_view before, std::string_view line) {
  if (before.ends_with('}') || before.ends_with(']')) {
    before.remove_suffix(1);
    if (trim(before).ends_with(',')) return "; remove the comma before the closing bracket";
  }
  if (before.ends_with('#')) return "; a comment starts with //";
  for (const std::string_view quote : {"“", "”", "'"}) {
    if (line.find(quote) != std::string_view::npos) return "; use straight double quotes";
  }
  return "";
}

[[noreturn]] void refuse_syntax(std::string_view text, std::string_view source, std::size_t offset,
                                std::string_view reason) {
  const std::string_view before = text.substr(0, std::min(offset, text.size()));
  const auto lines = split(before.substr(0, before.size() - 1), '\n');
  const std::string_view line = split(text, '\n')[lines.size() - 1];
  if (const auto dash = reason.find(" - "); dash != std::string_view::npos) {
    reason.remove_prefix(dash + 3);
  }
  throw InputError("{}:{}:{}: not valid JSON: {}{}", source, lines.size(), lines.back().size() + 1,
                   reason.substr(0, reason.find("; last read")), syntax_hint(before, line));
}

void append(std::string& text, const Json& value, std::size_t indent) {
  if (!value.is_structured() || value.empty()) {
    text += one_line(value);
    return;
  }
  const bool flat =
      value.is_array() && std::none_of(value.begin(), value.end(), [](auto& item) {
        return item.is_structured() || (item.is_string() && one_line(item).size() > 24);
      });
  text += value.is_array() ? '[' : '{';
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (item != value.begin()) text += flat ? ", " : ",";
    if (!flat) text.append("\n").append(indent + 2, ' ');
    if (value.is_object()) text += one_line(item.key()) + ": ";
    append(text, *item, indent + 2);
  }
  if (!flat) text.append("\n").append(indent, ' ');
  text += value.is_array() ? ']' : '}';
}

}  // namespace

JsonNode JsonNode::parse(std::string_view text, std::string source) {
  if (trim(text).empty()) throw InputError("{}: the file is empty", source);
  Json document;
  try {
    document = Json::parse(text.begin(), text.end(), DocumentCheck(source), true, true);
  } catch (const Json::parse_error& error) {
    refuse_syntax(text, source, error.byte, error.what());
  } catch (const Json::exception& error) {
    const std::string_view reason = error.what();
    throw InputError("{}: not valid JSON:{}", source, reason.substr(reason.find(']') + 1));
  }
  return wrap(std::move(document), std::move(source));
}

JsonNode JsonNode::read(const std::filesystem::path& path) {
  return parse(read_text(path), path.string());
}

JsonNode JsonNode::read_or_bundled(const std::string& name, std::string_view folder,
                                   const std::filesystem::path& base) {
  if (is_file(base / name)) return read(base / name);
  if (const auto text = bundled_text(folder, name)) return parse(*text, name);
  throw InputError("{}: no such file, and not one of the bundled {}; {}", (base / name).string(),
                   folder, suggest(name, bundled_names(folder)));
}

JsonNode JsonNode::wrap(Json document, std::string source, std::string path) {
  JsonNode node;
  node.root_ = std::make_shared<const Json>(std::move(document));
  node.source_ = std::make_shared<const std::string>(std::move(source));
  node.value_ = node.root_.get();
  node.path_ = std::move(path);
  return node;
}

std::string JsonNode::place() const {
  return path_.empty() || path_ == source() ? source() : fmt::format("{}: {}", source(), path_);
}

void JsonNode::fail(std::string_view message) const {
  throw InputError("{}: {}", place(), message);
}

bool JsonNode::is_object() const { return value_->is_object(); }
bool JsonNode::is_array() const { return value_->is_array(); }
bool JsonNode::is_string() const { return value_->is_string(); }
bool JsonNode::is_number() const { return value_->is_number(); }

bool JsonNode::has(std::string_view key) const { return value_->contains(std::string(key)); }

JsonNode JsonNode::member(std::string_view key, const Json& value) const {
  JsonNode node = *this;
  node.value_ = &value;
  node.path_.append(path_.empty() ? "" : ".").append(key);
  node.pointer_ += '/';
  for (const char c : key) node.pointer_ += c == '~' ? "~0" : (c == '/' ? "~1" : std::string(1, c));
  return node;
}

JsonNode JsonNode::at(std::string_view key) const {
  if (auto node = find(key)) return *std::move(node);
  for (auto item = value_->begin(); item != value_->end(); ++item) {
    if (lowercase(item.key()) == lowercase(key)) {
      fail(fmt::format(R"(unknown key "{}"; did you mean "{}"?)", item.key(), key));
    }
  }
  fail(fmt::format("the key \"{}\" is missing", key));
}

std::optional<JsonNode> JsonNode::find(std::string_view key) const {
  expect(*this, is_object(), "an object");
  const auto found = value_->find(std::string(key));
  if (found == value_->end()) return std::nullopt;
  return member(key, *found);
}

void JsonNode::allow_keys(const std::vector<std::string>& keys) const {
  expect(*this, is_object(), "an object");
  for (auto item = value_->begin(); item != value_->end(); ++item) {
    // An editor finds the JSON Schema of a document through this key.
    if (item.key() == "$schema" && pointer_.empty()) continue;
    if (std::find(keys.begin(), keys.end(), item.key()) == keys.end()) {
      fail(fmt::format("unknown key \"{}\"; {}", excerpt(item.key()), suggest(item.key(), keys)));
    }
  }
}

std::vector<std::pair<std::string, JsonNode>> JsonNode::members() const {
  expect(*this, is_object(), "an object");
  std::vector<std::pair<std::string, JsonNode>> result;
  for (auto item = value_->begin(); item != value_->end(); ++item) {
    result.emplace_back(item.key(), member(item.key(), *item));
  }
  return result;
}

std::vector<JsonNode> JsonNode::items() const {
  expect(*this, is_array(), "an array");
  std::vector<JsonNode> result(value_->size(), *this);
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i].value_ = &(*value_)[i];
    result[i].path_ += fmt::format("[{}]", i);
    result[i].pointer_ += fmt::format("/{}", i);
  }
  return result;
}

double JsonNode::number() const {
  expect(*this, is_number(), "a number");
  const auto value = value_->get<double>();
  if (!std::isfinite(value)) fail("this number is not finite");
  return value;
}

long JsonNode::integer(long lowest, long highest) const {
  expect(*this, is_number() && number() == std::floor(number()), "a whole number");
  const bool fits = std::abs(number()) < 0x1p63;
  if (!fits || value_->get<long>() < lowest || value_->get<long>() > highest) {
    fail(fmt::format("must be from {} to {}, not {}", lowest, highest, describe(*value_)));
  }
  return value_->get<long>();
}

bool JsonNode::boolean() const {
  expect(*this, value_->is_boolean(), "true or false");
  return value_->get<bool>();
}

std::string JsonNode::string() const {
  expect(*this, is_string(), "a string");
  return value_->get<std::string>();
}

std::vector<double> JsonNode::numbers() const {
  expect(*this, is_array(), "an array of numbers");
  std::vector<double> result;
  for (const Json& item : *value_) {
    const bool good = item.is_number() && std::isfinite(item.get<double>());
    result.push_back(good ? item.get<double>() : items()[result.size()].number());
  }
  return result;
}

std::vector<std::string> JsonNode::strings() const {
  if (is_string()) return {string()};
  expect(*this, is_array(), "a string or an array of strings");
  std::vector<std::string> result;
  for (const JsonNode& item : items()) result.push_back(item.string());
  return result;
}

double JsonNode::number_or(std::string_view key, double fallback) const {
  const auto node = find(key);
  return node ? node->number() : fallback;
}

long JsonNode::integer_or(std::string_view key, long fallback, long lowest, long highest) const {
  const auto node = find(key);
  return node ? node->integer(lowest, highest) : fallback;
}

bool JsonNode::boolean_or(std::string_view key, bool fallback) const {
  const auto node = find(key);
  return node ? node->boolean() : fallback;
}

std::string JsonNode::string_or(std::string_view key, const std::string& fallback) const {
  const auto node = find(key);
  return node ? node->string() : fallback;
}

int JsonNode::format_version(int newest) const {
  const long version = integer_or("format_version", 1, 1, 1'000'000);
  if (version > newest) {
    fail(fmt::format("format_version {} is newer than the {} that this bornfit reads; upgrade it",
                     version, newest));
  }
  return static_cast<int>(version);
}

std::string to_text(const Json& document) {
  std::string text;
  append(text, document, 0);
  return text + '\n';
}

}  // namespace bornfit
