// The vertices are eliminated a range at a time, from the highest index down. Those of a range that
// are connected within it form a group. A group is merged into its lowest neighbour below the
// range, its anchor, which inherits the group's other edges. Only one range is ever in memory.
#include "src/mesh/measure/spanning_forest.hpp"

#include <limits>

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

struct Edge {
  std::uint32_t high;
  std::uint32_t low;
  friend bool operator==(const Edge&, const Edge&) = default;
};

class Elimination {
 public:
  Elimination(std::uint64_t vertices, const Workspace& workspace)
      : range_size_(std::uint32_t(std::min<std::uint64_t>(workspace.component_vertices, vertices))),
        edges_(workspace.folder, (vertices - 1) / range_size_ + 1, workspace.buffer_bytes),
        groups_(range_size_),
        anchor_(range_size_) {}

  void add(Edge edge) {
    if (edge.high == edge.low) return;
    // Most edges come twice in quick succession, and inherited ones many times.
    Edge& recent = recent_[(edge.high * 0x9e3779b1U + edge.low) % recent_.size()];
    if (recent == edge) return;
    recent = edge;
    edges_.push(edge.high / range_size_, edge);
  }

  std::uint64_t count_merges() {
    for (std::size_t range = edges_.streams(); range-- > 0;) {
      edges_.close(range);
      eliminate(range);
    }
    return merges_;
  }

 private:
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

  void eliminate(std::size_t range) {
    const auto first = std::uint32_t(range * range_size_);
    groups_.reset();
    std::ranges::fill(anchor_, none);
    edges_.for_each(range, [&](Edge edge) {
      const std::uint32_t a = groups_.find(edge.high - first);
      if (edge.low < first) {
        anchor_[a] = std::min(anchor_[a], edge.low);
      } else if (const std::uint32_t b = groups_.find(edge.low - first); groups_.unite(a, b)) {
        anchor_[std::min(a, b)] = std::min(anchor_[a], anchor_[b]);
        ++merges_;
      }
    });
    if (range == 0) return;
    for (std::uint32_t local = 0; local < range_size_; ++local) {
      merges_ += std::uint64_t(groups_.find(local) == local && anchor_[local] != none);
    }
    edges_.for_each(range, [&](Edge edge) {
      if (edge.low < first) add({edge.low, anchor_[groups_.find(edge.high - first)]});
    });
  }

  std::uint32_t range_size_;
  Spill<Edge> edges_;  ///< Filed under the range of their higher end.
  UnionFind groups_;
  std::vector<std::uint32_t> anchor_;
  std::array<Edge, 4096> recent_{};
  std::uint64_t merges_ = 0;
};

}  // namespace

std::uint64_t count_forest_edges(std::uint64_t nodes, const Workspace& workspace,
                                 const std::function<void(const Join&)>& list) {
  Elimination elimination(nodes, workspace);
  list([&](std::uint32_t a, std::uint32_t b) {
    elimination.add({std::max(a, b), std::min(a, b)});
  });
  return elimination.count_merges();
}

std::uint64_t count_forest_edges(const SpooledMesh& mesh, const Workspace& workspace) {
  Elimination elimination(mesh.vertex_count(), workspace);
  mesh.for_each_face([&](const Triangle& face) {
    if (repeats_a_vertex(face)) return;
    const std::uint32_t lowest = std::min({face[0], face[1], face[2]});
    for (const std::uint32_t vertex : face) elimination.add({vertex, lowest});
  });
  return elimination.count_merges();
}

}  // namespace ashlar
