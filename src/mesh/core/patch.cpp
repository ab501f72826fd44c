#include "src/mesh/core/patch.hpp"

#include <numeric>

#include "src/grid/parts.hpp"

namespace ashlar {

MeshPatch assemble_patch(std::span<const PieceView> pieces, int brick_edge, Box box) {
  constexpr std::uint32_t absent = UINT32_MAX;
  MeshPatch patch;
  patch.own_vertices = pieces[0].vertices.size();
  patch.own_faces = pieces[0].faces.size();
  std::vector<std::vector<std::uint32_t>> numbers;
  for (const PieceView& piece : pieces) {
    std::vector<std::uint32_t>& number =
        numbers.emplace_back(piece.vertices.size() + piece.ghosts.size(), absent);
    const Box wanted = box.moved(-piece.corner);
    for (std::size_t i = 0; i < piece.vertices.size(); ++i) {
      if (!wanted.contains(piece.vertices[i].key.cell())) continue;
      number[i] = patch.vertices.size();
      patch.vertices.push_back(piece.vertices[i]);
      patch.vertices.back().key = piece.vertices[i].key.moved(piece.corner);
    }
  }
  patch.faces.reserve(2 * patch.vertices.size() + 64);
  patch.sources.reserve(patch.faces.capacity());
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    const PieceView& piece = pieces[p];
    std::vector<std::uint32_t>& number = numbers[p];
    for (std::size_t i = 0; i < piece.ghosts.size(); ++i) {
      const Vec3i cell = piece.ghosts[i].cell() + piece.corner;
      if (!box.contains(cell)) continue;
      std::size_t owner = 0;
      while (!Box::cube(brick_edge).contains(cell - pieces[owner].corner)) {
        ++owner;
        assert(owner < pieces.size());
      }
      const MeshVertex* vertex = find_key(
          pieces[owner].vertices, CellKey(cell - pieces[owner].corner, piece.ghosts[i].slot()));
      assert(vertex != nullptr);
      number[piece.vertices.size() + i] = numbers[owner][vertex - pieces[owner].vertices.data()];
    }
    for (std::uint32_t face = 0; face < piece.faces.size(); ++face) {
      const auto [a, b, c] = piece.faces[face];
      if (number[a] == absent || number[b] == absent || number[c] == absent) continue;
      patch.faces.push_back({number[a], number[b], number[c]});
      patch.sources.push_back({std::uint32_t(p), face});
    }
  }
  return patch;
}

Rings::Rings(const MeshPatch& patch)
    : first_(patch.vertices.size() + 1), wings_(3 * patch.faces.size()) {
  for (const Face& face : patch.faces) {
    for (const std::uint32_t vertex : face) ++first_[vertex];
  }
  std::partial_sum(first_.begin(), first_.end(), first_.begin());
  for (const auto& [a, b, c] : patch.faces) {
    wings_[--first_[a]] = {b, c};
    wings_[--first_[b]] = {c, a};
    wings_[--first_[c]] = {a, b};
  }
}

std::vector<std::uint32_t> Rings::along_boundary(std::size_t vertex) const {
  std::vector<std::uint32_t> lone;
  for (const Wing wing : (*this)[vertex]) {
    for (const std::uint32_t other : {wing.next, wing.previous}) {
      const auto has_it = [&](Wing w) { return w.next == other || w.previous == other; };
      if (std::ranges::count_if((*this)[vertex], has_it) == 1) lone.push_back(other);
    }
  }
  return lone;
}

}  // namespace ashlar
