#pragma once

#include <span>
#include <vector>

#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar {

/// A stored piece, seen from some brick.
struct PieceView {
  std::span<const MeshVertex> vertices;
  std::span<const CellKey> ghosts;
  std::span<const Face> faces;
  Vec3i corner;  ///< Of its brick.
};

/// Joins the vertices in `box`, and the faces among them. A vertex has all of its faces unless it
/// is in the box's outermost layer.
/// \param pieces all that reach into the box, the brick's own first
/// \pre the box holds the brick and one voxel more
[[nodiscard]] MeshPatch assemble_patch(std::span<const PieceView> pieces, int brick_edge, Box box);

/// For each vertex, the other two corners of each of its faces, in winding order.
class Rings {
 public:
  struct Wing {
    std::uint32_t next, previous;
  };
  explicit Rings(const MeshPatch& patch);
  std::span<const Wing> operator[](std::size_t vertex) const {
    return {wings_.data() + first_[vertex], wings_.data() + first_[vertex + 1]};
  }

  /// The neighbours across edges that have one face.
  [[nodiscard]] std::vector<std::uint32_t> along_boundary(std::size_t vertex) const;

 private:
  std::vector<std::uint32_t> first_;
  std::vector<Wing> wings_;
};

}  // namespace ashlar
