#pragma once

#include "lib/engine/interface/potential.hpp"

// What a potential says about itself: the "verdict" of its check, and the "warning" of a fit that
// is unfinished or unsound.
namespace bornfit {

/// The potential with this "verdict": {"passed", "uses", "summary"}. The verdict gains a
/// "fingerprint" of the terms, so that it does not outlive an edit of the file.
Potential with_verdict(const Potential& potential, Json verdict);

/// The document less its verdict, if that was given to other terms than it has now.
JsonNode without_stale_verdict(const JsonNode& document);

/// What a user must be told on loading the potential: its warning, and a verdict that did not pass.
std::vector<std::string> reasons_for_doubt(const Potential& potential);

/// The "# " lines that start an exported file: the potential's name, warning and verdict.
std::string export_heading(const Potential& potential);

/// The text as comment lines that neither LAMMPS nor GULP can take for anything else.
std::string as_comment(std::string_view text);

}  // namespace bornfit
