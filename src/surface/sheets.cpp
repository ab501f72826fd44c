#include "src/surface/sheets.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace ashlar {
namespace {

/// In pairs of surfels. Links are taken in rounds, from the first strength down to the last, so
/// that weak ones are summed over whole sheets before they are believed. The last is that of
/// one surfel beside a level far coarser.
constexpr float first_strength = 512, last_strength = 0.005F;
/// A link of fewer pairs is weak. Beside it, the leaning of a surfel counts as so many.
constexpr float weak_strength = 8, leaning_pairs = 0.25F;

/// Leaves one edge between any two sheets.
void sum_edges(std::vector<SheetLink>& edges, Sheets& sheets) {
  for (SheetLink& edge : edges) {
    const auto [a, b] = std::minmax({sheets.of(edge.a), sheets.of(edge.b)});
    edge = {a, b, edge.net * sheets.sign(edge.a) * sheets.sign(edge.b), edge.total};
  }
  std::erase_if(edges, [](const SheetLink& edge) { return edge.a == edge.b; });
  std::ranges::sort(edges, {},
                    [](const SheetLink& e) { return std::tuple(e.a, e.b, e.net, e.total); });
  std::size_t count = 0;
  for (const SheetLink& edge : edges) {
    if (count > 0 && edges[count - 1].a == edge.a && edges[count - 1].b == edge.b) {
      edges[count - 1].net += edge.net;
      edges[count - 1].total += edge.total;
    } else {
      edges[count++] = edge;
    }
  }
  edges.resize(count);
}

/// In rounds, down to the links of strength `weakest`.
void join_sheets(Sheets& sheets, std::vector<SheetLink>& edges, float strongest, float weakest) {
  std::vector<float> best(sheets.size());
  for (float strength = strongest; strength >= weakest;) {
    sum_edges(edges, sheets);
    const auto sure = [&](const SheetLink& edge) {
      return std::abs(edge.net) >= std::max(strength, least_purity * edge.total);
    };
    for (const SheetLink& edge : edges) best[edge.a] = best[edge.b] = 0;
    for (const SheetLink& edge : edges) {
      if (!sure(edge)) continue;
      for (const std::uint32_t end : {edge.a, edge.b})
        best[end] = std::max(best[end], std::abs(edge.net));
    }
    bool joined = false;
    for (const SheetLink& edge : edges) {
      if (!sure(edge) || std::abs(edge.net) < std::min(best[edge.a], best[edge.b])) continue;
      sheets.join(edge.a, edge.b, edge.net < 0);
      joined = true;
    }
    if (!joined) strength /= 4;
  }
}

}  // namespace

std::vector<SheetLink> number_links(std::vector<Patch>& patches, std::vector<PatchLink> links) {
  std::ranges::sort(patches, {}, &Patch::id);
  std::ranges::sort(links, {}, [](const PatchLink& link) {
    return std::tuple(link.a, link.b, link.agree, link.disagree);
  });
  const auto number = [&](std::uint64_t id) {
    const auto found = std::ranges::lower_bound(patches, id, {}, &Patch::id);
    return std::uint32_t(found != patches.end() && found->id == id ? found - patches.begin()
                                                                   : std::ssize(patches));
  };
  std::vector<SheetLink> edges;
  edges.reserve(links.size());
  for (const PatchLink& link : links) {
    const SheetLink edge{number(link.a), number(link.b), link.agree - link.disagree,
                         link.agree + link.disagree};
    if (std::max(edge.a, edge.b) < patches.size()) edges.push_back(edge);
  }
  return edges;
}

Sheets find_sheets(std::span<const Patch> patches, std::vector<SheetLink> edges,
                   const std::function<float(std::uint32_t)>& leaning) {
  // One more patch stands for the common side.
  const auto common = std::uint32_t(patches.size());
  Sheets sheets(common + 1);
  join_sheets(sheets, edges, first_strength, weak_strength);
  for (std::uint32_t i = 0; i < common; ++i) {
    const float pairs = leaning_pairs * patches[i].surfels;
    edges.push_back({i, common, pairs * leaning(i), pairs});
  }
  join_sheets(sheets, edges, weak_strength, last_strength);
  return sheets;
}

}  // namespace ashlar
