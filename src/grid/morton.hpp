// Morton order: that of a curve that keeps cells near their neighbours. z is the highest bit.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

[[nodiscard]] inline bool morton_less(Vec3l a, Vec3l b) {
  int axis = 2;
  std::uint64_t highest = a.z ^ b.z;
  for (const int other : {1, 0}) {
    const std::uint64_t differing = a[other] ^ b[other];
    // Whether its highest bit is the higher.
    if (highest < differing && highest < (highest ^ differing)) {
      highest = differing;
      axis = other;
    }
  }
  return a[axis] < b[axis];
}

/// A stable counting sort by the cells of a cube of 16^3.
class MortonSort {
 public:
  static constexpr int levels = 4;
  static constexpr int edge = 1 << levels;
  static constexpr int cells = edge * edge * edge;
  /// Where the items of each cell begin, in Morton order, and where the last end.
  using Starts = std::array<std::uint32_t, cells + 1>;

  /// Takes 6 bytes for each item of the longest sort.
  explicit MortonSort(std::size_t most_items) : codes_(most_items), sorted_(most_items) {}

  /// \param cell_at gives the cell of `items[i]` for each i in turn, from 0 to `edge` - 1 each way
  template <class CellAt>
  Starts sort(std::span<std::uint32_t> items, CellAt cell_at) {
    assert(items.size() <= codes_.size());
    static constexpr std::array<std::uint16_t, edge> spread{0,   1,   8,   9,   64,  65,  72,  73,
                                                            512, 513, 520, 521, 576, 577, 584, 585};
    Starts starts{};
    for (std::size_t i = 0; i < items.size(); ++i) {
      const auto cell = cell_at(i);
      codes_[i] = spread[cell.x] | spread[cell.y] << 1U | spread[cell.z] << 2U;
      ++starts[codes_[i] + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    Starts next = starts;
    for (std::size_t i = 0; i < items.size(); ++i) sorted_[next[codes_[i]]++] = items[i];
    std::copy_n(sorted_.begin(), items.size(), items.begin());
    return starts;
  }

 private:
  std::vector<std::uint16_t> codes_;
  std::vector<std::uint32_t> sorted_;
};

}  // namespace ashlar
