// What a brick publishes so that connected components can be found across bricks. A part is a
// component as far as one brick can see it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/box.hpp"

namespace ashlar {

struct PartRef {
  CellKey key;
  std::uint32_t part = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const PartRef&, const PartRef&) = default;
};

/// Two figures that are summed over a component.
struct PartWeight {
  std::uint64_t size = 0;
  std::uint64_t amount = 0;
};

/// Two parts are joined when one wants a key that the other offers.
struct Parts {
  std::vector<PartRef> offers;  ///< Keys that this brick owns, sorted.
  std::vector<PartRef> wants;   ///< Keys that other bricks own.
  std::vector<PartWeight> weights;
  std::vector<PartRef> coarser_wants = {};  ///< Keys of the level above, as in a `MeshPiece`.
};

/// The first item with this key in a key-sorted array, or null.
template <class Item>
const Item* find_key(std::span<const Item> items, CellKey key) {
  if (items.empty()) return nullptr;
  // Without a branch, which would be mispredicted at every other step.
  const Item* found = items.data();
  for (std::size_t left = items.size(); left > 1; left -= left / 2)
    found += left / 2 & -std::size_t(found[left / 2 - 1].key < key);
  return found->key == key ? found : nullptr;
}

}  // namespace ashlar
