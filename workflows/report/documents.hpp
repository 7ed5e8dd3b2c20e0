#pragma once

#include "lib/analysis/check.hpp"
#include "support/io/json.hpp"

namespace bornfit {

/// What `predict --json` prints: docs/properties.md.
Json to_json(const Prediction& prediction);
/// What `check --json` prints.
Json to_json(const Verdict& verdict);

}  // namespace bornfit
