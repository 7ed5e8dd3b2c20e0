// `select`: the frames of a trajectory that are most worth computing by DFT (docs/ace.md).

#include "lib/analysis/committee.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/lammps_dump.hpp"
#include "structures/io/load.hpp"
#include "structures/io/xyz.hpp"
#include "support/io/files.hpp"
#include "support/io/output.hpp"
#include "support/io/table.hpp"
#include "support/log.hpp"
#include "support/parallel.hpp"
#include "workflows/commands/command.hpp"

namespace bornfit {
namespace {

struct Trajectory {
  std::vector<Structure> frames;
  /// Whether they are steps of one simulation. Those of an XYZ file may have nothing in common.
  bool is_run = false;
};

/// Unless the argument names them, a dump's numbered types are the potential's elements, as in its
/// exports. A run that blew up or was stopped ends in a broken frame, and those before it are kept.
Trajectory read_trajectory(const std::string& argument, const Potential& potential) {
  const auto [path, types] = split_elements(argument);
  const std::string text = read_text(path);
  TextReader reader(text, path.string());
  DumpReader dump(reader, types, potential.elements());
  Trajectory trajectory{.is_run = trim(text).starts_with("ITEM:")};
  try {
    do {
      Structure frame =
          trajectory.is_run ? dump.next().structure : read_xyz_frame(reader, types).structure;
      if (trajectory.is_run) validate(frame, reader.place());
      trajectory.frames.push_back(std::move(frame));
    } while (!reader.at_end());
  } catch (const InputError& error) {
    if (trajectory.frames.empty()) throw;
    warn(fmt::format("frame {} and any after it are left out: {}", trajectory.frames.size() + 1,
                     error.what()));
  }
  return trajectory;
}

/// Whether two atoms are within half the sum of their covalent radii. The shortest bonds, as in
/// Cr₂, have 0.6 of it, and so do the closest collisions in liquid metals.
bool has_fused_atoms(const Structure& frame) {
  std::vector<double> radii;
  for (const std::string& element : frame.elements) radii.push_back(covalent_radius(element));
  return std::ranges::any_of(find_pairs(frame, std::ranges::max(radii)), [&](const AtomPair& pair) {
    return 2 * norm(pair_vector(frame, pair)) < radii[pair.first] + radii[pair.second];
  });
}

/// Whether the atoms have fused, or a barostat has let the box fly apart.
bool has_blown_up(const Structure& frame, const Trajectory& trajectory) {
  constexpr double largest_growth = 4;
  return has_fused_atoms(frame) ||
         (trajectory.is_run && frame.fully_periodic() &&
          volume_per_atom(frame) > largest_growth * volume_per_atom(trajectory.frames.front()));
}

/// An uncertainty that only a frame far from all that is physical has, eV/Å.
double usual_limit(const std::vector<double>& uncertainties, const std::vector<char>& blown_up) {
  std::vector<double> sound;
  for (std::size_t k = 0; k < uncertainties.size(); ++k) {
    if (blown_up[k] == 0) sound.push_back(uncertainties[k]);
  }
  std::ranges::sort(sound);
  return std::max(10.0, 20 * sound[(sound.size() - 1) / 2]);
}

struct Pick {
  /// Frames count from 1.
  std::size_t frame = 0;
  Structure structure;
  /// By atom, eV/Å.
  std::vector<double> uncertainties;
};

struct PickedFrames {
  /// By frame: the uncertainty of its most uncertain atom.
  std::vector<double> uncertainties;
  /// The most uncertain first.
  std::vector<Pick> picks;
  /// The frames, from 1, that have blown up or are beyond the limit.
  std::vector<long> passed_over;
};

std::size_t most_uncertain_atom(const Pick& pick) {
  return std::ranges::max_element(pick.uncertainties) - pick.uncertainties.begin();
}

std::string picks_as_xyz(const PickedFrames& result) {
  std::string text;
  for (const Pick& pick : result.picks) {
    text += to_xyz(XyzFrame{pick.structure,
                            {{"frame", std::to_string(pick.frame)}},
                            {{"uncertainty", 'R', 1, pick.uncertainties}}});
  }
  return text;
}

Json picks_as_json(const PickedFrames& result) {
  Json picks = Json::array();
  for (const Pick& pick : result.picks) {
    picks.push_back({{"frame", pick.frame},
                     {"atom", most_uncertain_atom(pick) + 1},
                     {"uncertainty", result.uncertainties[pick.frame - 1]}});
  }
  return {{"format_version", 1},
          {"picks", picks},
          {"passed_over", result.passed_over},
          {"uncertainties", result.uncertainties}};
}

std::string picks_as_text(const PickedFrames& result) {
  Table table{"Frames to compute, by their most uncertain atoms",
              {"Frame", "Atom", "Uncertainty (eV/Å)"},
              0};
  for (const Pick& pick : result.picks) {
    table.add({std::to_string(pick.frame), std::to_string(most_uncertain_atom(pick) + 1),
               format_number(result.uncertainties[pick.frame - 1], 3)});
  }
  std::vector<double> sorted = result.uncertainties;
  std::ranges::sort(sorted);
  std::string text =
      to_text(table) + fmt::format("Picked {} of {} frames. The median frame has {:.3g} eV/Å.\n",
                                   result.picks.size(), sorted.size(), sorted[sorted.size() / 2]);
  if (!result.passed_over.empty()) {
    text += fmt::format(
        "Passed over {}, the first being frame {}, where the run has blown up or the uncertainty "
        "is above --limit.\n",
        result.passed_over.size(), result.passed_over.front());
  }
  return text;
}

struct SelectCommand : Command {
  std::string trajectory, out;
  int count = 10;
  /// The fewest frames from one pick to the next. With 0, a quarter of an even spacing.
  int apart = 0;
  /// eV/Å. A frame that is more uncertain than this has left all that is physical. If it is
  /// infinite, the frames set it.
  double limit = std::numeric_limits<double>::infinity();
  int threads = 0;

