#include "src/mesh/edit/handles.hpp"

#include <algorithm>
#include <map>
#include <queue>
#include <set>

#include "src/base/random.hpp"
#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

using Loop = std::vector<std::uint32_t>;

/// Tells the loops that go round a handle: the codes of their edges do not cancel. A tree spans
/// the vertices, and another the faces and the holes. Each edge that is left gets a code of its
/// own, which those between the faces pass on (Eppstein, 2003).
class HandleCodes {
 public:
  explicit HandleCodes(const BlockMesh& mesh) {
    list_edges(mesh);
    UnionFind vertices(mesh.vertices.size()), sides(mesh.faces.size() + mesh.vertices.size());
    std::vector<Edge*> between;
    std::vector<std::uint64_t> sums(mesh.faces.size() + mesh.vertices.size());
    Random random(1);
    for (Edge& edge : edges_) {
      if (vertices.unite(edge.ends.first, edge.ends.second)) continue;
      if (sides.unite(edge.sides[0], edge.sides[1])) {
        between.push_back(&edge);
        continue;
      }
      edge.code = random.bits() | 1U;
      for (const std::uint32_t side : edge.sides) sums[side] ^= edge.code;
    }
    pass_on(between, sums);
    std::erase_if(edges_, [](const Edge& edge) { return edge.code == 0; });
  }

  [[nodiscard]] std::uint64_t of(std::uint32_t a, std::uint32_t b) const {
    const Ends ends = std::minmax(a, b);
    const auto found = std::ranges::lower_bound(edges_, ends, {}, &Edge::ends);
    return found != edges_.end() && found->ends == ends ? found->code : 0;
  }
  /// Each such loop has one of them.
  [[nodiscard]] std::set<std::uint32_t> starts() const {
    std::set<std::uint32_t> vertices;
    for (const Edge& edge : edges_) vertices.insert(edge.ends.first);
    return vertices;
  }

 private:
  using Ends = std::pair<std::uint32_t, std::uint32_t>;
  struct Edge {
    Ends ends;
    std::array<std::uint32_t, 2> sides;  ///< Faces, or holes, which are numbered after those.
    std::uint64_t code = 0;
  };

  void list_edges(const BlockMesh& mesh) {
    constexpr std::uint32_t none = UINT32_MAX;
    std::vector<Ends> around;
    for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
      around.clear();
      for (const std::uint32_t face : mesh.faces_at(vertex)) {
        for (const std::uint32_t other : mesh.faces[face]) {
          if (other > vertex) around.emplace_back(other, face);
        }
      }
      std::ranges::sort(around);
      for (std::size_t i = 0; i < around.size(); ++i) {
        Edge& edge = edges_.emplace_back(Edge{{vertex, around[i].first}, {around[i].second, none}});
        if (i + 1 < around.size() && around[i + 1].first == around[i].first)
          edge.sides[1] = around[++i].second;
      }
    }
    UnionFind rims(mesh.vertices.size());
    for (const Edge& edge : edges_) {
      if (edge.sides[1] == none) rims.unite(edge.ends.first, edge.ends.second);
    }
    for (Edge& edge : edges_) {
      if (edge.sides[1] == none) edge.sides[1] = mesh.faces.size() + rims.find(edge.ends.first);
    }
  }

  /// From the leaves of the faces' tree inwards, so that the codes around each face cancel.
  static void pass_on(std::span<Edge* const> tree, std::vector<std::uint64_t>& sums) {
    // A leaf's only edge is what is left of the numbers of all that it had.
    std::vector<std::uint32_t> counts(sums.size()), numbers(sums.size());
    for (std::uint32_t i = 0; i < tree.size(); ++i) {
      for (const std::uint32_t side : tree[i]->sides) {
        ++counts[side];
        numbers[side] ^= i;
      }
    }
    for (std::uint32_t first = 0; first < sums.size(); ++first) {
      for (std::uint32_t leaf = first; counts[leaf] == 1;) {
        Edge& edge = *tree[numbers[leaf]];
        const std::uint32_t parent = edge.sides[0] ^ edge.sides[1] ^ leaf;
        sums[parent] ^= edge.code = sums[leaf];
        numbers[parent] ^= numbers[leaf];
        --counts[parent];
        counts[std::exchange(leaf, parent)] = 0;
      }
    }
  }

  std::vector<Edge> edges_;  ///< By their ends.
};

