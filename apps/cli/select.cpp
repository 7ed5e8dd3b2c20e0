#include "workflows/assess/select.hpp"

#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"

namespace bornfit {
namespace {

struct Select {
  PotentialArgument potential;
  SelectJob job;
  bool json = false;

  void declare(Options& arguments) {
    potential.declare(arguments);
    job.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    const SelectJob::Result result = job.run(potential.load());
    fmt::print("{}", json ? to_text(to_json(result)) : to_text(result));
    return 0;
  }
};

const Register<CommandEntry> select_command{
    command<Select>("select", "Pick from a trajectory the frames most worth computing by DFT")};

}  // namespace
}  // namespace bornfit
