#include "src/mesh/core/mesh_piece.hpp"

#include <algorithm>
#include <numeric>

namespace ashlar {

namespace {

void sort_out(std::vector<CellKey>& keys) {
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
}

}  // namespace

void number_ghosts(std::span<const GhostCorner> corners, MeshPiece& piece) {
  for (const GhostCorner& at : corners)
    (at.coarser ? piece.coarser_ghosts : piece.ghosts).push_back(at.key);
  sort_out(piece.ghosts);
  sort_out(piece.coarser_ghosts);
  for (const GhostCorner& at : corners) {
    const std::vector<CellKey>& keys = at.coarser ? piece.coarser_ghosts : piece.ghosts;
    piece.faces[at.corner / 3][at.corner % 3] =
        piece.vertices.size() + (at.coarser ? piece.ghosts.size() : 0) +
        (std::ranges::lower_bound(keys, at.key) - keys.begin());
  }
}

void order_faces(MeshPiece& piece) {
  std::vector<std::uint32_t> starts(piece.vertices.size() + piece.ghosts.size() +
                                    piece.coarser_ghosts.size() + 1);
  for (const Face& face : piece.faces) ++starts[face[0]];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Face> sorted(piece.faces.size());
  for (const Face& face : piece.faces) sorted[--starts[face[0]]] = face;
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
    std::sort(sorted.begin() + starts[i], sorted.begin() + starts[i + 1]);
  piece.faces = std::move(sorted);
}

void number_faces(std::span<const std::array<CellKey, 3>> faces, Box core, MeshPiece& piece,
                  std::span<const std::size_t> coarser) {
  UnclearedGrid<std::uint32_t> first(core);
  for (std::size_t i = piece.vertices.size(); i-- > 0;) first[piece.vertices[i].key.cell()] = i;
  piece.faces.resize(faces.size());
  std::vector<GhostCorner> ghosts;
  auto next = coarser.begin();
  for (std::uint32_t face = 0; face < faces.size(); ++face) {
    for (std::uint32_t i = 0; i < 3; ++i) {
      const CellKey key = faces[face][i];
      const bool above = next != coarser.end() && *next == 3 * face + i;
      if (above || !core.contains(key.cell())) {
        next += int(above);
        ghosts.push_back({3 * face + i, above, key});
        continue;
      }
      std::uint32_t number = first[key.cell()];
      // Without a branch for the first few, of which any is as likely.
      number += int(piece.vertices.at(number).key != key);
      number += int(piece.vertices.at(number).key != key);
      while (piece.vertices.at(number).key != key) ++number;
      piece.faces[face][i] = number;
    }
  }
  number_ghosts(ghosts, piece);
}

void number_faces(std::span<const std::array<VertexName, 3>> faces, Box core, MeshPiece& piece) {
  std::vector<std::array<CellKey, 3>> keys(faces.size());
  std::vector<std::size_t> coarser;
  for (std::size_t i = 0; i < 3 * faces.size(); ++i) {
    const VertexName& name = faces[i / 3][i % 3];
    assert(name.up == 0 || name.up == 1);
    keys[i / 3][i % 3] = CellKey(name.cell, name.slot);
    if (name.up == 1) coarser.push_back(i);
  }
  number_faces(keys, core, piece, coarser);
}

}  // namespace ashlar
