#include "src/mesh/core/box_tree.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "src/base/vectorised.hpp"
#include "src/grid/morton.hpp"

namespace ashlar {

class BoxTree::Builder {
 public:
  Builder(BoxTree& tree, const std::vector<Extent>& boxes)
      : tree_(tree), boxes_(boxes), items_(boxes.size()) {
    std::iota(items_.begin(), items_.end(), 0U);
    if (boxes.size() < least_sorted) {
      split_in_space(0, items_);
      return;
    }
    Extent all = boxes[0];
    for (const Extent& box : boxes) all.add(box);
    const Corner size = all.high - all.low;
    const float scale = (MortonSort::edge - 0.01F) / std::max({size[0], size[1], size[2], 1e-30F});
    starts_ = MortonSort(boxes.size()).sort(items_, [&](std::size_t i) {
      const Corner at = (centre(i) - all.low) * scale;
      return min(max(Vec3f{at[0], at[1], at[2]}.as<int>(), Vec3i{}),
                 Vec3i::all(MortonSort::edge - 1));
    });
    split_by_cells(0, 0, MortonSort::cells);
  }

 private:
  /// With so many, one counting sort is quicker than the first few halvings.
  static constexpr std::size_t least_sorted = 1024;
  using Items = std::span<std::uint32_t>;

  [[nodiscard]] Corner centre(std::uint32_t item) const {
    return boxes_[item].low / 2 + boxes_[item].high / 2;
  }

  /// \param build called as `build(child, 0 or 1)`
  template <class Build>
  void branch(std::uint32_t node, const Build& build) {
    std::vector<Node>& nodes = tree_.nodes_;
    const auto first = std::uint32_t(nodes.size());
    nodes.resize(first + 2);
    nodes[first].parent = nodes[first + 1].parent = node;
    build(first, 0);
    build(first + 1, 1);
    nodes[node] = {nodes[first].box, first, 0, nodes[node].parent, false};
    nodes[node].box.add(nodes[first + 1].box);
  }

  void split_by_cells(std::uint32_t node, int first, int cells) {
    const Items items = Items(items_).first(starts_[first + cells]).subspan(starts_[first]);
    if (cells == 1 || items.size() <= leaf_items) return split_in_space(node, items);
    const std::size_t before = starts_[first + cells / 2] - starts_[first];
    const auto half = [&](std::uint32_t child, int which) {
      split_by_cells(child, first + which * cells / 2, cells / 2);
    };
    before == 0 || before == items.size() ? half(node, int(before == 0)) : branch(node, half);
  }

  void split_in_space(std::uint32_t node, Items items) {
    if (items.size() <= leaf_items) return make_leaf(node, items);
    // A few centres are enough to tell the longest side and its middle.
    Extent spread{centre(items.back()), centre(items.back())};
    for (std::size_t i = 0; i < items.size(); i += items.size() / 12)
      spread.add({centre(items[i]), centre(items[i])});
    const Corner size = spread.high - spread.low;
    const int axis = size[0] >= size[1] && size[0] >= size[2] ? 0 : size[1] >= size[2] ? 1 : 2;
    const auto along = [&](std::uint32_t item) {
      return boxes_[item].low[axis] + boxes_[item].high[axis];
    };
    const float split = spread.low[axis] + spread.high[axis];
    // Without a branch, which would be mispredicted for every other box.
    std::size_t middle = 0;
    for (std::uint32_t& item : items) {
      const bool before = along(item) < split;
      std::swap(item, items[middle]);
      middle += int(before);
    }
    // Lopsided halves would make the tree deep.
    if (std::min(middle, items.size() - middle) <= items.size() / 16) {
      middle = items.size() / 2;
      std::ranges::nth_element(items, items.begin() + std::ptrdiff_t(middle), {}, along);
    }
    branch(node, [&](std::uint32_t child, int which) {
      split_in_space(child, which == 0 ? items.first(middle) : items.subspan(middle));
    });
  }

  void make_leaf(std::uint32_t node, Items items) {
    std::vector<Octet>& octets = tree_.octets_;
    Node leaf{boxes_[items[0]], std::uint32_t(octets.size()),
              std::uint32_t(items.size() + lane_count - 1) / lane_count, tree_.nodes_[node].parent};
    const Lanes far = Lanes{} + 2 * farthest;
    octets.resize(octets.size() + leaf.octets, {{far, far, far}, {-far, -far, -far}, {}, node});
    for (std::uint32_t place = lane_count * leaf.first; const std::uint32_t item : items) {
      tree_.places_[item] = place;
      octets[place / lane_count].items[place % lane_count] = item;
      tree_.put(place++, boxes_[item]);
      leaf.box.add(boxes_[item]);
    }
    tree_.nodes_[node] = leaf;
  }

