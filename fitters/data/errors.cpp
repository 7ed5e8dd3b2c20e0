// How far a potential's energies, forces and stresses are from those given.

#include "fitters/data/training.hpp"
#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

/// Given numbers beside the potential's.
struct Comparison {
  std::vector<double> given, fitted;

  void add(double aim, double value) {
    given.push_back(aim);
    fitted.push_back(value);
  }

  double rmse() const {
    double squares = 0;
    for (std::size_t k = 0; k < given.size(); ++k) squares += power<2>(fitted[k] - given[k]);
    return std::sqrt(squares / static_cast<double>(given.size()));
  }

  double mae() const {
    double sizes = 0;
    for (std::size_t k = 0; k < given.size(); ++k) sizes += std::abs(fitted[k] - given[k]);
    return sizes / static_cast<double>(given.size());
  }

  /// Few enough for a plot: an even selection, and the worst, which it would be wrong to hide.
  Comparison parity() const {
    constexpr std::size_t most = 1200;
    constexpr std::size_t worst = 30;
    std::vector<double> misses;
    for (std::size_t k = 0; k < given.size(); ++k) {
      misses.push_back(std::isnan(fitted[k]) ? 0 : std::abs(fitted[k] - given[k]));
    }
    std::vector<double> sorted = misses;
    std::sort(sorted.rbegin(), sorted.rend());
    const double limit = sorted[std::min(worst, sorted.size() - 1)];
    // A stride that 2 and 3 do not divide takes every component in turn.
    std::size_t stride = 1 + given.size() / most;
    while (stride % 2 == 0 || stride % 3 == 0) ++stride;
    Comparison chosen;
    const auto rounded = [](double x) { return std::round(x * 1e5) / 1e5; };
    for (std::size_t k = 0; k < given.size(); ++k) {
      if (!std::isfinite(fitted[k]) || (k % stride != 0 && misses[k] <= limit)) continue;
      chosen.add(rounded(given[k]), rounded(fitted[k]));
    }
    return chosen;
  }

  double correlation() const {
    return dot(given, fitted) / std::sqrt(dot(given, given) * dot(fitted, fitted));
  }
};

struct Tally {
  std::size_t configurations = 0;
  Comparison energy, force, stress;

  void add(const Configuration& given, std::span<const double> rows, double offset) {
    ++configurations;
    auto row = rows.begin() + 1;
    const auto atoms = static_cast<double>(given.structure.size());
    if (given.energy) energy.add(*given.energy / atoms, rows[0] + offset / atoms);
    for (std::size_t k = 0; k < 3 * given.forces.size(); ++k, ++row) {
      if (is_known(given, k / 3, k % 3)) force.add(given.forces[k / 3][k % 3], *row);
    }
    for (std::size_t v = 0; given.stress && v < 6; ++v) stress.add((*given.stress)[v], *row++);
  }

  Json summary() const {
    Json result = {{"configurations", configurations}};
    for (const auto& [name, part] :
         {std::pair{"energy", &energy}, {"force", &force}, {"stress", &stress}}) {
      if (part->given.empty()) continue;
      result[name] = {{"count", part->given.size()}, {"rmse", part->rmse()}, {"mae", part->mae()}};
    }
    return result;
  }

  std::string line(const std::string& name) const {
    const auto cell = [](const Comparison& part, double factor, int digits) -> std::string {
      return part.given.empty() ? "" : fmt::format("{:.{}f}", part.rmse() * factor, digits);
    };
    std::string text = fmt::format("  {:<22} {:>7} {:>11} {:>9} {:>9}", name, configurations,
                                   cell(energy, 1000, 1), cell(force, 1, 4), cell(stress, 1, 3));
    return text.erase(text.find_last_not_of(' ') + 1) + "\n";
  }
};

struct SetErrors {
  Tally all;
  /// Empty unless there are several.
  std::map<std::string, Tally> groups;
};

