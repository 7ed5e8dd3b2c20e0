#include "workflows/simulate/thermodynamics/cooling.hpp"

#include "structures/builders/samples.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// The mean square of the atoms' moves from one frame to another, Å², apart from the cell's change.
double mean_square_move(const Structure& from, const Structure& to) {
  const Mat3 back = inverse(to.cell) * from.cell;
  const auto atoms = static_cast<double>(from.size());
  Vec3 drift;
  double sum = 0;
  for (std::size_t atom = 0; atom < from.size(); ++atom) {
    const Vec3 move = to.positions[atom] * back - from.positions[atom];
    drift += move / atoms;
    sum += dot(move, move) / atoms;
  }
  return sum - dot(drift, drift);
}

/// The enthalpy at a temperature, by the straight line through these points.
double enthalpy_on_line(std::span<const EnthalpyPoint> points, double kelvin) {
  std::vector<double> temperatures;
  std::vector<double> enthalpies;
  for (const EnthalpyPoint& point : points) {
    temperatures.push_back(point.temperature);
    enthalpies.push_back(point.enthalpy);
  }
  return block_means(enthalpies, 1)[0] +
         fitted_slope(temperatures, enthalpies).value * (kelvin - block_means(temperatures, 1)[0]);
}

}  // namespace

void Cooling::add_to(Run& run, const char* barostat) const {
  run.add("unfix move\nfix move all npt temp {:g} {:g} 0.1 {} 0 0 1", from, to, barostat);
  record_series(run, {"temp", "pe/atoms"}, time, static_cast<long>(points));
}

std::vector<EnthalpyPoint> Cooling::read(const std::filesystem::path& folder,
                                         const Run& run) const {
  const auto series = read_series(folder, run, 2);
  std::vector<EnthalpyPoint> result;
  for (std::size_t row = 0; row < std::min(points, series[0].size()); ++row)
    result.push_back({series[0][row], series[1][row]});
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
