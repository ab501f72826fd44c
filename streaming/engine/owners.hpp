#pragma once

#include <bit>
#include <cstdint>
#include <map>
#include <utility>

#include "src/grid/parts.hpp"
#include "streaming/engine/layer.hpp"

namespace ashlar {

/// Looks up keys in the records of the bricks that own them, keeping a few of those mapped.
template <class L>
class Owners {
 public:
  struct Owner {
    /// Null if the brick has none. Valid until the next look-up.
    const typename L::View* record = nullptr;
    std::size_t number = 0;  ///< Of the record in its layer.
    Brick brick = {};
    CellKey key = {};  ///< As the owner knows it.
  };

  explicit Owners(L layer) : layer_(std::move(layer)) {}

  [[nodiscard]] Owner of(const Brick& from, CellKey key = CellKey(Vec3i{})) {
    const Vec3i step = key.cell() >> std::countr_zero(unsigned(from.edge));
    const Brick brick{from.at + step.as<std::int64_t>(), from.edge, from.level};
    auto found = mapped_.find({brick.level, brick.at});
    if (found == mapped_.end()) {
      const Entries entries = layer_.find(brick.at, brick.level);
      if (entries.empty()) return {};
      if (mapped_.size() >= most_mapped) mapped_.clear();
      const Entry entry = entries.front();
      found = mapped_
                  .emplace(std::pair(brick.level, brick.at),
                           std::pair(entry.number, layer_.read(entry)))
                  .first;
    }
    return {&found->second.second, found->second.first, brick, key.moved(step * -from.edge)};
  }

  /// For a key that counts the voxels of the level above.
  [[nodiscard]] Owner above(const Brick& from, CellKey key) {
    const Brick parent{from.at >> 1, from.edge, from.level + 1};
    return of(parent, key.moved(((from.corner() >> 1) - parent.corner()).as<int>()));
  }

 private:
  /// The bricks around a corner.
  static constexpr std::size_t most_mapped = 8;

  L layer_;
  std::map<std::pair<int, Vec3l>, std::pair<std::size_t, typename L::View>> mapped_;
};

}  // namespace ashlar
