#include "src/grid/graded_octree.hpp"

namespace ashlar {

GradedOctree::GradedOctree(const BitGrid& finest) {
  for (int level = 1; level <= top; ++level) {
    BitGrid parents(finest.box().coarser(level));
    (level == 1 ? finest : split_.back().dilated_cube(1)).for_each([&](Vec3i cell) {
      parents.set(cell >> 1);
    });
    split_.push_back(std::move(parents));
  }
}

std::size_t GradedOctree::leaves() const {
  std::size_t count = split_.back().box().volume();
  for (const BitGrid& level : split_) count += 7 * level.count();
  return count;
}

}  // namespace ashlar
