#pragma once

#include "lib/analysis/results.hpp"
#include "workflows/report/page.hpp"

namespace bornfit {

// What `predict` found, for the terminal and the report alike.

std::vector<Table> prediction_tables(const Prediction& found);
/// Each with a name fit for a file.
std::vector<std::pair<std::string, Plot>> prediction_plots(const Prediction& found);

}  // namespace bornfit
