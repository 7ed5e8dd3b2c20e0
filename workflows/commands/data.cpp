#include "fitters/data/recipe_frames.hpp"
#include "support/io/files.hpp"
#include "support/io/output.hpp"
#include "workflows/commands/command.hpp"

namespace bornfit {
namespace {

struct DataCommand : Command {
  RecipeOptions options;
  std::string out;

  void declare(Options& arguments) override {
    arguments.require("FILE", &options.train, data_help);
    arguments.allow("--stress-unit", &options.stress_unit, stress_unit_help);
    arguments.allow("--out", &out, "Also write every frame to this extended XYZ file");
  }

  Reply run() override {
    for (const std::string& name : options.train) note_input(name);
    if (!out.empty()) check_output_file(out);
    const FrameSet set = read_frames(options);
    if (!out.empty()) write_text(out, to_xyz(set.frames));
    return {set.description};
  }
};

const Register<CommandEntry> data_command{
    {"data", "Show what is read from files of DFT data, and convert them",
     make_command<DataCommand>}};

}  // namespace
}  // namespace bornfit
