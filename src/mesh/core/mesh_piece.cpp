#include "src/mesh/core/mesh_piece.hpp"

#include <algorithm>

namespace ashlar {

namespace {

void sort_out(std::vector<CellKey>& keys) {
  std::sort(keys.begin(), keys.end());
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
}

}  // namespace

void number_faces(std::span<const std::array<CellKey, 3>> faces, Box core, MeshPiece& piece,
                  std::span<const std::size_t> coarser) {
  const auto for_each_corner = [&](const auto& visit) {
    auto next = coarser.begin();
    for (std::size_t i = 0; i < 3 * faces.size(); ++i) {
      const bool above = next != coarser.end() && *next == i;
      next += int(above);
      visit(i, faces[i / 3][i % 3], above);
    }
  };
  for_each_corner([&](std::size_t, CellKey key, bool above) {
    if (above || !core.contains(key.cell()))
      (above ? piece.coarser_ghosts : piece.ghosts).push_back(key);
  });
  sort_out(piece.ghosts);
  sort_out(piece.coarser_ghosts);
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
  piece.faces.resize(faces.size());
  for_each_corner([&](std::size_t i, CellKey key, bool above) {
    piece.faces[i / 3][i % 3] = above ? piece.vertices.size() + piece.ghosts.size() +
                                            (std::ranges::lower_bound(piece.coarser_ghosts, key) -
                                             piece.coarser_ghosts.begin())
                                      : number(key);
  });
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
