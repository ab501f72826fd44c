#include "src/mesh/edit/islands.hpp"

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

/// Vertices. With fewer a surface has no shape, whatever it is next to.
constexpr std::uint64_t least_size = 24;
/// Of the largest component's samples. A clump of outliers is tiny beside the object it came from.
constexpr double least_share_of_largest = 0.01;
/// Of the samples that a well-sampled surface of its size has. With fewer it is mostly a bubble.
constexpr double least_share_on_points = 0.4;

}  // namespace

PieceParts label_parts(const PieceView& piece, int brick_edge, int reach, int level) {
  const std::size_t own = piece.vertices.size();
  UnionFind joined(own + piece.ghosts.size() + piece.coarser_ghosts.size());
  for (const auto& [a, b, c] : piece.faces) {
    joined.unite(a, b);
    joined.unite(a, c);
  }
  UnionFind::Sets sets = std::move(joined).sets();
  PieceParts result{{}, std::move(sets.of)};
  result.parts.weights.resize(sets.count);
  const Box hidden = Box::cube(brick_edge).grown(-reach);
  for (std::size_t i = 0; i < own; ++i) {
    const std::uint32_t part = result.of_vertex[i];
    ++result.parts.weights[part].size;
    const MeshVertex& vertex = piece.vertices[i];
    // A vertex stands for those that it made needless.
    if (vertex.sample_distance == vertex.coarsening(level) &&
        (vertex.marks & MeshVertex::aloof) == 0)
      result.parts.weights[part].amount += 1U << 2 * vertex.sample_distance;
    const CellKey key = piece.vertices[i].key;
    if (!hidden.contains(key.cell()) || (piece.vertices[i].marks & MeshVertex::seam) != 0)
      result.parts.offers.push_back({key, part});
  }
  std::size_t next = own;
  for (const CellKey ghost : piece.ghosts)
    result.parts.wants.push_back({ghost, result.of_vertex[next++]});
  for (const CellKey ghost : piece.coarser_ghosts)
    result.parts.coarser_wants.push_back({ghost, result.of_vertex[next++]});
  return result;
}

bool is_island(PartWeight component, double largest_amount, IslandRule rule) {
  const auto support = double(component.amount);
  if (component.size < least_size || support == 0) return true;
  if (support == largest_amount) return false;
  return support < std::min(rule.ample_support, least_share_of_largest * largest_amount) ||
         support < least_share_on_points * rule.samples_per_vertex * double(component.size);
}

MeshPiece keep_vertices(const PieceView& piece, const std::vector<bool>& keep) {
  MeshPiece kept;
  std::vector<std::uint32_t> number(keep.size());
  for (std::size_t i = 0; i < keep.size(); ++i) {
    if (!keep[i]) continue;
    number[i] = kept.vertices.size() + kept.ghosts.size() + kept.coarser_ghosts.size();
    if (i < piece.vertices.size()) {
      kept.vertices.push_back(piece.vertices[i]);
    } else if (const std::size_t ghost = i - piece.vertices.size(); ghost < piece.ghosts.size()) {
      kept.ghosts.push_back(piece.ghosts[ghost]);
    } else {
      kept.coarser_ghosts.push_back(piece.coarser_ghosts[ghost - piece.ghosts.size()]);
    }
  }
  for (const auto& [a, b, c] : piece.faces) {
    if (keep[a]) kept.faces.push_back({number[a], number[b], number[c]});
  }
  return kept;
}

}  // namespace ashlar
