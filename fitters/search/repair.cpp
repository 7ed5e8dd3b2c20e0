#include "fitters/search/repair.hpp"

#include "fitters/objective/sampler.hpp"
#include "fitters/search/additions.hpp"
#include "fitters/search/fit_check.hpp"
#include "fitters/search/problem.hpp"
#include "fitters/search/stages.hpp"
#include "support/log.hpp"
#include "support/registry.hpp"

namespace bornfit {
namespace {

using Outcome = Checkpoint::Outcome;

/// The factors by which priors, and the mending of warnings and of faults, may raise the residual
/// of DFT data.
constexpr double price_of_priors = 1.02;
constexpr double price_of_warnings = 1.25;
constexpr double price_of_faults = 1.5;

bool is_prior(const Target& target) { return target.kind == Target::Kind::prior; }

bool has_samples(const Recipe& recipe) {
  return std::ranges::any_of(recipe.data,
                             [](const auto& data) { return data.second->sample_count() > 0; });
}

bool has_global_search(const Recipe& recipe) {
  return std::ranges::any_of(recipe.stages, [](const Stage& stage) {
    return std::ranges::any_of(stage.steps, [](const Step& step) {
      return Registry<MethodEntry>::find(step.method)->global;
    });
  });
}

Recipe with_priors_at(Recipe recipe, double strength) {
  for (Target& target : recipe.targets) target.weight *= is_prior(target) ? strength : 1;
  // Beside a recipe's own priors, and with no data to outweigh it, smoothness is one of them.
  if (recipe.repair.adds_priors || has_samples(recipe)) return recipe;
  for (auto& data : recipe.data) {
    if (auto weaker = data.second->weakened(strength)) data.second = std::move(weaker);
  }
  return recipe;
}

class Repair {
 public:
  Repair(const Recipe& recipe, const Checkpoint& searched, const FitControl& control, bool partial,
         Effort& effort)
      : given_(recipe),
        partial_(partial),
        effort_(effort),
        plan_(recipe.repair),
        control_(control),
        guarded_(recipe),
        state_(searched),
        check_(recipe) {}

  Repaired run() {
    std::vector<Outcome> alive = survivors(state_);
    first_residual_ = judge(alive.front()).residual;
    if (plan_.adds_priors) {
      settle_general_priors(alive);
    } else {
      weaken_listed_priors(alive.front());
    }
    mend(std::move(alive));
    while (can_restart() && worth_a_restart()) mend(search_afresh());
    fit_sampled_targets();

    const Outcome outcome = best_->state.settled;
    best_->state = state_;
    best_->state.settled = outcome;
    best_->checks = effort_.checks;
    best_->restarts = effort_.restarts;
    best_->spoilt_residual = spoilt_residual_;
    return *best_;
  }

 private:
  void note(const std::string& line) const {
    if (control_.on_note) control_.on_note(line);
  }

  static std::vector<Outcome> survivors(const Checkpoint& state) {
    std::vector<Outcome> alive{state.settled};
    std::ranges::copy_if(state.finalists, std::back_inserter(alive), [&](const Outcome& other) {
      return other.values != state.settled.values &&
             other.residual < 3 * state.settled.residual + 100;
    });
    return alive;
  }

  /// Runs a recipe's stages as a fit of their own, whose steps go into the history.
  Checkpoint run_stages(Recipe& recipe, Checkpoint start) {
    start.evaluations = state_.evaluations;
    const FitControl control{.threads = control_.threads,
                             .ranks = control_.ranks,
                             .interrupt = control_.interrupt,
                             .on_step =
                                 [&](const Checkpoint& now) {
                                   state_.history.push_back(now.history.back());
                                   state_.evaluations = now.evaluations;
                                   if (control_.on_step) control_.on_step(state_);
                                 },
                             .on_note = control_.on_note,
                             .resamples = false};
    run_with_repairs(recipe, start, control, effort_);
    return start;
  }

  /// Takes the outcomes downhill under the guards so far, and returns the survivors.
  std::vector<Outcome> polish(const std::vector<Outcome>& from, double strength, const char* name) {
    Recipe recipe = with_priors_at(guarded_, strength);
    recipe.stages = {plan_.polish};
    recipe.stages[0].name = name;
    Checkpoint start{.seed = state_.seed + state_.history.size(), .settled = from.front()};
    const Variables variables{plan_.polish.free, recipe.ties, from.front().values};
    for (const Outcome& outcome : from) {
      // One that differs in a parameter that is not free here cannot go on.
      const std::vector<double> x = variables.point_of(outcome.values);
      const auto close = [](double a, double b) {
        return std::abs(a - b) <= 1e-9 * (1 + std::abs(b));
      };
      if (start.candidates.empty() ||
          std::ranges::equal(variables.values_at(x), outcome.values, close))
        start.candidates.push_back(x);
    }
    return survivors(run_stages(recipe, std::move(start)));
  }

