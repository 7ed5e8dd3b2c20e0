// Crystallographic Information Files. gemmi reads the syntax and the symmetry operators.
#include <algorithm>
#include <gemmi/symmetry.hpp>
#include <set>

#include "structures/crystal/elements.hpp"
#include "structures/io/cif_syntax.hpp"
#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"

namespace bornfit {
namespace {

using Column = std::vector<std::string>;
using Tags = std::initializer_list<std::string_view>;

/// Look-up in a data block, with errors that name the tag.
class Block {
 public:
  Block(CifBlock columns, std::string source)
      : source_(std::move(source)), columns_(std::move(columns)) {}

  const std::string& source() const { return source_; }

  /// The first of these tags that has a value.
  Column column(Tags tags) const {
    for (const std::string_view tag : tags) {
      const auto found = columns_.find(tag);
      if (found == columns_.end()) continue;
      if (found->second.size() > 1 || !found->second[0].empty()) return found->second;
    }
    return {};
  }

  std::string value(Tags tags) const {
    const Column values = column(tags);
    return values.empty() ? "" : values[0];
  }

  /// Drops a standard uncertainty: 4.759(1).
  double to_number(std::string_view text, std::string_view what) const {
    const auto number = parse_number(text.ends_with(')') ? text.substr(0, text.find('(')) : text);
    if (number) return *number;
    if (text.empty()) throw InputError("{}: {} is missing", source_, what);
    throw InputError("{}: {} is \"{}\", which is not a number{}", source_, what, excerpt(text),
                     number_hint(text));
  }

  double number(std::string_view tag) const { return to_number(value({tag}), tag); }
  double number_or(std::string_view tag, double fallback) const {
    return value({tag}).empty() ? fallback : number(tag);
  }

