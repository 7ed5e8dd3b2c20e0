#include "lib/engine/coulomb/summation.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace bornfit {
namespace {

/// Fading out over the last Å loses about as much as stopping this far short of the cutoff.
constexpr double faded_length = 0.6;
constexpr double usual_cutoff = 10;
constexpr double longest_automatic_cutoff = 25;

std::optional<double> read_within(const JsonNode& term, const char* key, double low, double high) {
  const auto node = term.find(key);
  if (!node) return std::nullopt;
  const double value = node->number();
  if (value < low || value > high) {
    node->fail(fmt::format("is {:g}, but must lie between {:g} and {:g}", value, low, high));
  }
  return value;
}

}  // namespace

Summation::Summation(const JsonNode& term) {
  const std::string method = term.string_or("summation", "ewald");
  if (method != "ewald" && method != "wolf") {
    term.at("summation")
        .fail(fmt::format(R"(unknown summation "{}"; {})", method,
                          suggest(method, {"ewald", "wolf"})));
  }
  wolf_ = method == "wolf";
  multipoles_ = term.boolean_or("multipoles", true);
  accuracy_ = read_within(term, "accuracy", 1e-15, 1e-2).value_or(1e-8);
  cutoff_ = read_within(term, "cutoff", 4, 50);
  alpha_ = read_within(term, "alpha", wolf_ ? 0 : 0.12, 2);
  if (wolf_ && term.has("accuracy")) {
    term.at("accuracy").fail(R"(Wolf's sum has no set accuracy; give "cutoff" and "alpha")");
  }
  if (!wolf_ && cutoff_ && alpha_) {
    term.at("alpha").fail(R"(in Ewald's sum "cutoff" and "accuracy" fix it; leave one out)");
  }
}

double Summation::cutoff(double least_decay) const {
  if (cutoff_) return *cutoff_;
  const double depth = -std::log(accuracy_);
  double reach = alpha_ && !wolf_ ? std::sqrt(depth) / *alpha_ + faded_length : usual_cutoff;
  if (std::isinf(least_decay)) return reach;
  // Two like orbitals fall short of 1/r by the fraction (1 + 11y/16 + 3y²/16 + y³/48) exp(−y), with
  // y = 2ξr. Whole Å keep the cutoff still under a small change of ξ.
  double y = depth;
  for (int pass = 0; pass < 4; ++pass) y = depth + std::log(1 + y * (33 + y * (9 + y)) / 48);
  const double overlap = std::ceil(y / (2 * std::max(least_decay, 1e-3)));
  reach = std::max(reach, std::min(overlap, longest_automatic_cutoff));
  return reach;
}

Split Summation::split(double least_decay, const std::array<bool, 3>& periodic) const {
  Split result{.cutoff = cutoff(least_decay), .depth = -std::log(accuracy_)};
  if (is_direct(periodic)) {
    result.method = Split::Method::direct;
  } else if (wolf_) {
    // The damped, shifted force of Fennell and Gezelter, J. Chem. Phys. 124, 234104 (2006).
    result.method = Split::Method::wolf;
    result.alpha = alpha_.value_or(0.2);
    const Jet<double> r = Jet<double>::variable(result.cutoff);
    const Jet<double> edge = erfc(result.alpha * r) / r;
    result.slope = edge.first;
    result.shift = edge.value - edge.first * result.cutoff;
  } else {
    result.alpha = alpha_.value_or(std::sqrt(result.depth) / (result.cutoff - faded_length));
  }
  return result;
}

}  // namespace bornfit
