// The recipe section "configurations": docs/dft-data.md.

#include "fitters/data/inspection.hpp"
#include "fitters/data/linear_equations.hpp"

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

std::vector<ByQuantity> read_weights(const JsonNode& section,
                                     const std::vector<Configuration>& configurations) {
  ByQuantity base{3000, 1, 0.2};
  if (const auto node = section.find("weights")) base = read_quantities(*node, base);
  std::vector<ByQuantity> factors(configurations.size(), {1, 1, 1});
  const auto groups = section.find("groups");
  for (const auto& [pattern, node] : groups ? groups->members() : decltype(groups->members()){}) {
    std::set<std::string> others;
    bool found = false;
    for (std::size_t k = 0; k < configurations.size(); ++k) {
      if (matches(pattern, configurations[k].group)) {
        factors[k] = read_quantities(node, factors[k]);
        found = true;
      } else if (!configurations[k].group.empty()) {
        others.insert(configurations[k].group);
      }
    }
    if (found) continue;
    node.fail(fmt::format("no training configuration is in this group; {}",
                          others.empty() ? "a frame's config_type names its group"
                                         : suggest(pattern, {others.begin(), others.end()})));
  }

  std::vector<ByQuantity> weights;
  double total = 0;
  for (const Configuration& given : configurations) {
    const ByQuantity& factor = factors[weights.size()];
    weights.push_back(
        {given.energy ? given.weight * given.part_weights[0] * factor.energy * base.energy : 0,
         given.forces.empty() ? 0
                              : given.weight * given.part_weights[1] * factor.force * base.force,
         given.stress ? given.weight * given.part_weights[2] * factor.stress * base.stress : 0});
    total += weights.back().energy + weights.back().force + weights.back().stress;
  }
  if (total == 0) section.fail("every datum has a weight of zero, so there is nothing to fit to");
  return weights;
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
  const bool fits_stresses = std::ranges::any_of(
      training->weights, [](const ByQuantity& weight) { return weight.stress > 0; });
  for (const auto& [key, title] : {std::pair{"train", "Training set"}, {"test", "Test set"}}) {
    const std::vector<DataFile>& files = read_files(section, key, options);
    for (const DataFile& file : files) check_stresses(file, fits_stresses);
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
                      "loss", "loss_scales", "gauge", "dense_prior"});
  const std::vector<std::string>& flags = key == "train" ? options.train : options.test;
  const bool from_recipe = flags.empty() && section.has(key);
  std::vector<DataFile>& files = (*options.files)[key];
  for (const std::string& name : from_recipe ? section.at(key).strings() : flags) {
    for (DataFile& file :
         read_data(name, read_keys(section, options), from_recipe ? options.base : "")) {
      // Most formats have no groups, so in a list the name serves as one.
      const bool listed =
          from_recipe ? section.at(key).is_array() : flags.size() > 1 && flags.size() <= 20;
      for (Configuration& given : file.configurations) {
        if (given.group.empty() && listed) given.group = name;
      }
      files.push_back(std::move(file));
    }
  }
  return files;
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
