#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"
#include "workflows/reproduce/paper.hpp"

namespace bornfit {
namespace {

struct Reproduce {
  std::string paper;
  ReproduceOptions options;
  bool json = false;

  void declare(Options& arguments) {
    arguments.require("PAPER", &paper, "A name from `bornfit list papers`");
    options.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    const Reproduction result = reproduce_paper(paper, options);
    fmt::print("{}", json ? to_text(to_json(result)) : to_text(result));
    return 0;
  }
};

const Register<CommandEntry> reproduce{
    command<Reproduce>("reproduce", "Set a paper's printed figures beside computed ones")};

}  // namespace
}  // namespace bornfit
