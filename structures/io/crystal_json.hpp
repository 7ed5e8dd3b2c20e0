#pragma once

#include "structures/crystal/space_group.hpp"
#include "support/io/json.hpp"

namespace bornfit {

/// The cell of a crystal in JSON; the hexagonal one for an R group, whichever axes were given.
Structure read_crystal_json(const JsonNode& node);

}  // namespace bornfit
