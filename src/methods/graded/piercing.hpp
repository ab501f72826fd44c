// No surface where a scanner saw through: takes the support from the faces that lines of sight pass
// through, unless the points leave no doubt of them. Lengths are in voxels.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "src/mesh/core/mesh_piece.hpp"
#include "src/sight/obstacles.hpp"

namespace ashlar::graded {

/// It holds all faces of a piece's vertices, also those of the next level.
inline constexpr int piercing_halo = 4;

class Piercing {
 public:
  static constexpr std::size_t fixed_bytes = 2 << 20, bytes_per_vertex = 400;

  /// \param patch must outlive it \param corner of its brick, in the block that the segments are of
  Piercing(const MeshPatch& patch, Vec3i corner);

  [[nodiscard]] bool has_work() const { return !faces_.all().empty(); }
  /// Their order does not matter.
  void add(std::span<const sight::Segment> segments);

  /// Lowers the supports until a rim would spare those lines, and marks as `dropped` the vertex
  /// that each passed most closely. \param vertices the patch's own
  void apply(std::span<MeshVertex> vertices) const;

 private:
  struct Triangle {
    Vec3f origin, normal, first, second;  ///< The last two are its sides from the origin.
    Face corners;

    [[nodiscard]] float reach() const { return std::max(norm(first), norm(second)); }
    [[nodiscard]] std::pair<float, float> span(Vec3f direction) const;
  };
  static std::vector<Triangle> doubtful_faces(const MeshPatch& patch, Vec3i corner);

  const MeshPatch& patch_;
  sight::Obstacles<Triangle> faces_;
  std::vector<std::uint8_t> lowered_;  ///< By how much.
  std::vector<bool> passed_;
};

}  // namespace ashlar::graded
