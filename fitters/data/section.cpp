// The recipe section "configurations": docs/dft-data.md.

#include "fitters/data/inspection.hpp"
#include "fitters/data/linear_equations.hpp"
#include "fitters/data/recipe_frames.hpp"
#include "fitters/frames/agreement.hpp"
#include "fitters/frames/inspection.hpp"

namespace bornfit {
namespace {

/// The place of a node's string among `names`.
std::size_t choose(const JsonNode& node, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, node.string());
  if (found == names.end()) {
    node.fail(fmt::format("\"{}\" is not one of {}", node.string(), join(names)));
  }
  return found - names.begin();
}

DataOptions read_keys(const JsonNode& section, const RecipeOptions& options) {
  DataOptions keys;
  if (const auto node = section.find("keys")) {
    node->allow_keys({"energy", "forces", "stress", "virial", "group"});
    keys = {node->string_or("energy", ""), node->string_or("forces", ""),
            node->string_or("stress", ""), node->string_or("virial", ""),
            node->string_or("group", "")};
  }
  const auto unit = options.stress_unit.empty()
                        ? section.find("stress_unit")
                        : JsonNode::wrap(options.stress_unit, "--stress-unit");
  if (unit)
    keys.stress_unit =
        static_cast<DataOptions::Unit>(choose(*unit, {"eV/A^3", "GPa", "kbar", "bar"}));
  return keys;
}

/// An object with any of the three, or one number for them all. None may be negative.
ByQuantity read_quantities(const JsonNode& node, ByQuantity values) {
  if (node.is_object()) node.allow_keys({"energy", "force", "stress"});
  const auto read = [&](const char* key, double& value) {
    const std::optional<JsonNode> given = node.is_object() ? node.find(key) : node;
    if (given && (value = given->number()) < 0) given->fail("must not be negative");
  };
  read("energy", values.energy);
  read("force", values.force);
  read("stress", values.stress);
  return values;
}

/// The weights of a frame's energy, forces and stress: zero for any that it lacks.
class FrameWeights {
 public:
  explicit FrameWeights(const JsonNode& section) {
    if (const auto node = section.find("weights")) base_ = read_quantities(*node, base_);
    if (const auto node = section.find("groups")) groups_ = node->members();
  }

  ByQuantity operator()(const Configuration& frame) const {
    ByQuantity factors{1, 1, 1};
    for (const auto& [pattern, node] : groups_) {
      if (matches(pattern, frame.group)) factors = read_quantities(node, factors);
    }
    const auto [energy, force, stress] = frame.part_weights;
    return {frame.energy ? frame.weight * energy * factors.energy * base_.energy : 0,
            frame.forces.empty() ? 0 : frame.weight * force * factors.force * base_.force,
            frame.stress ? frame.weight * stress * factors.stress * base_.stress : 0};
  }

  /// Refuses a pattern that fits none of the frames.
  void check_groups(const std::set<std::string>& names) const {
    for (const auto& [pattern, node] : groups_) {
      const std::string& wanted = pattern;
      if (std::ranges::any_of(names,
                              [&](const std::string& name) { return matches(wanted, name); }))
        continue;
      std::vector<std::string> known(names.begin(), names.end());
      std::erase(known, "");
      node.fail(fmt::format(
          "no training configuration is in this group; {}",
          known.empty() ? "a frame's config_type names its group" : suggest(pattern, known)));
    }
  }

