// Compiled as C++17, because Clang rejects the cif.hpp of gemmi 0.5 as C++20.
#include "structures/io/cif_syntax.hpp"

#include <algorithm>
#include <gemmi/cif.hpp>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {

std::vector<CifBlock> parse_cif(std::string_view text, const std::string& source) {
  gemmi::cif::Document document;
  try {
    document = gemmi::cif::read_memory(text.data(), text.size(), source.c_str());
  } catch (const std::runtime_error& error) {
    throw InputError("{} (not valid CIF)", error.what());
  }
  std::vector<CifBlock> blocks;
  const auto add = [&](const std::string& tag, const std::string& value) {
    std::string key = lowercase(tag);
    std::replace(key.begin(), key.end(), '.', '_');
    blocks.back()[key].emplace_back(trim(gemmi::cif::as_string(value)));
  };
  for (const gemmi::cif::Block& block : document.blocks) {
    blocks.emplace_back();
    for (const gemmi::cif::Item& item : block.items) {
      if (item.type == gemmi::cif::ItemType::Pair) add(item.pair[0], item.pair[1]);
      if (item.type != gemmi::cif::ItemType::Loop) continue;
      const gemmi::cif::Loop& loop = item.loop;
      for (std::size_t k = 0; k < loop.values.size(); ++k)
        add(loop.tags[k % loop.tags.size()], loop.values[k]);
    }
  }
  return blocks;
}

}  // namespace bornfit
