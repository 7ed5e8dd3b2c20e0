#pragma once

#include "fitters/search/fit_check.hpp"
#include "fitters/search/polish.hpp"
#include "fitters/search/repair.hpp"

namespace bornfit {

/// The check as a source: each fault that it finds becomes a guard. More guards do not always make
/// a better potential, so it also keeps the best that it has seen.
class CheckSource final : public Source {
 public:
  /// If `partial`, only the recipe's own crystals are fitted yet, and other findings are ignored.
  /// The references must outlive this.
  CheckSource(const FitCheck& check, const Ranking& ranking, const Polisher& polisher, bool partial)
      : check_(check), ranking_(ranking), polisher_(polisher), partial_(partial) {}

  /// Starts the count of rounds again, for other minima. If `may_restart`, a minimum whose residual
  /// is too high is put aside without its check.
  void begin(bool may_restart);
  Advice look(const Look& at, Recipe& recipe) override;

  /// Whether another search might end better. It will not for a fault that no parameter can mend,
  /// such as a missing taper, nor for the tie lines.
  bool wants_restart() const;

  /// The best outcome so far, which is `state.settled`. It lacks its verdict if the check was made
  /// in an earlier run, or on another rank.
  std::optional<Repaired> best;
  Minima put_aside;
  int checks = 0;
  /// The least residual of a minimum that was overconstrained.
  std::optional<double> given_up_residual;

 private:
  std::vector<Finding> findings_of(const Look& at, const Recipe& recipe,
                                   std::optional<Verdict>& verdict);
  Advice guard_against(const std::vector<Finding>& faults, const Look& at, Recipe& recipe);

  const FitCheck& check_;
  const Ranking& ranking_;
  const Polisher& polisher_;
  bool partial_;
  bool may_restart_ = false;
  int round_ = 0;
  std::vector<Finding> guarded_against_;
  /// The most urgent findings of `best`.
  std::vector<Finding> left_;
};

}  // namespace bornfit
