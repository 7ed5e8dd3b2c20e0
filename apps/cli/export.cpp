#include "apps/cli/potential_argument.hpp"

namespace bornfit {
namespace {

struct Export {
  PotentialArgument potential;
  std::string format;
  std::string folder;

  void declare(Options& arguments) {
    potential.declare(arguments);
    arguments.require("--format", &format, "One of " + join(Registry<ExporterEntry>::names()));
    arguments.require("--out", &folder, "The folder to write to");
  }

  int run() const {
    for (const auto& path : export_potential(potential.load(), format, folder)) {
      fmt::print("{}\n", path.string());
    }
    return 0;
  }
};

const Register<CommandEntry> export_command{
    command<Export>("export", "Write a potential for another program")};

}  // namespace
}  // namespace bornfit
