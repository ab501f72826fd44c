// Finds the boxes that overlap, among many.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace ashlar {

/// A hierarchy whose leaves hold their boxes side by side, so that four are tested at once.
class BoxTree {
 public:
  using Lanes = float __attribute__((vector_size(16)));
  /// The fourth lanes are 0.
  struct Extent {
    Lanes low, high;

    void add(const Extent& other) {
      low = other.low < low ? other.low : low;
      high = other.high > high ? other.high : high;
    }
    [[nodiscard]] bool overlaps(const Extent& other) const {
      return bits_of((low <= other.high) & (other.low <= high)) == 15;
    }
  };

  /// Takes about 90 bytes a box, and keeps half of them.
  explicit BoxTree(const std::vector<Extent>& boxes);

  /// Gives an item another box.
  void replace(std::uint32_t item, const Extent& box);

  /// Calls `visit(item)` for each that overlaps the box.
  template <class Visit>
  void for_each_near(const Extent& box, const Visit& visit, std::uint32_t node = 0) const {
    const Node& at = nodes_[node];
    if (!at.box.overlaps(box)) return;
    if (at.is_leaf) return for_each_bit(at, hits(at, box), visit);
    for_each_near(box, visit, at.first);
    for_each_near(box, visit, at.first + 1);
  }

  /// Calls `visit(a, b)` once for each pair of items that overlap.
  template <class Visit>
  void for_each_pair(const Visit& visit, std::uint32_t node = 0) const {
    const Node& at = nodes_[node];
    if (at.is_leaf) return pair_leaves(at, at, visit);
    for_each_pair(visit, at.first);
    for_each_pair(visit, at.first + 1);
    pair_nodes(nodes_[at.first], nodes_[at.first + 1], visit);
  }

 private:
  static constexpr std::uint32_t leaf_items = 24;
  using Mask = int __attribute__((vector_size(16)));

  struct Node {
    Extent box{};
    std::uint32_t first = 0;  ///< Of its two children, or of a leaf's quads.
    std::uint32_t quads = 0, parent = 0;
    bool is_leaf = true;
  };
  /// Four boxes. An unused lane holds one that nothing overlaps.
  struct Quad {
    std::array<Lanes, 3> low, high;
    std::array<std::uint32_t, 4> items;
    std::uint32_t leaf;

    [[nodiscard]] Extent box(unsigned lane) const {
      return {Lanes{low[0][lane], low[1][lane], low[2][lane]},
              Lanes{high[0][lane], high[1][lane], high[2][lane]}};
    }
  };
  struct Centre;

  static unsigned bits_of(Mask mask) {
#ifdef __SSE__
    return __builtin_ia32_movmskps(Lanes(mask));
#else
    return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
  }

  void build(std::uint32_t node, Centre* begin, Centre* end, const std::vector<Extent>& boxes);
  void put(std::uint32_t place, const Extent& box);

  /// A bit for each item of the leaf that overlaps the box.
  [[nodiscard]] unsigned hits(const Node& leaf, const Extent& box) const {
    unsigned bits = 0;
    for (std::uint32_t i = 0; i < leaf.quads; ++i) {
      const Quad& quad = quads_[leaf.first + i];
      const auto along = [&](int axis) {
        return (quad.low[axis] <= box.high[axis]) & (quad.high[axis] >= box.low[axis]);
      };
      bits |= bits_of(along(0) & along(1) & along(2)) << 4 * i;
    }
    return bits;
  }

  template <class Visit>
  void for_each_bit(const Node& leaf, unsigned bits, const Visit& visit) const {
    for (; bits != 0; bits &= bits - 1) {
      const auto bit = unsigned(std::countr_zero(bits));
      visit(quads_[leaf.first + bit / 4].items[bit % 4]);
    }
  }

  template <class Visit>
  void pair_leaves(const Node& a, const Node& b, const Visit& visit) const {
    for (unsigned bits = hits(a, b.box); bits != 0; bits &= bits - 1) {
      const auto bit = unsigned(std::countr_zero(bits));
      const Quad& quad = quads_[a.first + bit / 4];
      const unsigned wanted = &a == &b ? (1U << bit) - 1 : ~0U;
      for_each_bit(b, hits(b, quad.box(bit % 4)) & wanted,
                   [&](std::uint32_t other) { visit(quad.items[bit % 4], other); });
    }
  }

  template <class Visit>
  void pair_nodes(const Node& a, const Node& b, const Visit& visit) const {
    if (!a.box.overlaps(b.box)) return;
    if (a.is_leaf && b.is_leaf) return pair_leaves(a, b, visit);
    if (a.is_leaf) return pair_nodes(b, a, visit);
    pair_nodes(b, nodes_[a.first], visit);
    pair_nodes(b, nodes_[a.first + 1], visit);
  }

  std::vector<Node> nodes_;
  std::vector<Quad> quads_;
  std::vector<std::uint32_t> places_;  ///< Of each item: four times its quad, plus its lane.
};

}  // namespace ashlar