  void declare(Options& arguments) override {
    declare_potential(arguments);
    arguments.require("TRAJECTORY", &trajectory, "Extended XYZ, or a LAMMPS dump");
    arguments.allow("--count", &count, "How many frames to pick", 1, 1e6);
    arguments.allow("--apart", &apart, "The fewest frames between two picks", 1, 1e9);
    arguments.allow("--limit", &limit, "Pass over frames more uncertain than this, in eV/Å", 0,
                    1e300);
    arguments.allow_threads(&threads);
    arguments.allow("--out", &out, "Write the frames to this extended XYZ file");
    declare_json(arguments);
  }

  PickedFrames pick_frames(const Potential& loaded) const {
    const Committee committee = Committee::required(loaded);
    const Trajectory read = read_trajectory(trajectory, loaded);
    if (!out.empty()) check_output_file(out);
    const std::vector<Structure>& frames = read.frames;
    std::vector<std::vector<double>> by_atom(frames.size());
    std::vector<char> blown_up(frames.size());
    PickedFrames result{std::vector<double>(frames.size())};
    ThreadPool(threads).for_each(frames.size(), [&](std::size_t k, std::size_t /*worker*/) {
      blown_up[k] = static_cast<char>(has_blown_up(frames[k], read));
      by_atom[k] = committee.force_uncertainties(frames[k], 1);
      for (double& value : by_atom[k]) value = std::isnan(value) ? HUGE_VAL : value;
      result.uncertainties[k] = std::ranges::max(by_atom[k]);
    });
    if (std::ranges::count(blown_up, 0) == 0) {
      throw InputError(
          "{}: every frame has atoms far closer than any bond; check its elements, and that its "
          "lengths are in Å",
          trajectory);
    }

    const double highest = std::isinf(limit) ? usual_limit(result.uncertainties, blown_up) : limit;
    std::vector<long> order;
    for (long k = 0; k < std::ssize(frames); ++k) {
      if (blown_up[k] != 0 || result.uncertainties[k] > highest) {
        result.passed_over.push_back(k + 1);
      } else {
        order.push_back(k);
      }
    }
    std::ranges::stable_sort(order, std::greater{},
                             [&](long k) { return result.uncertainties[k]; });
    // Neighbouring frames of a run are nearly the same, and would teach the same thing.
    const long gap = apart > 0 ? apart : std::ssize(frames) / (4L * count);
    for (const long k : order) {
      const auto is_near = [&](const Pick& pick) {
        return std::abs(static_cast<long>(pick.frame) - 1 - k) < gap;
      };
      if (std::ssize(result.picks) == count) break;
      if (std::ranges::any_of(result.picks, is_near)) continue;
      result.picks.push_back({static_cast<std::size_t>(k) + 1, frames[k], by_atom[k]});
    }
    return result;
  }

  Reply run() override {
    const PickedFrames result = pick_frames(potential());
    if (!out.empty()) write_text(out, picks_as_xyz(result));
    return {caller.wants_json ? to_text(picks_as_json(result)) : picks_as_text(result)};
  }
};

const Register<CommandEntry> select_command{
    {"select", "Pick from a trajectory the frames most worth computing by DFT",
     make_command<SelectCommand>}};

}  // namespace
}  // namespace bornfit
