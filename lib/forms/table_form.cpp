#include "lib/forms/table_form.hpp"

#include <algorithm>

#include "lib/forms/form.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// Evenly spaced values, joined by cubics whose slopes at the points come from five-point
/// differences. LAMMPS interpolates EAM tables so, and the two then agree between the points too.
/// Past either end the table goes on as a straight line, unless "hold_last" makes it a constant
/// there or "cubic_before" extends its first cubic, as LAMMPS does.
class Table final : public FormOf<Table> {
 public:
  Table(const JsonNode& node, ParameterTable& parameters)
      : start_(node.number_or("start", 0)),
        step_(node.at("step").number()),
        over_r_(node.boolean_or("divide_by_r", false)),
        holds_last_(node.boolean_or("hold_last", false)),
        holds_to_cutoff_(holds_last_ && node.has("cutoff")),
        bends_on_(node.boolean_or("cubic_before", false)),
        values_(node.at("values").numbers()),
        place_(node.place()) {
    if (node.has("factor")) factor_ = parameters.add(node, "factor");
    if (step_ <= 0) node.at("step").fail("must be positive");
    if (values_.size() < 5) node.at("values").fail("a table needs at least 5 values");
    for (std::size_t k = 0; k < values_.size(); ++k) slopes_.push_back(table_slope(values_, k));
  }

  double grid_step() const override { return step_; }

  template <class T>
  Jet<T> value(std::span<const T> parameters, const T& x) const {
    Jet<T> result = interpolate((x - start_) / step_);
    if (factor_) result = result * parameters[*factor_];
    return over_r_ ? result / Jet<T>::variable(x) : result;
  }

 private:
  template <class T>
  Jet<T> interpolate(const T& index) const {
    const auto last = static_cast<double>(values_.size() - 1);
    const double position = value_of(index);
    if (!((position >= 0 || bends_on_) && position < last)) {
      // A grid of N points often has its cutoff at N steps, one past the last point.
      if (position > last + 1.001 && !holds_to_cutoff_) {
        warn(fmt::format("{}: needed beyond the table's end at {:g}, so {}", place_,
                         start_ + last * step_,
                         holds_last_ ? "its last value holds" : "extrapolated linearly"));
      }
      if (holds_last_ && position >= last) return {T(values_.back())};
      const std::size_t end = position >= last ? values_.size() - 1 : 0;
      return {values_[end] + slopes_[end] * (index - static_cast<double>(end)),
              T(slopes_[end] / step_), T{}};
    }
    const auto k = static_cast<std::size_t>(std::max(position, 0.0));
    const T t = index - static_cast<double>(k);
    const double rise = values_[k + 1] - values_[k];
    const double quadratic = 3 * rise - 2 * slopes_[k] - slopes_[k + 1];
    const double cubic = slopes_[k] + slopes_[k + 1] - 2 * rise;
    return {((cubic * t + quadratic) * t + slopes_[k]) * t + values_[k],
            ((3 * cubic * t + 2 * quadratic) * t + slopes_[k]) / step_,
            (6 * cubic * t + 2 * quadratic) / (step_ * step_)};
  }

  double start_;
  double step_;
  bool over_r_, holds_last_, holds_to_cutoff_, bends_on_;
  std::vector<double> values_;
  /// Per step, not per unit of x.
  std::vector<double> slopes_;
  std::string place_;
  std::optional<std::size_t> factor_;
};

const Register<FormEntry> table{
    {"table",
     "values at start + k step, interpolated, times factor; divided by r if divide_by_r",
     Argument::distance,
     {"start", "step", "values", "factor", "divide_by_r", "hold_last", "cubic_before"},
     R"("start": 1, "step": 1, "values": [9, 1.2, -0.3, -0.15, -0.04, 0], "factor": 1.1, )"
     R"("divide_by_r": true)",
     [](const JsonNode& node, ParameterTable& parameters) {
       return std::make_unique<Table>(node, parameters);
     }}};

}  // namespace
}  // namespace bornfit