  /// All but what the check adds.
  Standing judge(const Outcome& outcome) const {
    const WarningCapture of_a_trial;
    std::vector<Target> targets = guarded_.targets;
    std::erase_if(targets, [](const Target& target) {
      return target.added || target.kind == Target::Kind::held_out || target.awaits_samples();
    });
    TargetBlock block(given_.potential.with_values(outcome.values), guarded_.crystals, targets);
    const std::vector<double>& computed = block.compute(outcome.values, true);
    Standing standing{.problems = block.failures().penalty > 0 ? 1U : 0U};
    for (std::size_t k = 0; k < targets.size(); ++k) {
      const Target& target = targets[k];
      if (is_prior(target)) {
        standing.surprises +=
            std::abs(computed[k] - target.value) > plan_.prior_limit * target.tolerance ? 1 : 0;
        continue;
      }
      if (!target.sampler) standing.residual += power<2>(target.residual(computed[k]));
      if (!target.met(computed[k]))
        ++(target.kind == Target::Kind::guard ? standing.problems : standing.misses);
    }
    ThreadPool pool(control_.threads);
    for (const auto& data : given_.data) {
      // A sampler's rows only restrain the fit.
      if (!data.second->structure().empty() || !data.second->has_begun()) continue;
      const std::unique_ptr<ResidualBlock> rows = data.second->make_block();
      std::vector<double> residuals(rows->size());
      rows->evaluate({.values = outcome.values, .residuals = residuals, .pool = &pool});
      standing.residual += dot(residuals, residuals);
    }
    if (has_samples(given_) && standing.residual > price_of_warnings * first_residual_)
      ++standing.misses;
    if (const double limit = plan_.polish.good_enough; limit > 0) {
      standing.too_high = !(standing.residual <= limit);
    } else {
      standing.spoilt = standing.residual > (has_samples(given_) ? price_of_faults * first_residual_
                                                                 : 3 * first_residual_ + 25);
    }
    return standing;
  }

  /// Lets the general priors move the candidates, and choose among them, as far as that costs the
  /// recipe nothing to speak of. Where there are only targets, the priors are then taken away.
  void settle_general_priors(std::vector<Outcome>& alive) {
    std::vector<NamedCrystal> crystals = given_.crystals;
    std::ranges::move(check_.crystals_of_data(), std::back_inserter(crystals));
    std::erase_if(crystals, [&](const NamedCrystal& named) { return !can_move(named); });
    strength_ = 0;
    if (!add_priors(guarded_, crystals, given_.potential.with_values(alive.front().values))) return;
    const bool sampled = has_samples(given_);
    const double allowed = (sampled ? price_of_priors : 1.001) * first_residual_ + 1e-9;
    std::vector<Outcome> moved = polish(alive, 1, "priors");
    if (sampled && judge(moved.front()).residual <= allowed) {
      strength_ = 1;
      alive = moved;
      return;
    }
    const double weaker = sampled ? 0.1 : 0;
    for (std::size_t k = 0; k < moved.size(); ++k) {
      const Outcome settled = polish({moved[k]}, weaker, "weaker priors").front();
      if (judge(settled).residual > allowed) continue;
      strength_ = weaker;
      priors_lead_ = !sampled;
      alive.assign(moved.begin() + k, moved.end());
      alive.front() = settled;
      return;
    }
  }

  /// Polishes under the guards so far, with the priors as they were found to be affordable.
  std::vector<Outcome> polish_again(std::vector<Outcome> alive) {
    if (!priors_lead_) {
      alive = polish(alive, strength_, "repair");
      if (!plan_.adds_priors) weaken_listed_priors(alive.front());
      return alive;
    }
    alive = polish(alive, 1, "priors");
    alive.front() = polish({alive.front()}, 0, "repair").front();
    return alive;
  }

