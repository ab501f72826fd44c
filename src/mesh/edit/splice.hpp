// Joins two meshes of one site along a line on which they agree: the newer within some distance of
// what has changed, and the older beyond it.
#pragma once

#include <cstdint>
#include <vector>

#include "src/mesh/core/patch.hpp"
#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Boxes, as seen from above.
struct Footprints {
  std::vector<Bounds> boxes = {};
  int upward = 2;  ///< The axis.

  /// Along one axis of the plan, to the nearest.
  [[nodiscard]] double distance(const Bounds& box) const;
};

/// A brick's piece in one of the meshes, which may be empty.
struct SplicedPiece {
  PieceView view = {};
  std::span<const Attributes> attributes = {};
};

class Splice {
 public:
  /// Distances are told apart in so many rings of one width.
  static constexpr int rings = 64;

  /// \param corner the brick's, in its own voxels
  Splice(const Footprints& changes, Vec3l corner, double voxel, SplicedPiece older,
         SplicedPiece newer)
      : changes_(changes), corner_(corner), voxel_(voxel), older_(older), newer_(newer) {}

  /// A bit for each ring, out to `margin`, that a vertex or a face reaches which only one has.
  [[nodiscard]] std::uint64_t differing_rings(double margin) const;

  struct Joined {
    MeshPiece piece;
    std::vector<Attributes> attributes;
  };
  /// Every vertex gets all its faces from one of the two, so the topology is theirs.
  /// \pre in no brick do they differ in the ring at that distance
  [[nodiscard]] Joined join(double distance, Box core) const;

 private:
  [[nodiscard]] double distance_to(const VertexName& name) const;

  const Footprints& changes_;
  Vec3l corner_;
  double voxel_;
  SplicedPiece older_, newer_;
};

/// The longest run of rings that have no bit.
struct QuietRings {
  int first = 0, count = 0;
};
[[nodiscard]] QuietRings find_quiet_rings(std::uint64_t differing);

}  // namespace ashlar
