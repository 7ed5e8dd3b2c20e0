#include "workflows/simulate/dynamics/run.hpp"

#include <algorithm>
#include <cmath>

namespace bornfit {

long Run::steps() const {
  long sum = 0;
  for (const RunPhase& phase : phases) sum += steps_in(phase.time);
  return sum;
}

long Run::steps_in(double time) const { return std::max(1L, std::lround(time / time_step)); }

bool Run::shears() const {
  return std::ranges::any_of(phases, [](const RunPhase& phase) {
    return phase.barostat.freedom == Barostat::lengths_and_angles;
  });
}

void Run::hold(double time) {
  phases.push_back(
      {.time = time, .thermostat = phases.back().thermostat, .barostat = phases.back().barostat});
}

void Run::record_series(std::vector<Observable> observables, double time_per_row) {
  // A value every few steps is as good as all of them, and spares the computing of energies.
  const long length = steps_in(time_per_row);
  const long stride = length >= 10 ? 5 : 1;
  series = {steps(), (length + stride / 2) / stride * stride, stride, std::move(observables)};
}

Run::Frames& Run::record_frames(double interval) {
  return frames.emplace(Frames{steps(), steps_in(interval)});
}

}  // namespace bornfit
