#include "workflows/assess/select.hpp"

#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

struct Select {
  PotentialArgument potential;
  SelectJob job;
  std::string out;
  bool json = false;

  void declare(Options& arguments) {
    potential.declare(arguments);
    job.declare(arguments);
    arguments.allow("--out", &out, "Write the frames to this extended XYZ file");
    arguments.allow_json(&json);
  }

  int run() const {
    const SelectJob::Result result = job.run(potential.load());
    if (!out.empty()) write_text(out, to_xyz(result));
    fmt::print("{}", json ? to_text(to_json(result)) : to_text(result));
    return 0;
  }
};

const Register<CommandEntry> select_command{
    command<Select>("select", "Pick from a trajectory the frames most worth computing by DFT")};

}  // namespace
}  // namespace bornfit
