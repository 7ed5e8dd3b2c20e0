#include "tests/harness/support.hpp"

#include <sys/wait.h>

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "support/random.hpp"

namespace bornfit::testing {

doctest::String toString(const Near& near) {  // NOLINT(readability-identifier-naming)
  return fmt::format("{:.12g} ± {:g}", near.value, near.tolerance).c_str();
}

std::string input_error(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

bool contains(std::string_view text, std::string_view part) {
  const bool found = text.find(part) != std::string_view::npos;
  if (!found) MESSAGE(fmt::format("\"{}\" is not in: {}", part, text.substr(0, 2000)));
  return found;
}

ScratchFolder::ScratchFolder() {
  std::string name = (std::filesystem::temp_directory_path() / "bornfit-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw CalculationError("cannot make {}", name);
  path_ = name;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string ScratchFolder::write(const std::string& name, std::string_view text) const {
  write_text(path_ / name, text);
  return (path_ / name).string();
}

Run run_shell(const std::string& command, const std::filesystem::path& folder) {
  const ScratchFolder streams;
  const std::string line = fmt::format("cd '{0}' && ({1}) >'{2}/out' 2>'{2}/err' </dev/null",
                                       folder.string(), command, streams.path().string());
  const int status = std::system(line.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_text(streams.path() / "out"),
          read_text(streams.path() / "err")};
}

Run run_bornfit(const std::string& arguments, const std::filesystem::path& folder) {
  return run_shell(fmt::format("'{}' {}", (build_folder() / "bornfit").string(), arguments),
                   folder);
}

Json run_json(const std::string& arguments, const ScratchFolder& folder) {
  const Run run = run_bornfit(arguments + " --json", folder.path());
  REQUIRE_MESSAGE(run.exit_code == 0, run.errors);
  return Json::parse(run.output);
}

Potential parse_potential(std::string_view json) {
  return Potential(JsonNode::parse(json, "test.json"));
}

Structure rattled(Structure structure, double distance, double strain, unsigned seed) {
  Random random(seed);
  Mat3 deformation = Mat3::identity();
  for (const auto [i, j] : voigt_axes) {
    deformation[i][j] += random.uniform(-strain, strain);
    deformation[j][i] = deformation[i][j];
  }
  for (Vec3& position : structure.positions) {
    for (std::size_t axis = 0; axis < 3; ++axis)
      position[axis] += random.uniform(-distance, distance);
  }
  return deformed(std::move(structure), deformation);
}

Structure alloyed(Structure structure, const std::vector<std::string>& elements, unsigned seed) {
  Random random(seed);
  for (std::size_t i = 0; i < structure.size(); ++i) {
    structure.elements[i] = elements[i < elements.size() ? i : random.index(elements.size())];
  }
  for (std::size_t i = structure.size(); i > 1; --i) {
    std::swap(structure.elements[i - 1], structure.elements[random.index(i)]);
  }
  return structure;
}

}  // namespace bornfit::testing
