#include "workflows/simulate/thermodynamics/cooling.hpp"

#include "structures/builders/samples.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// Å².
double mean_square_move(const Structure& from, const Structure& to) {
  return mean(mapped(displacements(from, to), [](const Vec3& move) { return dot(move, move); }));
}

/// The enthalpy at a temperature, by the straight line through these points.
double enthalpy_on_line(std::span<const EnthalpyPoint> points, double kelvin) {
  const std::vector<double> temperatures = mapped(points, &EnthalpyPoint::temperature);
  const std::vector<double> enthalpies = mapped(points, &EnthalpyPoint::enthalpy);
  return mean(enthalpies) +
         fitted_slope(temperatures, enthalpies).value * (kelvin - mean(temperatures));
}

}  // namespace

void Cooling::add_to(Run& run) const {
  run.record_series({Observable::temperature, Observable::energy},
                    time / static_cast<double>(points));
  run.hold(time);
  run.phases.back().thermostat.end = to;
}

std::vector<EnthalpyPoint> Cooling::read(const std::filesystem::path& folder,
                                         const Run& run) const {
  Records series = read_series(folder, run);
  std::vector<EnthalpyPoint> result;
  for (std::size_t row = 0; row < std::min(points, series[Observable::energy].size()); ++row)
    result.push_back({series[Observable::temperature][row], series[Observable::energy][row]});
  return result;
}

std::size_t Cooling::first_frame(std::span<const Frame> frames) const {
  const double start = frames.back().time - time;
  return std::ranges::upper_bound(frames, start, {}, &Frame::time) - frames.begin();
}

double flowing_share(std::span<const Frame> frames) {
  // In squared spacings. Vibration alone gives a quarter of this.
  constexpr double least_move = 0.2;
  const Structure& last = frames.back().structure;
  const auto stuck = std::ranges::find_if(frames, [&](const Frame& frame) {
    return mean_square_move(frame.structure, last) < least_move * std::pow(mean_spacing(last), 2);
  });
  return static_cast<double>(stuck - frames.begin()) / static_cast<double>(frames.size());
}

void append_until_frozen(std::vector<EnthalpyPoint>& liquid,
                         std::span<const EnthalpyPoint> points) {
  // In kT per atom. Freezing gives off one or more.
  constexpr double least_drop = 0.4;
  // Freezing may have begun so many points before it shows.
  constexpr std::size_t doubtful = 3;
  const std::size_t given = liquid.size();
  for (const EnthalpyPoint& point : points) {
    if (liquid.size() >= doubtful + EnthalpyCurve::fewest_points) {
      const std::size_t trusted = liquid.size() - doubtful;
      const double expected = enthalpy_on_line(std::span(liquid).first(trusted), point.temperature);
      if (expected - point.enthalpy > least_drop * units::boltzmann * point.temperature)
        return liquid.resize(std::max(trusted, given));
    }
    liquid.push_back(point);
  }
}

}  // namespace bornfit
