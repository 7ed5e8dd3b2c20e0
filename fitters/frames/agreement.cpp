#include "fitters/frames/agreement.hpp"

#include <set>

#include "support/units.hpp"

namespace bornfit {
namespace {

/// Two frames, by their places in a list, with a cost for comparing them.
struct Match {
  double cost;
  std::size_t first, second;
};

/// The cheapest matches that share no frame, so that one faulty frame sways only one of them.
std::vector<Match> best_matches(std::vector<Match> matches, std::size_t most) {
  std::ranges::stable_sort(matches, {}, &Match::cost);
  std::vector<Match> chosen;
  std::set<std::size_t> taken;
  for (const Match& match : matches) {
    if (chosen.size() == most) break;
    if (taken.contains(match.first) || taken.contains(match.second)) continue;
    taken.insert({match.first, match.second});
    chosen.push_back(match);
  }
  return chosen;
}

/// Counts the frames whose forces are reversed, or far too large or small, beside a model's.
class ForceVotes {
 public:
  /// Small forces and small cells agree or disagree by chance, and get no vote.
  void add(const RoughModel::Prediction& prediction, double force_error) {
    std::vector<double> given, expected;
    for (const std::size_t k : telling_components(*prediction.frame)) {
      given.push_back(prediction.frame->forces[k / 3][k % 3]);
      expected.push_back(prediction.forces[k]);
    }
    const double squares = dot(expected, expected);
    if (given.size() < 12 ||
        squares < 4 * force_error * force_error * static_cast<double>(given.size()))
      return;
    ++count_;
    const double ratio = std::sqrt(dot(given, given) / squares);
    const double cosine = dot(given, expected) / (ratio * squares);
    if (cosine < -0.7) reversed_.push_back(-ratio);
    if (cosine > 0.7 && ratio > 4) too_large_.push_back(ratio);
    if (cosine > 0.7 && ratio < 0.25) too_small_.push_back(ratio);
  }

  /// The factor of a fault that at least so many votes, and this share of all, are for.
  std::optional<double> fault(std::size_t least, double share) const {
    for (const std::vector<double>* factors : {&reversed_, &too_large_, &too_small_}) {
      if (factors->size() >= least && static_cast<double>(factors->size()) >= share * count_)
        return median_of(*factors);
    }
    return std::nullopt;
  }

