#include "lib/analysis/check_finding.hpp"

#include "lib/analysis/check.hpp"

namespace bornfit {

std::string reason_of(const Finding& finding) { return finding.reason; }

bool same_fault(const Finding& first, const Finding& second) {
  return first.subject == second.subject && first.reason == second.reason;
}

Finding anneal_finding(const Verdict::Examined& crystal, double kelvin, bool survived,
                       const std::string& outcome) {
  using Level = Finding::Level;
  return {"anneal", crystal.name,
          survived ? Level::pass : (crystal.advisory ? Level::warning : Level::fail),
          fmt::format("at {:g} K, {}", kelvin, outcome)};
}

std::vector<Structure> rival_structures(const Verdict& verdict) {
  std::vector<Structure> rivals;
  for (const Finding& finding : verdict.findings)
    rivals.insert(rivals.end(), finding.rivals.begin(), finding.rivals.end());
  return rivals;
}

}  // namespace bornfit
