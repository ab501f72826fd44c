#include "src/mesh/core/patch.hpp"

#include "src/grid/parts.hpp"
#include "src/grid/sorted_items.hpp"

namespace ashlar {

namespace {

constexpr std::uint32_t absent = UINT32_MAX;

class Assembler {
 public:
  Assembler(std::span<const PieceView> pieces, int brick_edge, Box box)
      : pieces_(pieces), edge_(brick_edge), box_(box) {
    patch_.own_vertices = pieces[0].vertices.size();
    patch_.own_faces = pieces[0].faces.size();
    patch_.vertices.reserve(2 * patch_.own_vertices);
    for (std::size_t p = 0; p < pieces.size(); ++p) add_vertices(p);
    patch_.faces.reserve(2 * patch_.vertices.size() + 64);
    patch_.sources.reserve(patch_.faces.capacity());
    for (std::size_t p = 0; p < pieces.size(); ++p) {
      if (pieces[p].up >= 0 || !pieces[p].coarser_ghosts.empty()) add_faces(p);
    }
  }

  MeshPatch patch() && { return std::move(patch_); }

 private:
  void add_vertices(std::size_t p) {
    const PieceView& piece = pieces_[p];
    coarsest_ = std::max(coarsest_, piece.up);
    std::vector<std::uint32_t>& number = numbers_.emplace_back(
        piece.vertices.size() + piece.ghosts.size() + piece.coarser_ghosts.size(), absent);
    const Box wanted = box_on_level(box_, piece.up).moved(-piece.corner);
    for_each_in_box(piece.vertices, wanted, [&](const MeshVertex& stored) {
      if (piece.up < 0 && (stored.marks & MeshVertex::seam) == 0) return;
      MeshVertex vertex = stored;
      const Vec3i cell = vertex.key.cell() + piece.corner;
      if (piece.up != 0) patch_.foreign.push_back({piece.up, cell, vertex.key.slot()});
      if (piece.up > 0) vertex.offset = vertex.offset * 2;
      if (piece.up < 0) vertex.offset = ((cell - (cell >> 1) * 2) * subvoxel + vertex.offset) >> 1;
      vertex.key = CellKey(piece.up > 0 ? cell * 2 : cell >> -piece.up, vertex.key.slot());
      number[&stored - piece.vertices.data()] = patch_.vertices.size();
      patch_.vertices.push_back(vertex);
    });
  }

  [[nodiscard]] std::uint32_t find(int up, Vec3i cell, unsigned slot) const {
    if (up > coarsest_ || !box_on_level(box_, up).contains(cell)) return absent;
    std::size_t owner = 0;
    while (pieces_[owner].up != up || !Box::cube(edge_).contains(cell - pieces_[owner].corner)) {
      ++owner;
      assert(owner < pieces_.size());
    }
    const std::span<const MeshVertex> vertices = pieces_[owner].vertices;
    const MeshVertex* vertex = find_key(vertices, CellKey(cell - pieces_[owner].corner, slot));
    assert(vertex != nullptr);
    return numbers_[owner][vertex - vertices.data()];
  }

  void add_faces(std::size_t p) {
    const PieceView& piece = pieces_[p];
    std::vector<std::uint32_t>& number = numbers_[p];
    std::size_t next = piece.vertices.size();
    for (const CellKey ghost : piece.ghosts)
      number[next++] = find(piece.up, ghost.cell() + piece.corner, ghost.slot());
    const std::size_t first_coarser = next;
    for (const CellKey ghost : piece.coarser_ghosts)
      number[next++] = find(piece.up + 1, ghost.cell() + (piece.corner >> 1), ghost.slot());
    for (std::uint32_t face = 0; face < piece.faces.size(); ++face) {
      const auto [a, b, c] = piece.faces[face];
      if (number[a] == absent || number[b] == absent || number[c] == absent) continue;
      if (piece.up < 0 && std::max({a, b, c}) < first_coarser) continue;
      patch_.faces.push_back({number[a], number[b], number[c]});
      patch_.sources.push_back({std::uint32_t(p), face});
    }
  }

  std::span<const PieceView> pieces_;
  int edge_;
  Box box_;
  int coarsest_ = 0;
  MeshPatch patch_;
  std::vector<std::vector<std::uint32_t>> numbers_;
};

}  // namespace

Box box_on_level(Box box, int up) {
  return up == 0 ? box : up > 0 ? box.coarser(1).grown(1) : Box{box.low * 2, box.high * 2}.grown(2);
}

MeshPatch assemble_patch(std::span<const PieceView> pieces, int brick_edge, Box box) {
  return Assembler(pieces, brick_edge, box).patch();
}

void publish_vertex(Parts& parts, const MeshPatch& patch, std::uint32_t vertex, std::uint32_t part,
                    int brick_edge) {
  const VertexName name = patch.name(vertex);
  const PartRef ref{CellKey(name.cell, name.slot), part};
  if (vertex >= patch.own_vertices) {
    (name.up > 0 ? parts.coarser_wants : parts.wants).push_back(ref);
  } else if ((patch.vertices[vertex].marks & MeshVertex::seam) != 0 ||
             !Box::cube(brick_edge).grown(-1).contains(name.cell)) {
    parts.offers.push_back(ref);
  }
}

Rings::Rings(const MeshPatch& patch)
    : Adjacency(patch.vertices.size(), [&](const auto& add) {
        for (const auto& [a, b, c] : patch.faces) {
          add(a, {b, c});
          add(b, {c, a});
          add(c, {a, b});
        }
      }) {}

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