 private:
  std::vector<double> reversed_, too_large_, too_small_;
  double count_ = 0;
};

/// When a factor from a model's values to the given ones counts as a fault.
struct FactorLimits {
  /// A rough model may itself be out by any factor between these.
  double least, most;
  double standard_errors;
  /// No error of the model explains a factor beyond this.
  double absurd = INFINITY;
};

/// The factor from the expected values to the given ones, if it is a fault.
std::optional<double> wrong_factor(std::vector<Observation> observations,
                                   const FactorLimits& limits) {
  // The further a frame is from the bulk of them, the less the model's form can be trusted there.
  std::vector<double> centre, coordinates(observations.size());
  for (std::size_t axis = 0; axis < observations[0].point.size(); ++axis) {
    for (std::size_t k = 0; k < observations.size(); ++k)
      coordinates[k] = observations[k].point[axis];
    centre.push_back(median_of(coordinates));
  }
  for (Observation& one : observations) one.noise = 0.02 * distance_between(one.point, centre);
  double factor = 1, error = 0, scale = 1;
  // The model's uncertainty is out by the same factor as the model, which biases the estimate. So
  // both are scaled by it, and the fit is repeated.
  for (int round = 0; round < 5; ++round) {
    const double step = std::max(std::abs(factor) / scale, 0.1);
    scale *= step;
    for (Observation& one : observations) {
      one.extra = one.expected *= step;
      one.noise *= step;
      for (double& coordinate : one.point) coordinate *= step;
    }
    const Correction fit(observations);
    factor = scale * (1 + fit.extra());
    if (!(factor < limits.least || factor > limits.most)) return std::nullopt;
    // Slopes far above one mean that the model cannot follow these frames.
    const auto slopes = fit.slopes().first(observations[0].point.size());
    const double own = scale * std::max(0.1, fit.extra_error()) *
                       std::max(1.0, std::sqrt(dot(slopes, slopes)) / 4);
    if (round == 0 || std::abs(factor) < limits.absurd)
      error = std::abs(factor) > 1 ? own : std::max(error, own);
  }
  // Chance seldom gives exactly the opposite, so that takes less evidence.
  const double needed = std::abs(factor + 1) < 0.15 ? 1.25 : limits.standard_errors;
  return std::abs(factor - 1) > needed * error ? std::optional(factor) : std::nullopt;
}

/// For labels that are `factor` times what they should be. Empty if only their sign is wrong.
std::string size_fault(double factor) {
  const double size = std::abs(factor), times = std::max(size, 1 / size);
  if (factor < 0 && times < 1.7) return "";
  return fmt::format("{}are about {:.{}f} times too {}", factor < 0 ? ", and " : "", times,
                     times < 10 ? 1 : 0, size > 1 ? "large" : "small");
}

/// For forces that are `factor` times what they should be.
std::string force_fault(double factor) {
  constexpr double hartree = 2 * units::rydberg;
  constexpr double kcal = 4.184 / units::kilojoule_per_mole;
  constexpr std::array<std::pair<double, const char*>, 7> causes{
      {{units::bohr / hartree, "forces in hartree/bohr"},
       {units::bohr / units::rydberg, "forces in Ry/bohr or hartree/Å, or energies in kcal/mol"},
       {units::bohr, "forces in eV/bohr, or all labels in atomic units"},
       {units::rydberg, "energies in Ry"},
       {hartree, "energies in hartree"},
       {1 / kcal, "forces in kcal/mol/Å"},
       {units::kilojoule_per_mole, "forces in kJ/mol/Å"}}};
  const double size = std::abs(factor);
  const std::string text =
      (factor < 0 ? "have the opposite sign, as gradients would" : "") + size_fault(factor);
  std::vector<std::string> likely;
  for (const auto& [expected, cause] : causes) {
    if (std::abs(std::log(size / expected)) < 0.3) likely.emplace_back(cause);
  }
  if (size > 1.7) likely.emplace_back("energies per atom");
  return likely.empty() ? text : fmt::format("{}, as with {}", text, join(likely, ", or "));
}

[[noreturn]] void refuse_forces(const std::string& place, const char* standard, double factor) {
  throw InputError(
      "{}: against {}, the forces {}. Give forces (−∂E/∂x) in eV/Å and the energy of the whole "
      "cell in eV, or declare others in extended XYZ, as in force-unit=hartree/bohr. {}",
      place, standard, force_fault(factor), unless_right);
}

/// To a rough model a thick slab looks much like the bulk, but it misjudges the surface.
bool have_like_densities(const Configuration& a, const Configuration& b) {
  const auto density = [](const Structure& structure) {
    return structure.fully_periodic() ? static_cast<double>(structure.size()) / structure.volume()
                                      : 0;
  };
  const double first = density(a.structure), second = density(b.structure);
  return std::abs(first - second) <= 0.1 * (first + second);
}

/// Refuses the frames whose `extra` is one if they lie higher or lower than the others. A rough
/// model errs by more, the less alike the two kinds are, so the limit grows with the distance
/// between their closest pairs.
void check_offset(const std::string& name, std::span<const Observation> sample,
                  const Correction& without_offset) {
  std::vector<Match> matches;
  for (std::size_t a = 0; a < sample.size(); ++a) {
    for (std::size_t b = 0; sample[a].extra == 1 && b < sample.size(); ++b) {
      if (sample[b].extra == 0 && have_like_densities(*sample[a].frame, *sample[b].frame))
        matches.push_back({distance_between(sample[a].point, sample[b].point), a, b});
    }
  }
  matches = best_matches(std::move(matches), 5);
  if (matches.size() < 3) return;
  const auto usual_step = [&](const Correction& fit) {
    std::vector<double> steps;
    for (const Match& match : matches)
      steps.push_back(fit.residual(sample[match.first]) - fit.residual(sample[match.second]));
    return median_of(steps);
  };
  // A step that the model can follow without an offset may well be physical.
  const double unexplained = usual_step(without_offset);
  if (std::abs(unexplained) < 0.015) return;
  const Correction fit(sample);
  const double limit =
      0.02 + 4 * fit.extra_error() + 2 * fit.scatter() + 0.35 * matches[matches.size() / 2].cost;
  const double sign = fit.extra() > 0 ? 1 : -1;
  if (!(std::min({sign * fit.extra(), sign * usual_step(fit), 2 * sign * unexplained}) > limit))
    return;
  // Another zero shifts every frame alike, whereas a model that fails errs by more and more.
  const auto agreeing = std::ranges::count_if(matches, [&](const Match& match) {
    const double step = fit.residual(sample[match.first]) - fit.residual(sample[match.second]);
    return std::abs(step - fit.extra()) <= 0.3 * std::abs(fit.extra()) + 2 * fit.scatter();
  });
  if (agreeing < 3) return;
  throw InputError(
      R"({}: the energies lie {:.3f} eV/atom {} than those of like frames elsewhere, as {} does beside {}, so they have another zero: from other settings or pseudopotentials, say. Compute them alike, or shift them by {:.3f} with "energy_shifts" under "configurations". {})",
      name, std::abs(fit.extra()), sign > 0 ? "higher" : "lower",
      sample[matches[0].first].frame->place, sample[matches[0].second].frame->place, -fit.extra(),
      unless_right);
}

}  // namespace

void check_forces_against_energies(const std::string& name, std::vector<Observation> energies) {
  if (energies.size() < 4) return;
  const std::optional<double> factor = wrong_factor(std::move(energies), {0.6, 1.6, 2.5});
  if (factor && std::abs(*factor) < 1e-4) {
    throw InputError("{}: frames that differ have the same energy; remove the placeholders. {}",
                     name, unless_right);
  }
  if (factor) refuse_forces(name, "the energies", 1 / *factor);
}

void check_forces(std::span<const SetPart> parts, const RoughModel& model) {
  for (const SetPart& part : parts.subspan(1)) {
    ForceVotes votes;
    for (const Configuration* frame : spread_over(part.forces, 6)) {
      if (!model.covers(*frame) || typical_force(*frame) == 0) continue;
      const RoughModel::Prediction prediction = model.predict(*frame, true);
      if (model.interpolates(prediction)) votes.add(prediction, model.force_error());
    }
    if (const auto factor = votes.fault(part.forces.size() == 1 && part.is_file ? 1 : 2, 1))
      refuse_forces(part.name, "those of the other frames", *factor);
  }
  // Files that were joined into one leave no mark of where each began.
  ForceVotes votes;
  std::string example;
  for (const RoughModel::Prediction& prediction : model.fitted()) {
    votes.add(prediction, model.force_error());
    if (example.empty() && votes.fault(1, 0)) example = prediction.frame->place;
  }
  if (const auto factor = votes.fault(3, 0.1))
    refuse_forces(example + " and other frames", "those of the rest", *factor);
}

std::string stress_fault(const SetPart& part, const RoughModel* model) {
  if (part.stresses.empty()) return "";
  std::vector<double> sizes;
  std::vector<Observation> observations;
  for (const Configuration* frame : spread_over(part.stresses, 20)) {
    sizes.push_back(std::sqrt(dot(*frame->stress, *frame->stress)));
    if (model != nullptr && model->covers(*frame)) observe_stress(*model, *frame, observations);
  }
  // Components that symmetry makes zero would pass for a perfect fit.
  std::erase_if(observations, [](const Observation& one) { return std::abs(one.expected) < 1e-3; });
  std::string fault;
  if (const auto factor =
          observations.size() < 12 ? std::nullopt : wrong_factor(observations, {0.07, 4, 3, 8})) {
    fault = (*factor < 0 ? "run against the forces, so their sign is probably the opposite" : "") +
            size_fault(*factor);
    if (std::ranges::max(sizes) == 0) fault = "are all zero, so they are placeholders";
  } else if (median_of(sizes) > 1e4) {
    fault = fmt::format("of about {:.3g} GPa must be in another unit", median_of(sizes));
  }
  return fault;
}

void check_energy_zeros(std::span<const SetPart> parts, std::vector<Observation> sample) {
  const Correction without_offset(sample);
  // The smallest part first, since it is the likelier to be the odd one.
  for (std::size_t k = parts.size(); --k > 0;) {
    const std::set<const Configuration*> members(parts[k].energies.begin(),
                                                 parts[k].energies.end());
    for (Observation& frame : sample) frame.extra = members.contains(frame.frame) ? 1 : 0;
    check_offset(parts[k].name, sample, without_offset);
  }
  // Where files were joined into one, the residuals step from one level to another.
  std::vector<double> sums{0};
  for (const Observation& frame : sample)
    sums.push_back(sums.back() + std::clamp(without_offset.residual(frame), -0.1, 0.1));
  const auto departure = [&](std::size_t k) {
    return std::abs(sums[k] -
                    sums.back() * static_cast<double>(k) / static_cast<double>(sample.size()));
  };
  std::size_t step = 0;
  for (std::size_t k = 0; k < sample.size(); ++k) step = departure(k) > departure(step) ? k : step;
  for (std::size_t k = 0; k < sample.size(); ++k) sample[k].extra = k >= step ? 1 : 0;
  check_offset(fmt::format("the frames from about {} on", sample[step].frame->place), sample,
               without_offset);
}

}  // namespace bornfit