  /// Weakens the recipe's own priors if that brings its targets within their tolerances.
  void weaken_listed_priors(Outcome& outcome) {
    if (std::ranges::none_of(guarded_.targets, is_prior)) return;
    const Standing first = judge(outcome);
    std::size_t fewest = first.misses;
    Outcome moved = outcome;
    for (double strength = strength_ / 5; fewest > 0 && strength > 1e-3; strength /= 5) {
      const double before = moved.residual;
      moved = polish({moved}, strength, "weaker priors").front();
      const Standing now = judge(moved);
      if (now.misses < fewest && now.problems <= first.problems) {
        fewest = now.misses;
        strength_ = strength;
        outcome = moved;
      }
      // Something else than the priors is in the way.
      if (moved.residual > 0.75 * before) return;
    }
  }

  /// Not if it has only elements whose parameters are fixed.
  bool can_move(const NamedCrystal& named) const {
    std::set<int> types;
    for (const std::string& element : named.crystal.primitive.elements)
      types.insert(given_.potential.type_of(element));
    return std::ranges::any_of(plan_.polish.free, [&](const FreeParameter& free) {
      return given_.potential.depends_on(free.index, types);
    });
  }

  bool wants_mending(const Finding& finding) const {
    return std::ranges::any_of(finding.remedies,
                               [&](const Remedy& remedy) {
                                 return !remedy.crystal || can_move(*remedy.crystal);
                               }) &&
           (finding.level == Finding::Level::fail || !finding.rules_out ||
            std::ranges::count(plan_.uses, *finding.rules_out) > 0);
  }

  void keep_if_best(const Outcome& outcome, const Standing& standing,
                    std::optional<Verdict> verdict) {
    if (best_ && !(standing < best_->standing)) return;
    best_ = {
        with_priors_at(guarded_, strength_), {.settled = outcome}, standing, std::move(verdict)};
  }

  /// The findings to mend now. Faults come first, and the tie lines last: they ask the most of a
  /// form.
  std::vector<Finding> most_urgent(const Verdict& verdict) const {
    const auto rank = [](const Finding& finding) {
      return finding.level == Finding::Level::fail
                 ? 0
                 : (finding.rules_out == Use::other_compositions ? 2 : 1);
    };
    std::vector<Finding> found;
    std::ranges::copy_if(verdict.findings, std::back_inserter(found),
                         [&](const Finding& finding) { return wants_mending(finding); });
    if (found.empty()) return found;
    const int first = rank(std::ranges::min(found, {}, rank));
    std::erase_if(found,
                  [&](const Finding& finding) { return rank(finding) > std::max(first, 1); });
    return found;
  }

  /// Checks the best of the candidates, guards them all against its faults, and goes on.
  void mend(std::vector<Outcome> alive) {
    if (!plan_.mends) return keep_if_best(alive.front(), judge(alive.front()), std::nullopt);
    std::set<std::string> guarded_against;
    for (int round = 0; !alive.empty(); ++round) {
      Standing standing = judge(alive.front());
      if (standing.spoilt)
        spoilt_residual_ = std::min(spoilt_residual_.value_or(INFINITY), standing.residual);
      // Even a clean check would not make this one the best, and more guards will not help it.
      if (best_ && best_->standing < standing) return;
      // With a restart to come, a fit that is too high is not worth its check.
      if (standing.too_high && can_restart()) {
        unchecked_.push_back(alive.front());
        return;
      }
      const Verdict verdict = check(alive.front());
      standing.faults = verdict.count(Finding::Level::fail);
      standing.warnings = std::ranges::count_if(verdict.findings, [&](const Finding& finding) {
        return finding.level == Finding::Level::warning && wants_mending(finding);
      });
      keep_if_best(alive.front(), standing, verdict);
      if (standing.sound() || round == plan_.rounds) return;

      const std::vector<Finding> faults = most_urgent(verdict);
      // A fault that is still there word for word has escaped its guard.
      const auto is_new = [&](const Finding& fault) {
        return guarded_against.insert(fault.subject + fault.reason).second;
      };
      if (std::ranges::count_if(faults, is_new) == 0) {
        if (faults.empty() && standing.problems == 0) return;
        alive.erase(alive.begin());
        if (!alive.empty()) alive = polish_again(std::move(alive));
        continue;
      }
      for (const Finding& fault : faults) {
        note(fmt::format("guarding {}: {}", fault.subject, fault.reason));
        add_guards(guarded_, fault);
      }
      alive = polish_again(std::move(alive));
    }
  }

