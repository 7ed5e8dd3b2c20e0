#include "fitters/objective/variables.hpp"

namespace bornfit {

double FreeParameter::value_at(double x) const {
  if (x == 1) return max;
  return logarithmic ? min * std::pow(max / min, x) : min + (max - min) * x;
}

double FreeParameter::variable_at(double value) const {
  value = std::clamp(value, min, max);
  return logarithmic ? std::log(value / min) / std::log(max / min) : (value - min) / (max - min);
}

double FreeParameter::slope_at(double x) const {
  return logarithmic ? value_at(x) * std::log(max / min) : max - min;
}

void apply_ties(std::span<const Tie> ties, std::span<double> values) {
  for (const Tie& tie : ties) values[tie.follower] = tie.factor * values[tie.leader] + tie.offset;
}

void Variables::to_values(std::span<const double> x, std::vector<double>& values) const {
  values = base;
  for (std::size_t k = 0; k < free.size(); ++k) values[free[k].index] = free[k].value_at(x[k]);
  apply_ties(ties, values);
}

std::vector<double> Variables::values_at(std::span<const double> x) const {
  std::vector<double> values;
  to_values(x, values);
  return values;
}

std::vector<double> Variables::point_of(std::span<const double> values) const {
  std::vector<double> x;
  x.reserve(free.size());
  for (const FreeParameter& parameter : free)
    x.push_back(parameter.variable_at(values[parameter.index]));
  return x;
}

void Variables::to_directions(std::span<const double> x, std::vector<Direction>& directions) const {
  directions.resize(free.size());
  for (std::size_t k = 0; k < free.size(); ++k) {
    const double slope = free[k].slope_at(x[k]);
    directions[k].parts.assign(1, {free[k].index, slope});
    for (const Tie& tie : ties) {
      if (tie.leader == free[k].index)
        directions[k].parts.push_back({tie.follower, tie.factor * slope});
    }
  }
}

}  // namespace bornfit
