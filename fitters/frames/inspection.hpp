#pragma once

#include "structures/io/dft/configuration.hpp"

namespace bornfit {

/// What a set of frames is read for.
struct FrameUse {
  /// Whether a frame's energy, forces and stress have any weight.
  std::function<std::array<bool, 3>(const Configuration&)> weighs;
  /// A test set only has its errors reported, so faulty stresses are left out of it, not refused.
  bool is_test = false;
};

/// Leaves out what would mislead a fit, and says so: failed calculations, forces that a constraint
/// set to zero, and lone atoms of elements that occur nowhere else. Refuses labels that disagree
/// with each other. `arguments` has the name that the user gave for each file, or for its folder.
void inspect_frames(std::vector<DataFile>& files, const std::vector<std::string>& arguments,
                    const FrameUse& use);

}  // namespace bornfit
