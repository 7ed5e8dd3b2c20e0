#include "workflows/assess/select.hpp"

#include <nlohmann/json.hpp>
#include <numeric>

#include "lib/analysis/committee.hpp"
#include "structures/io/lammps_dump.hpp"
#include "structures/io/load.hpp"
#include "structures/io/xyz.hpp"
#include "support/io/files.hpp"
#include "support/io/table.hpp"
#include "support/log.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

/// A run that blew up or was stopped ends in a broken frame, and those before it are the ones
/// wanted.
std::vector<Structure> read_dump(TextReader reader, const std::vector<std::string>& types) {
  std::vector<Structure> frames;
  try {
    while (!reader.at_end()) {
      Structure frame = read_dump_frame(reader, types).structure;
      validate(frame, reader.place());
      frames.push_back(std::move(frame));
    }
  } catch (const InputError& error) {
    if (frames.empty()) throw;
    warn(
        fmt::format("frame {} and any after it are left out: {}", frames.size() + 1, error.what()));
  }
  return frames;
}

/// "PATH:Fe,Al" names numbered atom types. Otherwise those of a dump are the potential's elements,
/// as in its exports.
std::vector<Structure> read_trajectory(const std::string& argument, const Potential& potential) {
  std::vector<std::string> types;
  std::string path = argument;
  if (const std::size_t colon = path.rfind(':'); colon != std::string::npos && !is_file(path)) {
    types = parse_elements(path.substr(colon + 1), argument);
    path.erase(colon);
  }
  const std::string text = read_text(path);
  if (trim(text).starts_with("ITEM:"))
    return read_dump({text, path}, types.empty() ? potential.elements() : types);
  std::vector<Structure> frames;
  for (XyzFrame& frame : parse_xyz(text, path, types)) frames.push_back(std::move(frame.structure));
  return frames;
}

std::size_t most_uncertain_atom(const SelectJob::Pick& pick) {
  return std::ranges::max_element(pick.uncertainties) - pick.uncertainties.begin();
}

std::string to_xyz(const SelectJob::Result& result) {
  std::string text;
  for (const SelectJob::Pick& pick : result.picks) {
    text += to_xyz(XyzFrame{pick.structure,
                            {{"frame", std::to_string(pick.frame)}},
                            {{"uncertainty", 'R', 1, pick.uncertainties}}});
  }
  return text;
}

}  // namespace

void SelectJob::declare(Options& options) {
  options.require("TRAJECTORY", &trajectory, "Extended XYZ, or a LAMMPS dump");
  options.allow("--count", &count, "How many frames to pick", 1, 1e6);
  options.allow("--apart", &apart, "The fewest frames between two picks", 1, 1e9);
  options.allow("--limit", &limit, "Pass over frames more uncertain than this, in eV/Å", 0, 1e300);
  options.allow_threads(&threads);
  options.allow("--out", &out, "Write the frames to this extended XYZ file");
}

SelectJob::Result SelectJob::run(const Potential& potential) const {
  const Committee committee = Committee::required(potential);
  const std::vector<Structure> frames = read_trajectory(trajectory, potential);
  std::vector<std::vector<double>> by_atom(frames.size());
  Result result{std::vector<double>(frames.size())};
  ThreadPool(threads).for_each(frames.size(), [&](std::size_t k, std::size_t /*worker*/) {
    by_atom[k] = committee.force_uncertainties(frames[k], 1);
    result.uncertainties[k] = std::ranges::max(by_atom[k]);
  });

  std::vector<long> order(frames.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](long k) { return result.uncertainties[k]; });
  // Neighbouring frames of a run are nearly the same, and would teach the same thing.
  const long gap = apart > 0 ? apart : std::ssize(frames) / (4L * count);
  for (const long k : order) {
    const auto is_near = [&](const Pick& pick) {
      return std::abs(static_cast<long>(pick.frame) - 1 - k) < gap;
    };
    if (std::ssize(result.picks) == count) break;
    if (result.uncertainties[k] > limit || std::ranges::any_of(result.picks, is_near)) continue;
    result.picks.push_back({static_cast<std::size_t>(k) + 1, frames[k], by_atom[k]});
  }
  if (!out.empty()) write_text(out, to_xyz(result));
  return result;
}

Json to_json(const SelectJob::Result& result) {
  Json picks = Json::array();
  for (const SelectJob::Pick& pick : result.picks) {
    picks.push_back({{"frame", pick.frame},
                     {"atom", most_uncertain_atom(pick) + 1},
                     {"uncertainty", result.uncertainties[pick.frame - 1]}});
  }
  return {{"format_version", 1}, {"picks", picks}, {"uncertainties", result.uncertainties}};
}

std::string to_text(const SelectJob::Result& result) {
  Table table{"Frames to compute, by their most uncertain atoms",
              {"Frame", "Atom", "Uncertainty (eV/Å)"},
              0};
  for (const SelectJob::Pick& pick : result.picks) {
    table.add({std::to_string(pick.frame), std::to_string(most_uncertain_atom(pick) + 1),
               format_number(result.uncertainties[pick.frame - 1], 3)});
  }
  std::vector<double> sorted = result.uncertainties;
  std::ranges::sort(sorted);
  return to_text(table) + fmt::format("Picked {} of {} frames. The median frame has {:.3g} eV/Å.\n",
                                      result.picks.size(), sorted.size(),
                                      sorted[sorted.size() / 2]);
}

}  // namespace bornfit