 private:
  std::string source_;
  CifBlock columns_;
};

Block structure_block(const StructureText& input) {
  std::vector<Block> blocks;
  for (CifBlock& block : parse_cif(input.text, input.source)) {
    blocks.emplace_back(std::move(block), input.source);
    if (blocks.back().column({"_atom_site_fract_x"}).empty()) blocks.pop_back();
  }
  if (blocks.empty())
    throw InputError("{}: there are no atoms: _atom_site_fract_x is missing", input.source);
  if (blocks.size() > 1) {
    throw InputError(
        "{}: holds {} structures; copy the data_ block that you mean to a file of its own",
        input.source, blocks.size());
  }
  return blocks.front();
}

/// _chemical_formula_sum by element. Empty if it is missing or is no plain formula.
std::map<std::string, double> stated_formula(const Block& block) {
  const std::string stated = block.value({"_chemical_formula_sum"});
  std::map<std::string, double> amounts;
  for (const std::string_view word : split_words(stated)) {
    const std::size_t digits = std::min(word.find_first_of("0123456789."), word.size());
    const auto amount = digits == word.size() ? 1.0 : parse_number(word.substr(digits));
    if (!amount || !is_element(word.substr(0, digits))) return {};
    amounts[element_symbol(word.substr(0, digits), "")] += *amount;
  }
  return amounts;
}

/// Mineralogists add a site's name to the symbol, as in FeT, and write Wat for the oxygen of water.
std::string site_element(const std::string& label, const std::map<std::string, double>& formula,
                         const std::string& place) {
  if (lowercase(label).starts_with("wat")) return "O";
  for (const std::string& start : {label, label.substr(0, 2), label.substr(0, 1)}) {
    const auto element = element_of_label(start);
    if (element && formula.contains(*element)) return *element;
  }
  if (const auto element = element_of_label(label)) return *element;
  if (label.size() > 2 && std::islower(label[1] & 127) != 0 && std::isupper(label[2] & 127) != 0 &&
      is_element(label.substr(0, 2))) {
    return element_symbol(label.substr(0, 2), place);
  }
  // Oa and OH1 are oxygen, and Hw hydrogen, by custom. Va is more likely a vacancy than vanadium.
  if (label.find_first_of("OH") != 0 || element_of_label(label.substr(0, 2))) {
    throw InputError("{}: the label tells no element; add _atom_site_type_symbol", place);
  }
  return label.substr(0, 1);
}

std::vector<AsymmetricSite> read_sites(const Block& block) {
  const std::array coordinates{block.column({"_atom_site_fract_x"}),
                               block.column({"_atom_site_fract_y"}),
                               block.column({"_atom_site_fract_z"})};
  const Column labels = block.column({"_atom_site_label", "_atom_site_type_symbol"});
  const Column types = block.column({"_atom_site_type_symbol", "_atom_site_label"});
  const Column occupancies = block.column({"_atom_site_occupancy"});
  const std::size_t count = coordinates[0].size();
  if (coordinates[1].size() != count || coordinates[2].size() != count || labels.size() != count ||
      types.size() != count || (!occupancies.empty() && occupancies.size() != count)) {
    throw InputError(
        "{}: one loop must give each site its _atom_site_label and _atom_site_fract_x, y and z",
        block.source());
  }
  const std::map<std::string, double> formula = stated_formula(block);
  std::vector<AsymmetricSite> sites(count);
  for (std::size_t k = 0; k < count; ++k) {
    const std::string name = "site " + excerpt(labels[k]);
    sites[k].element = site_element(types[k].empty() ? labels[k] : types[k], formula,
                                    block.source() + ": " + name);
    for (int axis = 0; axis < 3; ++axis) {
      sites[k].position.value[axis] =
          block.to_number(coordinates[axis][k], fmt::format("{} of {}", "xyz"[axis], name));
    }
    if (occupancies.empty() || occupancies[k].empty()) continue;
    if (std::abs(block.to_number(occupancies[k], "the occupancy of " + name) - 1) > 1e-3) {
      throw InputError(
          "{}: {} has the partial occupancy {}; give an ordered cell in which every site is full",
          block.source(), name, excerpt(occupancies[k]));
    }
  }
  return sites;
}

/// The operator with "0.5" as "1/2", since gemmi reads fractions alone.
std::string with_fractions(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789."));
    const double value = parse_number(digits).value_or(0);
    if (value > 48) throw std::runtime_error("a number in it is too large");
    const bool is_fraction = digits.find('.') != std::string_view::npos &&
                             std::abs(std::remainder(24 * value, 1)) < 0.02;
    const std::size_t taken = std::max<std::size_t>(digits.size(), 1);
    result += is_fraction ? fmt::format("{}/24", std::lround(24 * value))
                          : lowercase(text.substr(0, taken));
    text.remove_prefix(taken);
  }
  return result;
}

std::set<gemmi::Op> parse_operators(const Column& triplets, const std::string& source) {
  std::set<gemmi::Op> operators;
  for (const std::string& triplet : triplets) {
    try {
      if (triplet.size() > 80) throw std::runtime_error("it is too long");
      gemmi::Op op = gemmi::parse_triplet(with_fractions(triplet));
      for (const auto& row : op.rot) {
        const auto is_bad = [](int entry) {
          return entry % gemmi::Op::DEN != 0 || std::abs(entry) > 4 * gemmi::Op::DEN;
        };
        if (std::ranges::any_of(row, is_bad)) throw std::runtime_error("it is no rotation");
      }
      operators.insert(op.wrap());
    } catch (const std::runtime_error& error) {
      throw InputError("{}: the symmetry operator \"{}\" cannot be read: {}", source,
                       excerpt(triplet), error.what());
    }
  }
  if (std::ssize(operators) > limits::symmetry_operators) {
    throw InputError("{}: more than the limit of {} symmetry operators", source,
                     limits::symmetry_operators);
  }
  operators.insert(gemmi::Op::identity());
  for (const gemmi::Op& one : operators) {
    for (const gemmi::Op& other : operators) {
      if (operators.contains(one * other)) continue;
      throw InputError("{}: the symmetry operators are not a group: {} is missing", source,
                       (one * other).triplet());
    }
  }
  return operators;
}

/// The listed operators, or else those of the Hall symbol, or else none.
std::vector<SiteOperation> read_operations(const Block& block) {
  Column triplets =
      block.column({"_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"});
  const std::string hall =
      block.value({"_space_group_name_hall", "_symmetry_space_group_name_hall"});
  for (const gemmi::SpaceGroup& group : gemmi::spacegroup_tables::main) {
    if (!triplets.empty() || split_words(lowercase(group.hall)) != split_words(lowercase(hall)))
      continue;
    for (const gemmi::Op op : group.operations()) triplets.push_back(op.triplet());
  }
  if (triplets.empty()) return {};
  std::vector<SiteOperation> operations;
  for (const gemmi::Op& op : parse_operators(triplets, block.source())) {
    SiteOperation& operation = operations.emplace_back();
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) operation.rotation[i][j] = op.rot[i][j] / gemmi::Op::DEN;
      operation.translation[i] = static_cast<double>(op.tran[i]) / gemmi::Op::DEN;
    }
  }
  return operations;
}

/// The group's symbol or number, with its origin choice or axes after a colon.
std::string group_name(const Block& block) {
  std::string name = block.value({"_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m",
                                  "_space_group_it_number", "_symmetry_int_tables_number"});
  // The ICSD ends a symbol with S or Z for the first or second origin, or with H or R.
  for (const auto& [ending, suffix] :
       {std::pair{" s", ":1"}, {" z", ":2"}, {" h", ":H"}, {" r", ":R"}}) {
    if (lowercase(name).ends_with(ending) && name.find(':') == std::string::npos) {
      return name.substr(0, name.size() - 2) + suffix;
    }
  }
  const std::string code = block.value({"_space_group_it_coordinate_system_code"});
  if (!name.empty() && name.find(':') == std::string::npos && (code == "1" || code == "2"))
    name += ":" + code;
  return name;
}