  /// Has each sampler take samples with these parameters. True if any of them wants the fit to go
  /// on.
  bool update_samples(const Outcome& outcome) const {
    std::set<const Sampler*> updated;
    bool goes_on = false;
    for (const Target& target : given_.targets) {
      if (!target.sampler || !updated.insert(target.sampler.get()).second) continue;
      const SamplingControl control{state_.seed, control_.threads, control_.on_note};
      try {
        goes_on |= target.sampler->update(given_.potential.with_values(outcome.values), control);
      } catch (const CalculationError&) {
        // The signal that interrupts a fit ends its runs too.
        if (control_.interrupt == nullptr || !*control_.interrupt) throw;
        throw RepairStopped();
      }
    }
    return goes_on;
  }

  /// Samples and polishes in turn until the samplers are content, and mends what that broke.
  void fit_sampled_targets() {
    constexpr int most_mendings = 3;
    restarts_ = plan_.restarts;
    Outcome outcome = best_->state.settled;
    for (int mending = 0; update_samples(outcome) && mending < most_mendings; ++mending) {
      do {
        outcome = (priors_lead_ ? polish_again({outcome}) : polish({outcome}, strength_, "samples"))
                      .front();
      } while (update_samples(outcome));
      if (!plan_.adds_priors) weaken_listed_priors(outcome);
      best_.reset();
      mend({outcome});
      outcome = best_->state.settled;
    }
  }

  Verdict check(const Outcome& outcome) {
    ++effort_.checks;
    Verdict verdict = check_.run(given_.potential.with_values(outcome.values), control_.threads,
                                 control_.on_note);
    if (control_.interrupt != nullptr && *control_.interrupt) throw RepairStopped();
    if (partial_) {
      std::erase_if(verdict.findings, [&](const Finding& finding) {
        return crystal_for(given_, finding) == nullptr;
      });
    }
    return verdict;
  }

  bool can_restart() const {
    return plan_.mends && restarts_ < plan_.restarts && has_global_search(given_);
  }

  /// Not for a fault that no parameter can mend, such as a missing taper, nor for the tie lines.
  bool worth_a_restart() const {
    if (!best_ || best_->standing.problems > 0 || best_->standing.too_high) return true;
    const std::vector<Finding> left = most_urgent(*best_->verdict);
    return !left.empty() && left.front().rules_out != Use::other_compositions;
  }

  /// With other random numbers, and the guards so far.
  std::vector<Outcome> search_afresh() {
    constexpr std::uint64_t seeds_apart = 1'000'003;
    note(fmt::format("searching afresh ({} of {})", ++restarts_, plan_.restarts));
    if (!plan_.adds_priors) strength_ = 1;
    ++effort_.restarts;
    Recipe recipe = with_priors_at(guarded_, plan_.adds_priors ? 0 : 1);
    std::vector<Outcome> alive = survivors(run_stages(
        recipe,
        start_fit(given_, state_.seed + seeds_apart * (partial_ ? restarts_ : 1000 * restarts_))));
    adopt_additions(guarded_, recipe);
    if (priors_lead_) alive = polish_again(std::move(alive));
    if (!plan_.adds_priors) weaken_listed_priors(alive.front());
    if (can_restart()) return alive;
    // This is the last chance for an earlier search that was put aside.
    for (const Outcome& earlier : unchecked_) {
      if (judge(earlier) < judge(alive.front())) alive = {earlier};
    }
    return alive;
  }

  const Recipe& given_;
  bool partial_;
  Effort& effort_;
  const RepairPlan& plan_;
  const FitControl& control_;
  /// The recipe with its priors at full strength, and every guard so far.
  Recipe guarded_;
  Checkpoint state_;
  FitCheck check_;
  double first_residual_ = std::numeric_limits<double>::infinity();
  /// The factor on the priors' weights.
  double strength_ = 1;
  /// Whether each polish starts with the priors at full strength.
  bool priors_lead_ = false;
  std::vector<Outcome> unchecked_;
  std::optional<Repaired> best_;
  std::optional<double> spoilt_residual_;
  int restarts_ = 0;
};

}  // namespace

Repaired repair(const Recipe& recipe, const Checkpoint& searched, const FitControl& control,
                bool partial, Effort& effort) {
  return Repair(recipe, searched, control, partial, effort).run();
}

Verdict check_fit(const Recipe& recipe, const Potential& potential, const FitControl& control) {
  return FitCheck(recipe).run(potential, control.threads, control.on_note);
}

}  // namespace bornfit