  BoxTree& tree_;
  const std::vector<Extent>& boxes_;
  std::vector<std::uint32_t> items_;
  MortonSort::Starts starts_{};
};

class BoxTree::Pairing {
 public:
  using Visit = std::function<void(std::uint32_t, std::uint32_t)>;

  Pairing(const BoxTree& tree, std::span<const Labels> labels,
          std::span<const std::uint8_t> excuses, const Visit& visit)
      : tree_(tree), visit_(visit), excusing_(tree.octets_.size()) {
    for (std::size_t item = 0; item < labels.size(); ++item) {
      const std::uint32_t place = tree.places_[item];
      for (int i = 0; i < 3; ++i) {
        const std::uint32_t label = labels[item][i];
        excusing_[place / lane_count].labels[i][place % lane_count] =
            int(label + 1) * excuses[label];
      }
    }
  }

  void within(const Node& node) const {
    if (node.is_leaf) return leaves(node, node);
    within(tree_.nodes_[node.first]);
    within(tree_.nodes_[node.first + 1]);
    between(tree_.nodes_[node.first], tree_.nodes_[node.first + 1]);
  }

 private:
  void between(const Node& a, const Node& b) const {
    if (!a.box.overlaps(b.box)) return;
    if (a.is_leaf && b.is_leaf) return leaves(a, b);
    if (a.is_leaf) return between(b, a);
    between(b, tree_.nodes_[a.first]);
    between(b, tree_.nodes_[a.first + 1]);
  }

  /// A bit for each item of the leaf that pairs with the one at this place.
  [[nodiscard]] unsigned partners(const Node& leaf, std::uint32_t place) const {
    const Extent box = tree_.octets_[place / lane_count].box(place % lane_count);
    std::array<int, 3> own{};
    for (int i = 0; i < 3; ++i) {
      const int label = excusing_[place / lane_count].labels[i][place % lane_count];
      own[i] = label == 0 ? INT32_MAX : label;
    }
    unsigned bits = 0;
    for (std::uint32_t i = 0; i < leaf.octets; ++i) {
      IntLanes signs = tree_.octets_[leaf.first + i].apart_from(box);
      for (const IntLanes& theirs : excusing_[leaf.first + i].labels) {
        // Only 0 turns negative by the step down.
        for (const int label : own) signs |= (theirs ^ label) - 1;
      }
      bits |= bits_of(~signs) << lane_count * i;
    }
    return bits;
  }

  void leaves(const Node& a, const Node& b) const {
    // Gathered first and without a branch, since few items have any.
    std::array<std::pair<unsigned, unsigned>, leaf_items + 1> found;
    std::size_t count = 0;
    vectorised([&] {
      for_each_bit(tree_.hits(a, b.box), [&](unsigned bit) {
        const unsigned wanted = &a == &b ? (1U << bit) - 1 : ~0U;
        found[count] = {bit, partners(b, lane_count * a.first + bit) & wanted};
        count += int(found[count].second != 0);
      });
    });
    for (const auto& one : std::span(found).first(count)) {
      for_each_bit(one.second, [&](int other) {
        visit_(tree_.item_at(a, one.first), tree_.item_at(b, other));
      });
    }
  }

  const BoxTree& tree_;
  const Visit& visit_;
  /// For each octet, the labels of its items, plus 1; 0 for those that excuse nothing.
  struct Excusing {
    IntLanes labels[3];
  };
  std::vector<Excusing> excusing_;
};

BoxTree::BoxTree(const std::vector<Extent>& boxes) : nodes_(1), places_(boxes.size()) {
  nodes_.reserve(boxes.size() / 8);
  octets_.reserve(boxes.size() / 6);
  if (!boxes.empty()) Builder(*this, boxes);
}

void BoxTree::replace(std::uint32_t item, const Extent& box) {
  put(places_[item], box);
  for (std::uint32_t node = octets_[places_[item] / lane_count].leaf;; node = nodes_[node].parent) {
    nodes_[node].box.add(box);
    if (node == 0) return;
  }
}

void BoxTree::put(std::uint32_t place, const Extent& box) {
  for (int axis = 0; axis < 3; ++axis) {
    octets_[place / lane_count].low[axis][place % lane_count] = box.low[axis] + 0.0F;
    octets_[place / lane_count].high[axis][place % lane_count] = box.high[axis] + 0.0F;
  }
}

void BoxTree::for_each_pair(std::span<const Labels> labels, std::span<const std::uint8_t> excuses,
                            const std::function<void(std::uint32_t, std::uint32_t)>& visit) const {
  Pairing(*this, labels, excuses, visit).within(nodes_[0]);
}

}  // namespace ashlar
