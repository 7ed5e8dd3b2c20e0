#pragma once

#include "workflows/fit/result.hpp"

namespace bornfit {

/// The recipe's "tables" of parameters, each row above that of its "compare_with" potential.
/// Empty if it has none. It checks them too, so call it once before fitting.
std::string parameter_tables(const Recipe& recipe, const Potential& fitted);

/// What `fit` prints.
std::string summarise_fit(const Recipe& recipe, const FitResult& result);

}  // namespace bornfit
