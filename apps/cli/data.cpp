#include "apps/cli/command.hpp"
#include "fitters/data/inspection.hpp"
#include "fitters/data/training.hpp"
#include "support/io/files.hpp"
#include "support/io/output.hpp"

namespace bornfit {
namespace {

struct Data {
  RecipeOptions options;
  std::string out;

  void declare(Options& arguments) {
    arguments.require("FILE", &options.train,
                      "Files and folders of DFT data: see `bornfit list data`");
    arguments.allow("--stress-unit", &options.stress_unit,
                    "Of extended XYZ: eV/A^3, GPa, kbar or bar");
    arguments.allow("--out", &out, "Also write every frame to this extended XYZ file");
  }

  int run() {
    for (const std::string& name : options.train) note_input(name);
    if (!out.empty()) check_output_file(out);
    options.files = std::make_shared<decltype(options.files)::element_type>();
    const std::vector<DataFile>& files =
        read_files(JsonNode::parse("{}", "data"), "train", options);
    for (const DataFile& file : files) check_stresses(file, false);
    fmt::print("{}", describe_data("Data", files));
    if (!out.empty()) write_text(out, to_xyz(files));
    return 0;
  }
};

const Register<CommandEntry> data_command{
    command<Data>("data", "Show what is read from files of DFT data, and convert them")};

}  // namespace

}  // namespace bornfit
