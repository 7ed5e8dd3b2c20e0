#include "lib/properties/defects/migration.hpp"

#include "lib/properties/defects/saddle.hpp"
#include "structures/crystal/lattice.hpp"

namespace bornfit {
namespace {

/// An even number, so that no step is at the midpoint, where symmetry may hide a dip.
constexpr int steps_of_a_jump = 12;
/// The steps only show where the humps are, so their forces may be this large, eV/Å.
constexpr double step_force = 2e-3;
/// A hump this far below the highest is no rival to it, and two this close are mirror images, eV.
constexpr double minor_hump = 0.1, same_hump = 5e-4;

}  // namespace

JumpPath::JumpPath(Material& material, const Jump& jump, DefectCell& vacancy, bool nudge)
    : JumpPath(material, jump, make_jump_cell(material.crystal, vacancy.rows(), jump), vacancy,
               nudge) {}

JumpPath::JumpPath(Material& material, const Jump& jump, const JumpCell& cell, DefectCell& vacancy,
                   bool nudge)
    : material_(&material),
      vacancy_(&vacancy),
      way_(-jump.bond),
      swapped_(cell.swapped),
      nudge_(nudge),
      system_(material.bulk.model().potential(), cell.structure,
              {.name = fmt::format("the jump of {} into a vacancy in {}",
                                   cell.structure.elements.back(), material.name),
               .freedom = {},
               .options = {.pressure = material.bulk.pressure()},
               .parent = &material.bulk,
               .parent_atoms = cell.primitive_atom,
               .symmetry = nudge ? no_symmetry(cell.structure) : cell.symmetry}),
      free_(system_.model().symmetric_coordinates({.atoms = true})) {
  const Mat3 across = Mat3::identity() - (1 / dot(way_, way_)) * outer(way_, way_);
  Freedom freedom{.atoms = true, .pin_translations = false};
  for (const bool anchor : cell.anchors)
    freedom.projectors.push_back(anchor ? across : Mat3::identity());
  freedom.projectors.back() = across;
  drawn_ = system_.model().symmetric_coordinates(freedom);
}

JumpPath::Point JumpPath::point_at(const Trial<double>& trial, const State<double>& state) {
  State<double> start;
  system_.place_at_start(trial, start);
  Vec3 drift;
  for (std::size_t atom = 0; atom + 1 < state.positions.size(); ++atom)
    drift += state.positions[atom] - start.positions[atom];
  const Vec3 moved = state.positions.back() - start.positions.back() -
                     drift / static_cast<double>(state.positions.size() - 1);
  const Vec3 way = way_ * material_->bulk.deformation(trial);
  return {0.5 + dot(moved, way) / dot(way, way),
          system_.stationary_enthalpy(trial, state) - vacancy_->lowest(trial).enthalpy(trial),
          state};
}

State<double> JumpPath::first_state(const Trial<double>& trial) {
  RelaxedStructure& vacancy = vacancy_->lowest(trial);
  State<double> state = vacancy.state(trial);
  const auto reorder = [&](auto& by_atom) {
    if (!by_atom.empty()) std::swap(by_atom[swapped_], by_atom.back());
  };
  reorder(state.positions);
  reorder(state.charges);
  reorder(state.shell_offsets);
  reorder(state.radius_changes);
  // The atom may have been listed at another of its images.
  State<double> middle;
  system_.place_at_start(trial, middle);
  Vec3& atom = state.positions.back();
  const Mat3 reduced = reducing_rows(state.cell) * state.cell;
  atom -= rounded((atom - middle.positions.back()) * inverse(reduced)) * reduced;
  return state;
}

std::vector<JumpPath::Point> JumpPath::draw_along(const Trial<double>& trial) {
  State<double> state = first_state(trial);
  std::vector<Point> steps{point_at(trial, state)};
  // An atom that has relaxed into the vacancy will stop as far short of its end.
  const double span = std::max(1 - 2 * steps.front().share, 0.2);
  const Vec3 stride = (span / steps_of_a_jump) * (way_ * material_->bulk.deformation(trial));
  for (int step = 0; step < steps_of_a_jump; ++step) {
    state.positions.back() += (step == 0 ? 0.5 : 1) * stride;
    if (nudge_) {
      // Sideways, since each step may have settled back on the line.
      const Vec3 aside = cross(way_, Vec3{0.31, -0.57, 0.76});
      state.positions.back() += (0.1 / norm(aside)) * aside;
    }
    const RelaxSummary summary =
        relaxer_.relax(system_.model(), trial.values, state, drawn_,
                       {.most_newton_coordinates = 0, .force_tolerance = step_force});
    if (!summary.converged()) return {};
    steps.push_back(point_at(trial, state));
  }
  return steps;
}

std::optional<JumpPath::Point> JumpPath::highest_saddle(const Trial<double>& trial,
                                                        const std::vector<Point>& steps) {
  if (steps.empty()) return std::nullopt;
  const double top = std::ranges::max_element(steps, {}, &Point::energy)->energy;
  std::optional<Point> highest;
  double last_climbed = NAN;
  for (std::size_t k = 1; k < steps.size(); ++k) {
    const double energy = steps[k].energy;
    const bool hump =
        energy >= steps[k - 1].energy && (k + 1 == steps.size() || energy >= steps[k + 1].energy);
    if (!hump || energy < top - minor_hump || std::abs(energy - last_climbed) < same_hump) continue;
    State<double> state = steps[k].state;
    if (!climb_to_saddle(system_.model(), trial.values, state, free_, state.positions.size() - 1,
                         way_)) {
      return std::nullopt;
    }
    last_climbed = energy;
    Point saddle = point_at(trial, state);
    if (!highest || saddle.energy > highest->energy) highest = std::move(saddle);
  }
  return highest;
}

const JumpPath::Found& JumpPath::found(const Trial<double>& trial) {
  return found_.get(trial, [&](Found& result) {
    result.steps = draw_along(trial);
    result.saddle = highest_saddle(trial, result.steps);
    if (!result.saddle) trial.failures->add(1, system_.name(), "has no saddle that could be found");
  });
}

template <class T>
T JumpPath::barrier(const Trial<T>& trial) {
  const T start = vacancy_->lowest(trial.plain()).enthalpy(trial);
  if (trial.relaxed) {
    if (const std::optional<Point>& saddle = found(trial.plain()).saddle)
      return system_.stationary_enthalpy(trial, saddle->state) - start;
  }
  return system_.enthalpy(trial) - start;
}

template double JumpPath::barrier(const Trial<double>&);
template Dual JumpPath::barrier(const Trial<Dual>&);

}  // namespace bornfit
