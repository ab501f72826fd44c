#include "src/mesh/core/box_tree.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace ashlar {

struct BoxTree::Centre {
  std::array<float, 3> at;
  std::uint32_t item;
};

BoxTree::BoxTree(const std::vector<Extent>& boxes) : nodes_(1), places_(boxes.size()) {
  std::vector<Centre> centres(boxes.size());
  for (std::uint32_t i = 0; i < boxes.size(); ++i) {
    const Lanes middle = boxes[i].low / 2 + boxes[i].high / 2;
    centres[i] = {{middle[0], middle[1], middle[2]}, i};
  }
  nodes_.reserve(boxes.size() / 6);
  quads_.reserve(boxes.size() * 3 / 10);
  if (!boxes.empty()) build(0, centres.data(), centres.data() + centres.size(), boxes);
}

void BoxTree::replace(std::uint32_t item, const Extent& box) {
  put(places_[item], box);
  for (std::uint32_t node = quads_[places_[item] / 4].leaf;; node = nodes_[node].parent) {
    nodes_[node].box.add(box);
    if (node == 0) return;
  }
}

void BoxTree::put(std::uint32_t place, const Extent& box) {
  for (int axis = 0; axis < 3; ++axis) {
    quads_[place / 4].low[axis][place % 4] = box.low[axis];
    quads_[place / 4].high[axis][place % 4] = box.high[axis];
  }
}

void BoxTree::build(std::uint32_t node, Centre* begin, Centre* end,
                    const std::vector<Extent>& boxes) {
  const auto count = std::uint32_t(end - begin);
  if (count <= leaf_items) {
    Node& leaf = nodes_[node];
    leaf = {boxes[begin->item], std::uint32_t(quads_.size()), (count + 3) / 4, leaf.parent};
    const Lanes far = Lanes{} + std::numeric_limits<float>::infinity();
    quads_.resize(quads_.size() + leaf.quads, {{far, far, far}, {-far, -far, -far}, {}, node});
    for (std::uint32_t i = 0; i < count; ++i) {
      const std::uint32_t item = begin[i].item;
      places_[item] = 4 * leaf.first + i;
      quads_[leaf.first + i / 4].items[i % 4] = item;
      put(places_[item], boxes[item]);
      leaf.box.add(boxes[item]);
    }
    return;
  }
  // A few centres are enough to tell the longest side and its middle.
  const auto point = [&](std::uint32_t i) {
    const Lanes at{begin[i].at[0], begin[i].at[1], begin[i].at[2]};
    return Extent{at, at};
  };
  Extent spread = point(count - 1);
  for (std::uint32_t i = 0; i < count; i += count / 24) spread.add(point(i));
  const Lanes size = spread.high - spread.low;
  const int axis = size[0] >= size[1] && size[0] >= size[2] ? 0 : size[1] >= size[2] ? 1 : 2;
  const float split = spread.low[axis] / 2 + spread.high[axis] / 2;
  // Without a branch, which would be mispredicted for every other box.
  Centre* middle = begin;
  for (Centre* centre = begin; centre != end; ++centre) {
    const bool before = centre->at[axis] < split;
    std::swap(*centre, *middle);
    middle += int(before);
  }
  // Lopsided halves would make the tree deep.
  if (std::min(middle - begin, end - middle) <= count / 16) {
    middle = begin + count / 2;
    std::nth_element(begin, middle, end,
                     [axis](const Centre& a, const Centre& b) { return a.at[axis] < b.at[axis]; });
  }
  const auto first = std::uint32_t(nodes_.size());
  nodes_.resize(first + 2);
  nodes_[first].parent = nodes_[first + 1].parent = node;
  build(first, begin, middle, boxes);
  build(first + 1, middle, end, boxes);
  nodes_[node] = {nodes_[first].box, first, 0, nodes_[node].parent, false};
  nodes_[node].box.add(nodes_[first + 1].box);
}

}  // namespace ashlar