/// A wrong origin or a rounded coordinate shows in the numbers of atoms.
void check_formula(const Block& block, const Structure& structure) {
  const std::string stated = block.value({"_chemical_formula_sum"});
  std::map<std::string, double> amounts = stated_formula(block);
  double total = 0;
  for (const auto& amount : amounts) total += amount.second;
  if (total == 0) return;
  const auto atoms = static_cast<double>(structure.size());
  for (const auto& [element, count] : composition(structure))
    amounts[element] -= count * total / atoms;
  for (const auto& amount : amounts) {
    if (std::abs(amount.second) < 0.005 * total) continue;
    throw InputError(
        "{}: the sites give {}, but _chemical_formula_sum is {}; check the origin choice and the "
        "coordinates, or remove the formula if the sites are right",
        block.source(), formula(structure), excerpt(stated));
  }
  const double units = block.number_or("_cell_formula_units_z", atoms / total);
  // pymatgen's formula is that of the whole cell, whatever Z it gives.
  if (std::abs(units * total - atoms) > 0.01 * atoms && std::abs(total - atoms) > 0.01) {
    throw InputError(
        "{}: the sites give {} atoms, but the formula and Z give {:g}; check the origin choice, or "
        "remove _cell_formula_units_Z if the sites are right",
        block.source(), atoms, units * total);
  }
}

Structure read_cif(const StructureText& input) {
  const Block block = structure_block(input);
  const CellParameters cell{
      block.number("_cell_length_a"),          block.number("_cell_length_b"),
      block.number("_cell_length_c"),          block.number_or("_cell_angle_alpha", 90),
      block.number_or("_cell_angle_beta", 90), block.number_or("_cell_angle_gamma", 90)};
  const std::vector<AsymmetricSite> sites = read_sites(block);
  const std::vector<SiteOperation> operations = read_operations(block);
  const std::string name = group_name(block);
  Structure structure;
  if (operations.empty()) {
    if (name.empty()) {
      throw InputError(
          "{}: no symmetry is given; name the space group, or add _space_group_IT_number 1 if the "
          "sites are the whole cell",
          input.source);
    }
    structure = expand_crystal({name, 0, cell, sites}, input.source).structure;
  } else {
    Mat3 vectors = checked_cell(cell, input.source);
    const bool threefold = cell.a == cell.b && cell.a == cell.c && cell.alpha == cell.beta &&
                           cell.alpha == cell.gamma && cell.alpha != 90 &&
                           operations.size() % 3 == 0;
    if (threefold) vectors = rhombohedral_cell(cell.a, cell.alpha);
    structure = expand_sites(vectors, operations, sites, input.source).structure;
  }
  check_formula(block, structure);
  return structure;
}

/// Every atom, in P1, so that nothing depends on a tolerance.
std::string write_cif(const Structure& original) {
  const Structure structure = with_vacuum(original);
  const auto [a, b, c, alpha, beta, gamma] = cell_parameters(structure.cell);
  std::string text = fmt::format(
      "data_{}\n_cell_length_a    {:.12f}\n_cell_length_b    {:.12f}\n_cell_length_c    {:.12f}\n"
      "_cell_angle_alpha {:.12f}\n_cell_angle_beta  {:.12f}\n_cell_angle_gamma {:.12f}\n"
      "_space_group_name_H-M_alt 'P 1'\n_space_group_IT_number 1\n\n"
      "loop_\n_space_group_symop_operation_xyz\n'x, y, z'\n\n"
      "loop_\n_atom_site_label\n_atom_site_type_symbol\n"
      "_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n_atom_site_occupancy\n",
      formula(structure), a, b, c, alpha, beta, gamma);
  std::map<std::string, int> counts;
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    const std::string& element = structure.elements[atom];
    text +=
        fmt::format("{:<8} {:<2} {} 1\n", element + std::to_string(++counts[element]), element,
                    format_columns(to_fractional(structure.cell, structure.positions[atom]).value));
  }
  return text;
}

const Register<StructureFormat> cif_format{{
    .name = "cif",
    .description = "Crystallographic Information File",
    .patterns = {"*.cif"},
    .recognises =
        [](std::string_view text) { return matches("*data_*_cell*length_a*", lowercase(text)); },
    .read = read_cif,
    .write = write_cif,
}};

}  // namespace
}  // namespace bornfit