/// \return the shortest loop through a vertex that goes round a handle, and its length as a share
/// of
///         the longest allowed; or 1
std::pair<float, Loop> shortest_loop(const BlockMesh& mesh, const HandleCodes& codes,
                                     std::uint32_t start, const HandleOptions& options) {
  const auto share_of = [&](std::uint32_t a, std::uint32_t b) {
    const float placed = float(mesh.vertices[a].support + mesh.vertices[b].support) / (2 * 255);
    // Vertices may crowd together, but a cap must stay within the reach.
    const Vec3i cells = mesh.vertices[a].key.cell() - mesh.vertices[b].key.cell();
    return std::max(norm(mesh.positions[a] - mesh.positions[b]) *
                        (placed / options.on_points + (1 - placed) / options.in_a_hole),
                    float(max_component(max(cells, -cells))) / float(2 * options.reach()));
  };
  struct Reached {
    float share;
    std::uint32_t from, branch;
    std::uint64_t code;
  };
  std::map<std::uint32_t, Reached> reached;
  using Step = std::tuple<float, std::uint32_t, std::uint32_t>;
  std::priority_queue<Step, std::vector<Step>, std::greater<>> queue;
  Step best{1, start, start};
  for (queue.emplace(0, start, start); !queue.empty();) {
    const auto [share, vertex, from] = queue.top();
    queue.pop();
    const BlockMesh::Fan fan = mesh.fan(vertex);
    if (reached.contains(vertex) || fan.ring.empty()) continue;
    Reached here{share, from, vertex, codes.of(from, vertex)};
    if (from != start) here = {share, from, reached[from].branch, here.code ^ reached[from].code};
    reached[vertex] = here;
    for (const std::uint32_t next : fan.ring) {
      const float farther = share + share_of(vertex, next);
      if (const auto there = reached.find(next); there == reached.end()) {
        if (farther < 0.5F) queue.emplace(farther, next, vertex);
      } else if (there->second.branch != here.branch &&
                 (here.code ^ codes.of(vertex, next)) != there->second.code) {
        best = std::min(best, {farther + there->second.share, vertex, next});
      }
    }
  }
  Loop loop;
  for (auto i = std::get<1>(best); i != start; i = reached[i].from) loop.push_back(i);
  loop.push_back(start);
  std::ranges::reverse(loop);
  for (auto i = std::get<2>(best); i != start; i = reached[i].from) loop.push_back(i);
  return {std::get<0>(best), loop};
}

/// The faces at a loop's vertex that lie on its left, or on its right.
std::vector<std::uint32_t> faces_beside(const BlockMesh& mesh, const Loop& loop, std::size_t i,
                                        bool left) {
  const BlockMesh::Fan fan = mesh.fan(loop[i]);
  std::uint32_t from = loop[(i + 1) % loop.size()], to = loop[(i + loop.size() - 1) % loop.size()];
  if (!left) std::swap(from, to);
  std::vector<std::uint32_t> faces;
  const std::vector ring(fan.ring.begin(), fan.ring.end()), all(fan.faces.begin(), fan.faces.end());
  for (auto at = std::ranges::find(ring, from) - ring.begin(); ring[at % ring.size()] != to; ++at)
    faces.push_back(all[at % ring.size()]);
  return faces;
}

/// Whether one can walk from one side of the loop to the other without touching it. Where two rims
/// of the block touch, the codes alone can be wrong about that.
bool leads_round(const BlockMesh& mesh, const Loop& loop) {
  std::vector<std::uint32_t> queue, goal;
  for (std::size_t i = 0; i < loop.size(); ++i) {
    std::ranges::copy(faces_beside(mesh, loop, i, true), std::back_inserter(queue));
    std::ranges::copy(faces_beside(mesh, loop, i, false), std::back_inserter(goal));
  }
  std::vector<bool> seen(mesh.faces.size());
  for (std::size_t i = 0; i < queue.size(); ++i) {
    for (const std::uint32_t corner : mesh.faces[queue[i]]) {
      if (std::ranges::count(loop, corner) > 0) continue;
      for (const std::uint32_t face : mesh.faces_at(corner)) {
        if (!seen[face]) queue.push_back(face);
        seen[face] = true;
      }
    }
  }
  return std::ranges::any_of(goal, [&](std::uint32_t face) { return bool(seen[face]); });
}

/// Draws a cut end back from the other, and closes it with a cone. \param rim wound as the cap is
void cap(BlockMesh& mesh, const Loop& rim) {
  Vec3f middle;
  for (const std::uint32_t vertex : rim) {
    Vec3f pull;
    for (const std::uint32_t face : mesh.faces_at(vertex)) {
      for (const std::uint32_t corner : mesh.faces[face])
        pull += mesh.positions[corner] - mesh.positions[vertex];
    }
    mesh.move(vertex, pull / float(3 * mesh.valence(vertex)));
    middle += mesh.positions[vertex] / float(rim.size());
  }
  const std::uint32_t tip = mesh.copy_vertex(rim[0]);
  mesh.move(tip, middle - mesh.positions[tip]);
  for (std::size_t i = 0; i < rim.size(); ++i)
    mesh.add_face({rim[i], rim[(i + 1) % rim.size()], tip});
}

void cut_along(BlockMesh& mesh, const Loop& loop) {
  std::vector<std::vector<std::uint32_t>> left(loop.size());
  for (std::size_t i = 0; i < loop.size(); ++i) left[i] = faces_beside(mesh, loop, i, true);
  Loop copies;
  for (std::size_t i = 0; i < loop.size(); ++i) {
    mesh.vertices[loop[i]].sample_distance = 255;
    mesh.vertices[loop[i]].support = 0;
    copies.insert(copies.begin(), mesh.copy_vertex(loop[i]));
    for (const std::uint32_t face : left[i]) {
      Face corners = mesh.faces[face];
      std::ranges::replace(corners, loop[i], copies.front());
      mesh.set_face(face, corners);
    }
  }
  cap(mesh, loop);
  cap(mesh, copies);
}

}  // namespace

int close_small_handles(BlockMesh& mesh, const HandleOptions& options) {
  for (int closed = 0;; ++closed) {
    const HandleCodes codes(mesh);
    std::set<std::pair<float, Loop>> loops;
    for (const std::uint32_t start : codes.starts()) {
      if (auto found = shortest_loop(mesh, codes, start, options); found.first < 1)
        loops.insert(std::move(found));
    }
    const auto shortest =
        std::ranges::find_if(loops, [&](const auto& one) { return leads_round(mesh, one.second); });
    if (shortest == loops.end()) return closed;
    cut_along(mesh, shortest->second);
  }
}

}  // namespace ashlar
