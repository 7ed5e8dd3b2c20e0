#include "lib/formats/provenance.hpp"

#include <nlohmann/json.hpp>

namespace bornfit {
namespace {

/// The FNV-1a hash of the terms, whatever their layout, order of keys or way of writing a number.
std::string fingerprint(const Json& terms) {
  // Sorted first: each key that is added to an ordered object costs a search of all the others.
  const nlohmann::json sorted = nlohmann::json(terms).flatten();
  std::uint64_t hash = 0xCBF29CE484222325ULL;
  for (const auto& [pointer, value] : sorted.items()) {
    const std::string text =
        value.is_number() ? fmt::format("{}", value.get<double>() + 0.0) : value.dump();
    for (const char c : pointer + text)
      hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3ULL;
  }
  return fmt::format("{:016x}", hash);
}

/// None if the parameters have changed since the document was read.
std::optional<JsonNode> present_verdict(const Potential& potential) {
  if (!potential.document().has("verdict") || !potential.to_json().contains("verdict"))
    return std::nullopt;
  return potential.document().at("verdict");
}

std::string verdict_sentence(const JsonNode& verdict) {
  return fmt::format("Verdict: {}. {}", verdict.at("passed").boolean() ? "passed" : "FAILED",
                     verdict.string_or("summary", ""));
}

}  // namespace

Potential with_verdict(const Potential& potential, Json verdict) {
  // The verdict goes before the elements and terms, where a reader of the file sees it.
  Json given = potential.to_json(), document;
  given.erase("verdict");
  verdict["fingerprint"] = fingerprint(given["terms"]);
  for (const auto& [key, value] : given.items()) {
    if (key == "elements" || key == "terms") document["verdict"] = verdict;
    document[key] = value;
  }
  return Potential(JsonNode::wrap(std::move(document), potential.document().source()));
}

JsonNode without_stale_verdict(const JsonNode& document) {
  const auto verdict = document.find("verdict");
  if (!verdict || !verdict->has("fingerprint") ||
      verdict->at("fingerprint").string() == fingerprint(document.at("terms").json()))
    return document;
  Json rest = document.json();
  rest.erase("verdict");
  return JsonNode::wrap(std::move(rest), document.source());
}

std::vector<std::string> reasons_for_doubt(const Potential& potential) {
  std::vector<std::string> reasons;
  if (const auto warning = potential.document().find("warning"))
    reasons.push_back(warning->string());
  const auto verdict = present_verdict(potential);
  if (verdict && !verdict->at("passed").boolean()) reasons.push_back(verdict_sentence(*verdict));
  return reasons;
}

std::string export_heading(const Potential& potential) {
  std::string text = as_comment(potential.name() + ", exported by bornfit.");
  if (const auto warning = potential.document().find("warning"))
    text += as_comment("WARNING: " + warning->string());
  const auto verdict = present_verdict(potential);
  if (!verdict) return text;
  text += as_comment(verdict_sentence(*verdict));
  std::vector<std::string> denied;
  if (const auto uses = verdict->find("uses")) {
    for (const auto& [use, allowed] : uses->members()) {
      if (!allowed.boolean()) denied.push_back(use);
    }
  }
  return denied.empty() ? text : text + as_comment("Not fit for: " + join(denied) + ".");
}

std::string as_comment(std::string_view text) {
  constexpr std::size_t width = 78;
  // Even in a comment, LAMMPS joins the next line to one that ends in & or opens a triple quote.
  std::string plain(text);
  std::ranges::replace_if(
      plain, [](unsigned char c) { return c < ' '; }, ' ');
  std::ranges::replace(plain, '"', '\'');
  std::string lines, line = "#";
  const auto end_line = [&] { lines += line + (line.ends_with('&') ? " #\n" : "\n"); };
  for (const std::string_view word : split_words(plain)) {
    if (line != "#" && line.size() + word.size() >= width) {
      end_line();
      line = "#";
    }
    line += fmt::format(" {}", word);
  }
  end_line();
  return lines;
}

}  // namespace bornfit
