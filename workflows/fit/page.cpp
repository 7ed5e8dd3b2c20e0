// A fit's report.html.

#include "workflows/fit/result.hpp"
#include "workflows/report/report.hpp"

namespace bornfit {
namespace {

using Tone = Table::Tone;

void show_targets(Page& page, const FitResult& result) {
  Table targets{
      "Targets",
      {"Structure", "Property", "Unit", "Target", "Value", "Off by (%)", "Published", "Weight"},
      3};
  std::map<std::string, std::array<Series, 2>> by_unit;
  for (const auto& [target, value] : result.targets) {
    const bool held_out = target.kind == Target::Kind::held_out;
    std::string off;
    Tone tone = Tone::plain;
    if (std::isfinite(value) && target.value != 0) {
      const double error = 100 * (value - target.value) / std::abs(target.value);
      off = fmt::format("{:+.1f}", std::rint(10 * error) / 10 + 0.0);
      if (std::abs(error) > 10) tone = Tone::doubtful;
      Series& series = by_unit[target.unit][held_out ? 1 : 0];
      series.label = held_out ? "held out" : "fitted";
      series.points = true;
      series.x.push_back(target.value);
      series.y.push_back(value);
    }
    targets.add({target.structure, target.label, target.unit, format_number(target.value, 5),
                 format_number(value, 5), off, format_number(target.published, 5),
                 held_out ? "held out" : format_number(target.weight, 3)});
    targets.tones.push_back(tone);
  }
  Table guards{"Guards", {"Structure", "Property", "Min", "Max", "Value"}, 2};
  for (const auto& [guard, value] : result.guards) {
    guards.add({guard.structure, guard.label, format_number(guard.min, 5),
                format_number(guard.max, 5), format_number(value, 4)});
    guards.tones.push_back(guard.met(value) ? Tone::plain : Tone::bad);
  }
  std::vector<Plot> plots;
  for (const auto& [unit, both] : by_unit) {
    if (both[0].x.size() + both[1].x.size() < 4) continue;
    plots.push_back({unit.empty() ? "Targets without a unit" : "Targets in " + unit,
                     "Target",
                     "Value",
                     {both.begin(), both.end()},
                     false,
                     true});
  }
  page.add_plots(plots);
  page.add_tables({targets, guards});
}

void show_search(Page& page, const FitResult& result) {
  Plot convergence{"Convergence by stage", "Evaluations", "Residual after each step", {}, true};
  std::vector<Series>& series = convergence.series;
  for (const Checkpoint::StepRecord& step : result.state.history) {
    if (series.empty() || series[series.size() - 2].label != step.stage) {
      series.push_back({step.stage, {}, {}, {}, true});
      series.emplace_back();
    }
    for (std::size_t k = series.size() - 2; k < series.size(); ++k) {
      series[k].x.push_back(static_cast<double>(step.evaluations));
      series[k].y.push_back(std::max(step.residual, 1e-8));
    }
  }
  Table parameters{"Parameters",
                   {"Name", "Value", "± (covariance)", "± (bootstrap)", "Min", "Max"}};
  for (const FitResult::Fitted& free : result.parameters) {
    const ErrorBar bar =
        result.uncertainty ? result.uncertainty->parameters.at(free.index) : ErrorBar{};
    parameters.add(
        {free.name, format_number(free.value, 7),
         result.uncertainty && !bar.linear ? "undetermined" : format_number(bar.linear, 2),
         format_number(bar.bootstrap, 2), format_number(free.min, 5), format_number(free.max, 5)});
    parameters.tones.push_back(free.on_bound.empty() ? Tone::plain : Tone::doubtful);
  }
  page.add_heading("Search");
  page.add_plots({convergence});
  page.add_tables({parameters});
}

}  // namespace

std::string fit_report(const FitResult& result) {
  Page page("Fit of " + result.potential.name());
  for (const std::string& problem : result.problems) page.add_banner(problem, Tone::bad);
  if (result.verdict) {
    add_banner(page, *result.verdict);
    page.add_tables({findings_table(*result.verdict, false)});
  }
  page.add_paragraph(fmt::format("Residual {} after {} evaluations, from seed {}.",
                                 format_number(result.residual, 5), result.state.evaluations,
                                 result.state.seed));
  for (const std::string& note : result.notes) page.add_paragraph("Note: " + note);
  page.add_heading("Targets against values");
  for (const auto& [name, report] : result.data) {
    page.add_plots(report.plots);
    page.add_tables(report.tables);
  }
  show_targets(page, result);
  add_functions(page, result.potential);
  show_search(page, result);
  if (result.verdict) {
    page.add_heading("Check");
    page.add_tables({findings_table(*result.verdict, true)});
    add_crystals(page, *result.verdict);
  }
  return page.html();
}

}  // namespace bornfit
