// An octree whose finest cells are voxels, and whose neighbouring leaves differ by one level at
// most.
#pragma once

#include <vector>

#include "src/grid/bit_grid.hpp"

namespace ashlar {

class GradedOctree {
 public:
  static constexpr int top = 3;
  static constexpr int top_edge = 1 << top;

  /// Right but for the outermost top cells. \param finest the voxels that must be leaves
  /// \pre its box is made of whole top cells
  explicit GradedOctree(const BitGrid& finest);

  [[nodiscard]] bool is_split(int level, Vec3i cell) const {
    return level > 0 && split_[level - 1][cell];
  }
  [[nodiscard]] bool is_node(int level, Vec3i cell) const {
    return level == top || is_split(level + 1, cell >> 1);
  }
  [[nodiscard]] std::size_t leaves() const;

  /// Calls `visit(level, cell)`, from the top down.
  template <class Visit>
  void for_each_leaf(Visit visit) const {
    for (int level = top; level >= 0; --level) {
      const BitGrid nodes = level == top ? ~BitGrid(split_.back().box()) : split_[level].refined();
      (level == 0 ? nodes : nodes - split_[level - 1]).for_each([&](Vec3i cell) {
        visit(level, cell);
      });
    }
  }

 private:
  std::vector<BitGrid> split_;  ///< From level 1.
};

}  // namespace ashlar
