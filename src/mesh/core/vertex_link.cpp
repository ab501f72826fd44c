#include "src/mesh/core/vertex_link.hpp"

#include <algorithm>
#include <vector>

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

constexpr std::size_t most_for_quadratic_walk = 24;

/// Whether the entries chain into a single loop that meets no neighbour twice.
bool is_closed_fan(std::span<LinkEdge> link) {
  for (std::size_t placed = 1; placed < link.size(); ++placed) {
    const std::uint64_t wanted = link[placed - 1].second;
    std::size_t matches = 0;
    std::size_t found = 0;
    for (std::size_t i = 0; i < link.size(); ++i) {
      const bool match = link[i].first == wanted;
      matches += std::size_t(match);
      found = match ? i : found;
    }
    if (matches != 1 || found < placed) return false;
    std::swap(link[placed], link[found]);
  }
  return link.back().second == link.front().first;
}

/// One triangle's use of the edge to a neighbour.
struct EdgeUse {
  std::uint64_t neighbour;
  std::uint32_t face;
  bool outgoing;
};

LinkShape classify_any_link(std::span<const LinkEdge> link) {
  std::vector<EdgeUse> uses;
  uses.reserve(2 * link.size());
  for (std::uint32_t face = 0; face < link.size(); ++face) {
    uses.push_back({link[face].first, face, true});
    uses.push_back({link[face].second, face, false});
  }
  std::ranges::sort(uses, {}, &EdgeUse::neighbour);

  UnionFind joined(link.size());
  LinkShape shape;
  std::size_t fans = link.size();
  for (std::size_t begin = 0, end = 0; begin < uses.size(); begin = end) {
    while (end < uses.size() && uses[end].neighbour == uses[begin].neighbour) ++end;
    ++shape.edges;
    if (end - begin == 1) {
      ++shape.boundary_edges;
    } else if (end - begin > 2) {
      ++shape.non_manifold_edges;
    } else {
      if (uses[begin].outgoing == uses[begin + 1].outgoing) ++shape.misoriented_edges;
      if (joined.unite(uses[begin].face, uses[begin + 1].face)) --fans;
    }
  }
  shape.manifold = fans == 1 && shape.non_manifold_edges == 0;
  return shape;
}

}  // namespace

LinkShape classify_link(std::span<LinkEdge> link) {
  if (link.empty()) return {};
  if (link.size() <= most_for_quadratic_walk && is_closed_fan(link)) return {.edges = link.size()};
  return classify_any_link(link);
}

}  // namespace ashlar
