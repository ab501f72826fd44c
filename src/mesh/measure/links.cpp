#include "src/mesh/measure/links.hpp"

#include <fmt/core.h>

#include <utility>

#include "src/base/error.hpp"
#include "src/mesh/core/vertex_link.hpp"

namespace ashlar {
namespace {

class LinkCounter {
 public:
  LinkCounter(const SpooledMesh& mesh, const Workspace& workspace)
      : mesh_(mesh), workspace_(workspace) {
    // Reserved whole, because a vector that grows holds its old and its new storage at once.
    const std::uint64_t corners = 3 * mesh.face_count();
    grouped_.reserve(std::min<std::uint64_t>(workspace.link_corners, corners));
    link_.reserve(std::min<std::uint64_t>(workspace.most_valence, corners));
  }

  void add_block(std::size_t block) {
    count_valences(block);
    for (std::size_t begin = 0, end = 0; begin < slots_.size(); begin = end) {
      std::uint64_t corners = 0;
      do {
        corners += std::exchange(slots_[end++], corners);
      } while (end < slots_.size() && corners + slots_[end] <= workspace_.link_corners);
      grouped_.resize(corners);
      classify_vertices(block, begin, end);
    }
  }

  [[nodiscard]] LinkTotals totals() const {
    LinkTotals totals = seen_;
    totals.degenerate_faces /= 3;
    totals.edges /= 2;
    totals.boundary_edges /= 2;
    totals.non_manifold_edges /= 2;
    totals.misoriented_edges /= 2;
    return totals;
  }

 private:
  void count_valences(std::size_t block) {
    const std::uint64_t first = mesh_.block_start(block);
    slots_.assign(mesh_.block_start(block + 1) - first, 0);
    mesh_.for_each_corner(block, [&](const Triangle& corner) { ++slots_[corner[0] - first]; });
    const auto busiest = std::ranges::max_element(slots_);
    if (*busiest > workspace_.most_valence) {
      throw UsageError(
          fmt::format("{}: {} faces meet at vertex {}, and the memory allowed holds {}",
                      mesh_.path().string(), *busiest, first + (busiest - slots_.begin()),
                      workspace_.most_valence),
          "raise --memory");
    }
  }

  void classify_vertices(std::size_t block, std::size_t begin, std::size_t end) {
    const std::uint64_t first = mesh_.block_start(block);
    mesh_.for_each_corner(block, [&](const Triangle& corner) {
      const std::size_t local = corner[0] - first;
      if (local >= begin && local < end) grouped_[slots_[local]++] = {corner[1], corner[2]};
    });
    std::size_t at = 0;
    for (std::size_t local = begin; local < end; ++local) {
      if (at == slots_[local]) ++seen_.unreferenced_vertices;
      link_.clear();
      for (; at < slots_[local]; ++at) {
        const auto [next, previous] = grouped_[at];
        if (repeats_a_vertex({std::uint32_t(first + local), next, previous})) {
          ++seen_.degenerate_faces;
        } else {
          link_.emplace_back(next, previous);
        }
      }
      if (!link_.empty()) add_link(classify_link(link_));
    }
  }

  void add_link(const LinkShape& shape) {
    ++seen_.surface_vertices;
    seen_.boundary_vertices += std::uint64_t(shape.boundary_edges > 0);
    seen_.non_manifold_vertices += std::uint64_t(!shape.manifold);
    seen_.edges += shape.edges;
    seen_.boundary_edges += shape.boundary_edges;
    seen_.non_manifold_edges += shape.non_manifold_edges;
    seen_.misoriented_edges += shape.misoriented_edges;
  }

  const SpooledMesh& mesh_;
  const Workspace& workspace_;
  LinkTotals seen_;  ///< Faces and edges are seen once from each of their vertices.
  /// A counting sort's table: each vertex's valence, then where its next corner goes.
  std::vector<std::uint64_t> slots_;
  std::vector<std::array<std::uint32_t, 2>> grouped_;
  std::vector<LinkEdge> link_;
};

}  // namespace

LinkTotals total_links(const SpooledMesh& mesh, const Workspace& workspace) {
  LinkCounter counter(mesh, workspace);
  for (std::size_t block = 0; block < mesh.blocks(); ++block) counter.add_block(block);
  return counter.totals();
}

}  // namespace ashlar
