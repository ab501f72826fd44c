#include "src/mesh/measure/edge_topology.hpp"

#include "src/base/error.hpp"
#include "src/base/random.hpp"
#include "src/mesh/measure/spanning_forest.hpp"

namespace ashlar {
namespace {

struct EdgeUse {
  std::uint32_t low, high;
  std::uint32_t side;  ///< Twice the face's number, plus 1 if it runs from high to low.
};

using Pair = std::array<std::uint32_t, 2>;
constexpr std::size_t boundary_stream = 0;
constexpr std::size_t neighbour_stream = 1;

/// The boundary edges; and for each edge of two faces, two of their sides that belong together.
Spill<Pair> match_edges(const SpooledMesh& mesh, const Workspace& workspace) {
  const std::size_t heaps =
      3 * mesh.face_count() / std::max<std::size_t>(workspace.link_corners / 2, 256) + 1;
  Spill<EdgeUse> uses(workspace.folder, heaps, workspace.buffer_bytes);
  std::uint32_t side = 0;
  mesh.for_each_face([&](const Triangle& face) {
    for (int i = 0; i < 3 && !repeats_a_vertex(face); ++i) {
      const auto [low, high] = std::minmax(face[i], face[(i + 1) % 3]);
      uses.push(Random(std::uint64_t{low} << 32U | high).below(heaps),
                {low, high, side + unsigned(high == face[i])});
    }
    side += 2;
  });
  for (std::size_t heap = 0; heap < heaps; ++heap) uses.close(heap);
  Spill<Pair> pairs(workspace.folder, 2, 1 << 20);
  std::vector<EdgeUse> all;
  const auto edge = [](const EdgeUse& use) { return std::pair(use.low, use.high); };
  for (std::size_t heap = 0; heap < heaps; ++heap) {
    all.clear();
    all.reserve(uses.size(heap));
    uses.for_each(heap, [&](const EdgeUse& use) { all.push_back(use); });
    std::ranges::sort(all, {}, edge);
    for (std::size_t begin = 0, end = 0; begin < all.size(); begin = end) {
      while (end < all.size() && edge(all[end]) == edge(all[begin])) ++end;
      if (end - begin == 1) pairs.push(boundary_stream, {all[begin].low, all[begin].high});
      if (end - begin == 2)
        pairs.push(neighbour_stream, {all[begin].side, all[begin + 1].side ^ 1U});
    }
  }
  pairs.close(boundary_stream);
  pairs.close(neighbour_stream);
  return pairs;
}

}  // namespace

EdgeTopology find_edge_topology(const SpooledMesh& mesh, const LinkTotals& links,
                                const Workspace& workspace) {
  if (links.boundary_edges == 0 && links.misoriented_edges == 0) return {};
  if (links.misoriented_edges > 0 && mesh.face_count() > INT32_MAX) {
    throw UsageError(
        "the mesh is wound inconsistently, and has too many faces to try another winding",
        "check it in parts");
  }
  const Spill<Pair> pairs = match_edges(mesh, workspace);
  const auto forest = [&](std::size_t stream, std::uint64_t nodes, auto join_pair) {
    return count_forest_edges(nodes, workspace, [&](const Join& join) {
      pairs.for_each(stream, [&](Pair p) { join_pair(join, p[0], p[1]); });
    });
  };
  using Node = std::uint32_t;
  EdgeTopology result{links.boundary_vertices -
                      forest(boundary_stream, mesh.vertex_count(),
                             [](const Join& join, Node a, Node b) { join(a, b); })};
  if (links.misoriented_edges == 0) return result;
  // Each orientable sheet has two sides that never meet.
  result.orientable =
      forest(neighbour_stream, 2 * mesh.face_count(), [](const Join& join, Node a, Node b) {
        join(a, b);
        join(a ^ 1U, b ^ 1U);
      }) == 2 * forest(neighbour_stream, mesh.face_count(), [](const Join& join, Node a, Node b) {
              join(a / 2, b / 2);
            });
  return result;
}

}  // namespace ashlar
