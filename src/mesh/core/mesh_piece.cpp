#include "src/mesh/core/mesh_piece.hpp"

#include <algorithm>

namespace ashlar {

void number_faces(std::span<const std::array<CellKey, 3>> faces, Box core, MeshPiece& piece) {
  for (const auto& face : faces) {
    for (const CellKey key : face) {
      if (!core.contains(key.cell())) piece.ghosts.push_back(key);
    }
  }
  std::sort(piece.ghosts.begin(), piece.ghosts.end());
  piece.ghosts.erase(std::unique(piece.ghosts.begin(), piece.ghosts.end()), piece.ghosts.end());
  Grid<std::uint32_t> first(core);
  for (std::size_t i = piece.vertices.size(); i-- > 0;) first[piece.vertices[i].key.cell()] = i;
  const auto number = [&](CellKey key) {
    if (!core.contains(key.cell()))
      return std::uint32_t(piece.vertices.size() +
                           (std::ranges::lower_bound(piece.ghosts, key) - piece.ghosts.begin()));
    std::uint32_t i = first[key.cell()];
    while (piece.vertices.at(i).key != key) ++i;
    return i;
  };
  piece.faces.reserve(faces.size());
  for (const auto& [a, b, c] : faces) piece.faces.push_back({number(a), number(b), number(c)});
}

}  // namespace ashlar