 private:
  ByQuantity base_{3000, 1, 0.2};
  std::vector<std::pair<std::string, JsonNode>> groups_;
};

std::vector<ByQuantity> read_weights(const JsonNode& section,
                                     std::span<const Configuration> frames) {
  const FrameWeights weigh(section);
  std::vector<ByQuantity> weights;
  double total = 0;
  for (const Configuration& frame : frames) {
    const ByQuantity& weight = weights.emplace_back(weigh(frame));
    total += weight.energy + weight.force + weight.stress;
  }
  if (total == 0) section.fail("every datum has a weight of zero, so there is nothing to fit to");
  return weights;
}

/// Each member is a pattern for a file, an argument or a group, with the eV per atom to add.
void shift_energies(const JsonNode& shifts, std::vector<DataFile>& files,
                    const std::vector<std::string>& arguments, bool must_match) {
  for (const auto& [pattern, shift] : shifts.members()) {
    bool found = false;
    for (std::size_t k = 0; k < files.size(); ++k) {
      for (Configuration& frame : files[k].configurations) {
        if (!frame.energy || !(matches(pattern, files[k].source) ||
                               matches(pattern, arguments[k]) || matches(pattern, frame.group)))
          continue;
        *frame.energy += shift.number() * static_cast<double>(frame.structure.size());
        found = true;
      }
    }
    if (!found && must_match) shift.fail("no file or group of the training set has this name");
  }
}

std::vector<std::optional<double>> read_offsets(const JsonNode& section,
                                                const Potential& potential) {
  std::vector<std::optional<double>> offsets(potential.elements().size());
  const auto node = section.find("offsets");
  if (!node) return offsets;
  if (!node->is_object()) {
    offsets.assign(offsets.size(), node->number());
    return offsets;
  }
  node->allow_keys(potential.elements());
  for (const auto& [element, offset] : node->members()) {
    offsets[potential.type_of(element)] = offset.number();
  }
  return offsets;
}

/// For "train" or "test". Only the latter may be empty.
std::vector<Configuration> read_set(const JsonNode& section, const std::string& key,
                                    const RecipeOptions& options) {
  std::vector<Configuration> all;
  for (const DataFile& file : read_files(section, key, options))
    all.insert(all.end(), file.configurations.begin(), file.configurations.end());
  if (all.empty() && key == "train")
    section.fail(R"(needs data: give --train FILE, or name files or folders in "train")");
  return all;
}

std::shared_ptr<const Training> read_training(const JsonNode& section, const Potential& potential,
                                              const RecipeOptions& options) {
  const auto training = std::make_shared<Training>();
  training->train = std::make_shared<Snapshots>(potential, read_set(section, "train", options));
  if (auto test = read_set(section, "test", options); !test.empty()) {
    training->test = std::make_shared<Snapshots>(potential, std::move(test));
  }
  training->weights = read_weights(section, training->train->configurations);
  for (const auto& [key, title] : {std::pair{"train", "Training set"}, {"test", "Test set"}}) {
    const std::vector<DataFile>& files = read_files(section, key, options);
    if (!files.empty()) training->description += describe_data(title, files);
  }
  training->offsets = read_offsets(section, potential);
  if (const auto loss = section.find("loss")) {
    training->loss = static_cast<Loss>(choose(*loss, {"squared", "huber", "soft_l1", "cauchy"}));
  }
  ByQuantity& scales = training->loss_scales = {0.05, 0.5, 2};
  if (const auto node = section.find("loss_scales")) {
    scales = read_quantities(*node, scales);
    if (scales.energy * scales.force * scales.stress == 0) node->fail("a scale must be positive");
  }
  if (section.boolean_or("gauge", true)) training->gauge = make_gauge(*training->train);
  training->dense_prior = section.boolean_or("dense_prior", false);
  training->make_kernel = snapshot_kernels(training->train);
  return training;
}

class Configurations final : public DataSet {
 public:
  Configurations(std::shared_ptr<const Training> training, std::vector<double> counts)
      : training_(std::move(training)), counts_(std::move(counts)) {}

  std::unique_ptr<ResidualBlock> make_block() const override {
    return std::make_unique<TrainingBlock>(training_, counts_);
  }

  std::string description() const override { return training_->description; }

  Presentation report(const Potential& potential, ThreadPool& pool) const override {
    TrainingBlock block(training_, counts_);
    std::vector<double> residuals(block.size());
    block.evaluate({.values = potential.values(), .residuals = residuals, .pool = &pool});
    return report_errors(*training_, potential, block.offsets(), pool);
  }

  std::span<const Configuration> frames() const override {
    return training_->train->configurations;
  }

  std::size_t sample_count() const override { return counts_.size(); }

  std::shared_ptr<const DataSet> recounted(std::span<const double> factors) const override {
    std::vector<double> counts = counts_;
    for (std::size_t k = 0; k < counts.size(); ++k) counts[k] *= factors[k];
    return std::make_shared<Configurations>(training_, std::move(counts));
  }

