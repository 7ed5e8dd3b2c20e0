#pragma once

#include "lib/analysis/check.hpp"

namespace bornfit {

/// What was found, with the figures behind it, as a sentence without its subject.
std::string reason_of(const Finding& finding);

/// Whether both are one fault of one subject, with the same figures to about three digits.
bool same_fault(const Finding& first, const Finding& second);

/// All of a finding, as a checkpoint holds it. `read_finding` gives it back exactly.
Json to_json(const Finding& finding);
Finding read_finding(const JsonNode& node);

/// The outcome of holding a crystal at a temperature. `outcome` says what became of it.
Finding anneal_finding(const Verdict::Examined& crystal, double kelvin, bool survived,
                       const std::string& outcome);

/// The structures that were found to lie too low.
std::vector<Structure> rival_structures(const Verdict& verdict);

}  // namespace bornfit