SetErrors assess(const std::shared_ptr<const Snapshots>& set, const Potential& potential,
                 std::span<const double> offsets, ThreadPool& pool) {
  std::vector<Rows> rows;
  std::size_t size = 0;
  for (const Configuration& given : set->configurations) {
    rows.push_back({rows.size(), size, 3 * given.forces.size(), given.stress.has_value()});
    size += rows.back().size();
  }
  std::vector<double> values(size);
  const SnapshotRequest request{potential.values(), values};
  // A kernel keeps the neighbour lists of all its configurations, so each gets only so many.
  constexpr std::size_t batch = 128;
  for (std::size_t first = 0; first < rows.size(); first += batch) {
    const auto some =
        std::span(set->configurations).subspan(first, std::min(batch, rows.size() - first));
    const auto kernel = general_snapshot_kernels(
        std::make_shared<Snapshots>(set->potential, std::vector(some.begin(), some.end())),
        potential)();
    kernel->prepare(request, pool.size());
    pool.for_each(some.size(), [&](std::size_t index, std::size_t worker) {
      Rows own = rows[first + index];
      own.configuration = index;
      if (kernel->add(own, request, worker) == 0) return;
      std::fill_n(&values[own.first], own.size(), std::numeric_limits<double>::quiet_NaN());
    });
  }

  Tally all;
  std::map<std::string, Tally> groups;
  for (const Rows& own : rows) {
    const Configuration& given = set->configurations[own.configuration];
    double offset = 0;
    for (const int type : set->types[own.configuration]) offset += offsets[type];
    for (Tally* tally : {&all, &groups[given.group.empty() ? "(none)" : given.group]}) {
      tally->add(given, std::span(values).subspan(own.first, own.size()), offset);
    }
  }
  if (all.stress.correlation() < -0.3) {
    warn(fmt::format(
        R"({}: the fitted stresses run against the given ones (correlation {:.2f}), so their sign )"
        R"(is probably the opposite of what was assumed; see "stress_unit" and "keys")",
        set->configurations.front().place, all.stress.correlation()));
  }
  if (groups.size() == 1) groups.clear();
  return {all, groups};
}

}  // namespace

Presentation report_errors(const Training& training, const Potential& potential,
                           std::span<const double> offsets, ThreadPool& pool) {
  Presentation report;
  std::vector<std::string> listed;
  for (std::size_t type = 0; type < offsets.size(); ++type) {
    report.data["offsets"][potential.elements()[type]] = offsets[type];
    listed.push_back(fmt::format("{} {:.4f}", potential.elements()[type], offsets[type]));
  }
  report.text =
      fmt::format("{:<24}{:>8}{:>12}{:>10}{:>10}\n{:>44}{:>10}{:>10}\n", "Root-mean-square errors",
                  "Frames", "Energy", "Force", "Stress", "meV/atom", "eV/Å", "GPa");
  std::vector<std::pair<std::string, Tally>> sets;
  for (const auto& [name, set] : {std::pair{"train", training.train}, {"test", training.test}}) {
    if (!set) continue;
    const SetErrors errors = assess(set, potential, offsets, pool);
    sets.emplace_back(name, errors.all);
    report.data[name] = errors.all.summary();
    report.data[name]["groups"] = Json::object();
    report.text += errors.all.line(name);
    for (const auto& [group, tally] : errors.groups) {
      report.data[name]["groups"][group] = tally.summary();
      report.text += tally.line("  " + group);
    }
  }
  report.text += fmt::format("Energy offsets, eV per atom: {}\n", join(listed));

  Table& table = report.tables.emplace_back(
      Table{"Configurations", {"Set", "Quantity", "Count", "RMS error", "Mean error"}, 2});
  for (const auto& [key, title, member] :
       {std::tuple{"energy", "Energies (eV/atom)", &Tally::energy},
        {"force", "Forces (eV/Å)", &Tally::force},
        {"stress", "Stresses (GPa)", &Tally::stress}}) {
    Plot& plot = report.plots.emplace_back(Plot{title, "Given", "Fitted", {}, false, true});
    for (const auto& [name, tally] : sets) {
      const Comparison& part = tally.*member;
      if (part.given.empty()) continue;
      const Comparison shown = part.parity();
      report.data[name][key]["parity"] = {{"given", shown.given}, {"fitted", shown.fitted}};
      table.add({name, title, std::to_string(part.given.size()), format_number(part.rmse(), 4),
                 format_number(part.mae(), 4)});
      plot.series.push_back({name, shown.given, shown.fitted, {}, true});
    }
  }
  return report;
}

}  // namespace bornfit
