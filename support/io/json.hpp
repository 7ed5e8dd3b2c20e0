#pragma once

#include <filesystem>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bornfit {

/// Include <nlohmann/json.hpp> only where a document is built: it is slow to compile.
using Json = nlohmann::ordered_json;

/// A value in an input document that knows where it stands, so that every error names the file
/// and the place: `al.json: terms[0].Al-Al.form: ...`. It keeps its document alive.
class JsonNode {
 public:
  /// Comments are allowed; a duplicate key or excessive nesting is an error.
  static JsonNode parse(std::string_view text, std::string source);
  static JsonNode read(const std::filesystem::path& path);
  /// The file `name` if there is one, else datasets/FOLDER/NAME.json, else an error that suggests
  /// the nearest bundled name. A relative path starts from `base`.
  static JsonNode read_or_bundled(const std::string& name, std::string_view folder,
                                  const std::filesystem::path& base = {});
  /// Errors will name `source`, and places below `path`.
  static JsonNode wrap(Json document, std::string source, std::string path = "");

  const Json& json() const { return *value_; }
  const std::string& source() const { return *source_; }
  /// "terms[0].form"; empty at the root.
  const std::string& path() const { return path_; }
  /// The RFC 6901 pointer from the root: "/terms/0/form".
  const std::string& pointer() const { return pointer_; }
  /// "al.json: terms[0].form".
  std::string place() const;
  [[noreturn]] void fail(std::string_view message) const;

  bool is_object() const;
  bool is_array() const;
  bool is_string() const;
  bool is_number() const;

  bool has(std::string_view key) const;
  /// A key that must be there.
  JsonNode at(std::string_view key) const;
  std::optional<JsonNode> find(std::string_view key) const;
  /// Refuses any other key, suggesting the nearest of these.
  void allow_keys(const std::vector<std::string>& keys) const;
  std::vector<std::pair<std::string, JsonNode>> members() const;
  std::vector<JsonNode> items() const;

  double number() const;
  long integer(long lowest, long highest) const;
  bool boolean() const;
  std::string string() const;
  std::vector<double> numbers() const;
  /// An array of strings, or one string.
  std::vector<std::string> strings() const;

  double number_or(std::string_view key, double fallback) const;
  long integer_or(std::string_view key, long fallback, long lowest, long highest) const;
  bool boolean_or(std::string_view key, bool fallback) const;
  std::string string_or(std::string_view key, const std::string& fallback) const;

  /// Refuses a "format_version" newer than `newest`, and returns it (1 if absent).
  int format_version(int newest) const;

 private:
  JsonNode() = default;
  JsonNode member(std::string_view key, const Json& value) const;

  std::shared_ptr<const Json> root_;
  std::shared_ptr<const std::string> source_;
  const Json* value_ = nullptr;
  std::string path_;
  std::string pointer_;
};

/// Indented JSON with arrays of numbers kept on one line, ending in a newline.
std::string to_text(const Json& document);

}  // namespace bornfit
