#include "src/geometry/bounds_tree.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ashlar {

Way::Way(Vec3d start, Vec3d step) : start_(start), step_(step) {
  // Infinity times zero would be no number.
  for (int axis = 0; axis < 3; ++axis) inverse_[axis] = step[axis] != 0 ? 1 / step[axis] : 1e200;
}

Stretch sweep(const Bounds& start, const Bounds& end, const Bounds& other) {
  Stretch stretch;
  const auto keep_positive = [&](double at_start, double at_end) {
    if (at_start < 0 && at_end < 0) {
      stretch.to = -1;
    } else if (at_start < 0) {
      stretch.from = std::max(stretch.from, at_start / (at_start - at_end));
    } else if (at_end < 0) {
      stretch.to = std::min(stretch.to, at_start / (at_start - at_end));
    }
  };
  for (int axis = 0; axis < 3; ++axis) {
    keep_positive(other.high[axis] - start.low[axis], other.high[axis] - end.low[axis]);
    keep_positive(start.high[axis] - other.low[axis], end.high[axis] - other.low[axis]);
  }
  return stretch;
}

BoundsTree::BoundsTree(std::span<const Bounds> boxes) : items_(boxes.size()) {
  std::iota(items_.begin(), items_.end(), 0U);
  nodes_.reserve(2 * boxes.size());
  if (!boxes.empty()) build(boxes, items_);
}

void BoundsTree::build(std::span<const Bounds> boxes, std::span<std::uint32_t> items) {
  Bounds all, centres;
  for (const std::uint32_t item : items) {
    all.add(boxes[item]);
    centres.add(boxes[item].low + boxes[item].high);
  }
  nodes_.push_back(all);
  if (items.size() == 1) return;
  const Vec3d size = centres.size();
  const int axis = size.x >= max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  const std::size_t half = items.size() / 2;
  std::ranges::nth_element(items, items.begin() + std::ptrdiff_t(half), {}, [&](std::uint32_t i) {
    return std::pair(boxes[i].low[axis] + boxes[i].high[axis], i);
  });
  build(boxes, items.first(half));
  build(boxes, items.subspan(half));
}

}  // namespace ashlar
