// The part of a mesh that one block may change without telling its neighbours.
#pragma once

#include <boost/container/small_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <optional>

#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar {

class BlockMesh {
 public:
  /// A face belongs to the block of its least key. Nothing depends on the order in the patch.
  /// \param patch all the faces at the vertices in `core`
  BlockMesh(const MeshPatch& patch, Box core);
  [[nodiscard]] MeshPiece piece() const;

  /// The neighbours of a vertex in winding order. Face i lies between neighbours i and i + 1.
  struct Fan {
    static constexpr std::size_t most = 24;
    boost::container::static_vector<std::uint32_t, most> ring, faces;
  };
  /// Empty unless the vertex is this block's alone, and its faces form one closed fan.
  [[nodiscard]] Fan fan(std::uint32_t vertex) const;
  /// Likewise for one open fan, whose ring has a neighbour more than it has faces.
  [[nodiscard]] Fan rim_fan(std::uint32_t vertex) const;
  /// False if the edge exists, or might in another block.
  [[nodiscard]] bool may_join(std::uint32_t a, std::uint32_t b) const;
  [[nodiscard]] bool owns(std::uint32_t vertex) const {
    return core_.contains(vertices[vertex].key.cell());
  }
  [[nodiscard]] std::size_t valence(std::uint32_t vertex) const { return faces_at_[vertex].size(); }
  [[nodiscard]] std::span<const std::uint32_t> faces_at(std::uint32_t vertex) const {
    return {faces_at_[vertex].data(), faces_at_[vertex].size()};
  }
  [[nodiscard]] std::optional<std::uint32_t> face_at_edge(std::uint32_t a, std::uint32_t b) const;

  /// Its faces as they are now, followed by the patch's others. Positions are in subvoxels.
  struct Setting {
    std::vector<Vec3d> positions;
    std::vector<Face> faces;
    std::vector<std::uint32_t> own;  ///< The numbers in the block of the first faces.
  };
  [[nodiscard]] Setting setting() const;

  void remove_face(std::uint32_t face);
  void set_face(std::uint32_t face, Face corners);
  void add_face(Face corners);
  /// Under a new key in the same voxel. \pre it is this block's alone
  [[nodiscard]] std::uint32_t copy_vertex(std::uint32_t vertex);
  void move(std::uint32_t vertex, Vec3f by);

  std::vector<MeshVertex> vertices;  ///< In key order, but for copies.
  std::vector<Vec3f> positions;      ///< In voxels.
  std::vector<Face> faces;           ///< A removed one has equal corners.

 private:
  Box core_;
  Setting others_;  ///< Its positions are numbered after the vertices, before any was copied.
  std::vector<bool> shared_;
  std::vector<boost::container::small_vector<std::uint32_t, 10>> faces_at_;
};

/// Bi-Laplacian smoothing of the vertices that lie off the samples, the more the less support they
/// have.
void fair(BlockMesh& mesh, int steps);

}  // namespace ashlar
