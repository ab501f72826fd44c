// Layers whose records are mesh pieces, and how to read them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "src/mesh/core/patch.hpp"
#include "src/mesh/core/rounding.hpp"
#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {

/// See `MeshPiece`. The record's count is the piece's vertices, and its tag the faces.
struct PieceRecord {
  Array<MeshVertex> vertices = {};
  Array<CellKey> ghosts = {};
  Array<Face> faces = {};
  Array<Attributes> attributes = {};  ///< Only on the way to a file.
  Array<CellKey> coarser_ghosts = {};
  Array<double> values = {};  ///< On that way too: of the fields, vertex by vertex.
  ASHLAR_FIELDS(vertices, ghosts, faces, attributes, coarser_ghosts, values)

  [[nodiscard]] PieceView seen_from(Vec3i corner = {}, int up = 0) const {
    return {vertices, ghosts, faces, corner, coarser_ghosts, up};
  }
};

struct MeshTotals {
  std::uint64_t vertices = 0, faces = 0;
  std::uint64_t components = 0;    ///< Known once the islands are removed.
  bool marks_filled = false;       ///< Whether the vertices say if they were filled in.
  std::uint64_t on_points = 0;     ///< The vertices that were extracted next to points.
  int top_level = 0;               ///< No piece is of a higher one.
  std::uint64_t holes_filled = 0;  ///< By the stage that made it.
  ASHLAR_FIELDS(vertices, faces, components, marks_filled, on_points, top_level, holes_filled)

  /// What a stage that keeps the topology passes on.
  [[nodiscard]] MeshTotals of_whole() const {
    return {.components = components, .marks_filled = marks_filled, .top_level = top_level};
  }
};
using MeshLayer = Layer<PieceRecord, MeshTotals>;

struct StoredMesh {
  MeshLayer pieces;
  /// The most by which the voxels of a face's vertices differ on an axis, from each other or from
  /// its brick.
  int reach = 1;
  /// If known: rounded so, no faces cross and all have area.
  std::optional<Rounding> clean_when = {};
  int finest_level = 0;  ///< Those below were merged into it, as the mesh was simplified.
  /// Stands for its box where a file's origin and precision are chosen, so that they stay as a
  /// survey grows.
  std::optional<Bounds> frame = {};

  [[nodiscard]] double voxel(int level = 0) const { return pieces.lattice().coarser(level).voxel; }
  [[nodiscard]] MeshTotals totals() const { return pieces.totals(); }
};

[[nodiscard]] inline Vec3d world_position(const Brick& brick, const MeshVertex& vertex,
                                          double voxel) {
  return (brick.corner() * subvoxel + vertex.position().as<std::int64_t>()).as<double>() *
         (voxel / subvoxel);
}

/// Holds the piece's faces: exactly if it has attributes, else roughly.
[[nodiscard]] Bounds bounds_of(const StoredMesh& mesh, const Entry& piece);
[[nodiscard]] Bounds bounds_of(const StoredMesh& mesh);
[[nodiscard]] inline Bounds frame_of(const StoredMesh& mesh) {
  return mesh.frame ? *mesh.frame : bounds_of(mesh);
}
/// Whether PLY needs them for what lies in this box.
[[nodiscard]] inline bool needs_doubles(const Bounds& box, double voxel) {
  return !box.empty() && needs_doubles(max_component(max(-box.low, box.high)) / voxel, voxel);
}
/// As PLY has it: to `float` where that is exact enough.
[[nodiscard]] Rounding usual_rounding(Engine& engine, const StoredMesh& mesh);

/// An empty piece is left out. \param spanned is added to the bounds
void write_piece(Output<MeshLayer>& output, const Brick& brick, const PieceRecord& piece,
                 const Bounds& spanned = {});
void write_brick(Output<MeshLayer>& output, const Brick& brick, const MeshPiece& piece);

/// The piece at the window's origin, and its halo.
/// \param pieces if given, gets the numbers of the records that the patch's `sources` number
/// \pre the brick has a piece, and the halo is at least 1
[[nodiscard]] MeshPatch gather(const MeshLayer& layer, const Window& window,
                               std::vector<std::size_t>* pieces = nullptr);

/// The same, but with no faces other than the piece's.
[[nodiscard]] MeshPatch gather_own_faces(const MeshLayer& layer, const Window& window);

/// The vertices in any window, of its level alone, and the faces among them, none counting as its
/// own.
[[nodiscard]] MeshPatch gather_unowned(const MeshLayer& layer, const Window& window);

/// The same, with the neighbouring levels. \pre the window's origin is even
[[nodiscard]] MeshPatch gather_unowned_levels(const MeshLayer& layer, const Window& window);

/// A vertex and its two faces, as stored and in a patch; its ring; and what smoothing keeps for it.
inline constexpr std::size_t bytes_per_patch_vertex = 340;
[[nodiscard]] std::size_t mapped_bytes(const MeshLayer& layer, const Window& window);

/// Gathering a patch also maps the whole of each piece that it reaches into.
struct MeshReading : Reading<MeshLayer> {
  [[nodiscard]] std::size_t memory(const Brick& brick, const Lattice& lattice) const {
    return Reading::memory(brick, lattice) + mapped_bytes(layer, near(brick, lattice).window);
  }
};
[[nodiscard]] inline MeshReading reads(const StoredMesh& mesh, int halo = 0) {
  return {{mesh.pieces, halo, bytes_per_patch_vertex}};
}

}  // namespace ashlar
