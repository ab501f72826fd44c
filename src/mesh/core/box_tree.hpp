// Finds the boxes that overlap, among many.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "src/base/lanes.hpp"

namespace ashlar {

/// A hierarchy whose leaves hold their boxes side by side, so that eight are tested at once.
class BoxTree {
 public:
  /// Of any coordinate.
  static constexpr float farthest = 1e37F;
  /// The fourth value is 0.
  using Corner = float __attribute__((vector_size(16)));
  struct Extent {
    Corner low, high;

    void add(const Extent& other) {
      low = other.low < low ? other.low : low;
      high = other.high > high ? other.high : high;
    }
    [[nodiscard]] bool overlaps(const Extent& other) const {
      const auto apart = (low > other.high) | (other.low > high);
      return (apart[0] | apart[1] | apart[2]) == 0;
    }
  };
  /// Numbers under 2^31 - 2, such as those of a face's vertices.
  using Labels = std::array<std::uint32_t, 3>;

  /// Takes about 100 bytes a box, and keeps half of them.
  explicit BoxTree(const std::vector<Extent>& boxes);

  /// Gives an item another box.
  void replace(std::uint32_t item, const Extent& box);

  /// Calls `visit(item)` for each that overlaps the box.
  template <class Visit>
  void for_each_near(const Extent& box, const Visit& visit, std::uint32_t node = 0) const {
    const Node& at = nodes_[node];
    if (!at.box.overlaps(box)) return;
    if (at.is_leaf) return for_each_bit(hits(at, box), [&](int bit) { visit(item_at(at, bit)); });
    for_each_near(box, visit, at.first);
    for_each_near(box, visit, at.first + 1);
  }

  /// Calls `visit(a, b)` once for each pair of items that overlap, unless they share a label that
  /// excuses them. \param labels of each item \param excuses for each label, 1 or 0
  void for_each_pair(std::span<const Labels> labels, std::span<const std::uint8_t> excuses,
                     const std::function<void(std::uint32_t, std::uint32_t)>& visit) const;

 private:
  static constexpr std::uint32_t leaf_items = 32;

  struct Node {
    Extent box{};
    std::uint32_t first = 0;  ///< Of its two children, or of a leaf's octets.
    std::uint32_t octets = 0, parent = 0;
    bool is_leaf = true;
  };
  /// Eight boxes, without negative zeros. An unused lane holds one that nothing overlaps.
  struct Octet {
    Lanes low[3], high[3];
    std::array<std::uint32_t, lane_count> items;
    std::uint32_t leaf;

    [[nodiscard]] Extent box(unsigned lane) const {
      return {Corner{low[0][lane], low[1][lane], low[2][lane]},
              Corner{high[0][lane], high[1][lane], high[2][lane]}};
    }
    /// Negative in the lanes that do not overlap it.
    [[nodiscard, gnu::always_inline]] IntLanes apart_from(const Extent& box) const {
      IntLanes signs{};
      for (int axis = 0; axis < 3; ++axis)
        signs |= IntLanes(box.high[axis] - low[axis]) | IntLanes(high[axis] - box.low[axis]);
      return signs;
    }
  };
  class Builder;
  class Pairing;

  void put(std::uint32_t place, const Extent& box);

  [[nodiscard]] std::uint32_t item_at(const Node& leaf, unsigned bit) const {
    return octets_[leaf.first + bit / lane_count].items[bit % lane_count];
  }
  /// A bit for each item of the leaf that overlaps the box.
  [[nodiscard]] unsigned hits(const Node& leaf, Extent box) const {
    box.high += 0.0F;
    unsigned bits = 0;
    for (std::uint32_t i = 0; i < leaf.octets; ++i)
      bits |= bits_of(~octets_[leaf.first + i].apart_from(box)) << lane_count * i;
    return bits;
  }

  std::vector<Node> nodes_;
  std::vector<Octet> octets_;
  std::vector<std::uint32_t> places_;  ///< Of each item: eight times its octet, plus its lane.
};

}  // namespace ashlar
