#pragma once

#include <span>
#include <vector>

#include "src/base/adjacency.hpp"
#include "src/grid/parts.hpp"
#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar {

/// A stored piece, seen from some brick.
struct PieceView {
  std::span<const MeshVertex> vertices;
  std::span<const CellKey> ghosts;
  std::span<const Face> faces;
  Vec3i corner;  ///< Of its brick, in its own voxels.
  std::span<const CellKey> coarser_ghosts = {};
  int up = 0;  ///< Its level, less that of the brick that it is seen from: -1, 0 or 1.

  /// \param vertex as its faces number it \pre up == 0
  [[nodiscard]] VertexName name(std::size_t vertex) const {
    const std::size_t ghost = vertex - vertices.size();
    const bool coarser = vertex >= vertices.size() + ghosts.size();
    const CellKey key = vertex < vertices.size() ? vertices[vertex].key
                        : coarser                ? coarser_ghosts[ghost - ghosts.size()]
                                                 : ghosts[ghost];
    return {int(coarser), key.cell() + (corner >> int(coarser)), key.slot()};
  }
};

/// The voxels of another level that a patch over `box` takes.
[[nodiscard]] Box box_on_level(Box box, int up);

/// Joins the vertices in `box`, and the faces among them. A vertex has all of its faces unless it
/// is in the box's outermost layer.
/// \param pieces all that reach into the box, the brick's own first, and other levels' last. Of a
/// finer level it takes only the faces that use this one's vertices \pre the box holds the brick
/// and one voxel more
[[nodiscard]] MeshPatch assemble_patch(std::span<const PieceView> pieces, int brick_edge, Box box);

/// Lets other bricks' parts find that of a vertex: its own offers it, and any other wants it.
/// \pre own vertices come in key order
void publish_vertex(Parts& parts, const MeshPatch& patch, std::uint32_t vertex, std::uint32_t part,
                    int brick_edge);

struct Wing {
  std::uint32_t next, previous;
};

/// For each vertex, the other two corners of each of its faces, in winding order.
class Rings : public Adjacency<Wing> {
 public:
  explicit Rings(const MeshPatch& patch);

  /// The neighbours across edges that have one face.
  [[nodiscard]] std::vector<std::uint32_t> along_boundary(std::size_t vertex) const;
};

}  // namespace ashlar