  std::shared_ptr<const DataSet> condensed(Condensation& request) const override {
    if (training_->loss != Loss::squared) return nullptr;
    return condense_training(std::make_shared<Configurations>(*this), training_, counts_, request);
  }

 private:
  std::shared_ptr<const Training> training_;
  std::vector<double> counts_;
};

const Register<SectionEntry> configurations{
    {"configurations", nullptr,
     [](const JsonNode& section, const Potential& potential, const RecipeOptions& options) {
       const auto training = read_training(section, potential, options);
       return std::make_shared<Configurations>(training,
                                               std::vector<double>(training->weights.size(), 1));
     }}};

}  // namespace

const std::vector<DataFile>& read_files(const JsonNode& section, const std::string& key,
                                        const RecipeOptions& options) {
  if (options.files->contains(key)) return options.files->at(key);
  section.allow_keys({"train", "test", "keys", "stress_unit", "weights", "groups", "offsets",
                      "loss", "loss_scales", "gauge", "dense_prior", "energy_shifts", "inspect"});
  const std::vector<std::string>& flags = key == "train" ? options.train : options.test;
  const bool from_recipe = flags.empty() && section.has(key);
  // Most formats have no groups, so in a list the name serves as one.
  const bool listed = from_recipe ? section.at(key).is_array() : flags.size() > 1;
  std::vector<DataFile> files;
  std::vector<std::string> arguments;
  std::set<std::string> groups;
  for (const std::string& name : from_recipe ? section.at(key).strings() : flags) {
    for (DataFile& file :
         read_data(name, read_keys(section, options), from_recipe ? options.base : "")) {
      for (Configuration& given : file.configurations) {
        if (given.group.empty() && listed) given.group = name;
        groups.insert(given.group);
      }
      files.push_back(std::move(file));
      arguments.push_back(name);
    }
  }
  const FrameWeights weigh(section);
  if (key == "train" && !files.empty()) weigh.check_groups(groups);
  if (const auto shifts = section.find("energy_shifts"))
    shift_energies(*shifts, files, arguments, key == "train");
  if (section.boolean_or("inspect", true)) {
    const auto weighs = [&](const Configuration& frame) {
      const ByQuantity weight = weigh(frame);
      return std::array{weight.energy > 0, weight.force > 0, weight.stress > 0};
    };
    inspect_frames(files, arguments, {weighs, key == "test"});
  }
  return (*options.files)[key] = std::move(files);
}

FrameSet read_frames(RecipeOptions options) {
  if (options.train.empty()) return {};
  options.files = std::make_shared<decltype(options.files)::element_type>();
  const JsonNode section = JsonNode::parse("{}", "data");
  return {read_set(section, "train", options),
          describe_data("Data", read_files(section, "train", options))};
}

void check_stresses(const DataFile& file, bool /*fitted*/) {
  SetPart part{file.source};
  for (const Configuration& frame : file.configurations) {
    if (frame.stress) part.stresses.push_back(&frame);
  }
  if (const std::string fault = stress_fault(part, nullptr); !fault.empty())
    throw InputError("{}: the stresses {}", file.source, fault);
}

// The recipe section "model", which writes the "potential" for whatever the training data hold.

namespace {

Json write_potential(const JsonNode& recipe, const RecipeOptions& options) {
  const JsonNode model = recipe.at("model");
  if (recipe.has("potential")) model.fail(R"(this writes the "potential"; keep one of the two)");
  const std::string type = model.at("type").string();
  const auto* entry = Registry<StartingModelEntry>::find(type);
  if (entry == nullptr) {
    model.at("type").fail(
        fmt::format("\"{}\" is not one of {}", type, join(Registry<StartingModelEntry>::names())));
  }
  const Survey survey(read_set(recipe.at("configurations"), "train", options));
  Json document = recipe.json();
  document["potential"] = {{"elements", survey.elements},
                           {"terms", entry->write_terms(model, survey)}};
  return document;
}

const Register<SectionEntry> section{
    {"model", write_potential,
     [](const JsonNode&, const Potential&, const RecipeOptions&) { return nullptr; }}};

}  // namespace

}  // namespace bornfit
