// Moves vertices until no faces cross, and all have area. See docs/developers/clean-meshes.md.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "src/mesh/core/crossing_finder.hpp"

namespace ashlar {

struct UntangleOptions {
  double longest_step = 0;
  /// The nearest position that a vertex can have, for one that it should.
  std::function<Vec3d(std::uint32_t, Vec3d)> snap = {};
  /// Lesser ones move first. The result does not depend on how vertices and faces are numbered.
  std::function<bool(std::uint32_t, std::uint32_t)> before = std::less<>();
  /// If given, where a vertex was before the mesh was fitted: there nothing crossed.
  std::function<Vec3d(std::uint32_t)> origin = {};
  /// Along any axis, over all of a vertex's steps: the faces that it was given reach no farther.
  double farthest = INFINITY;
};

struct Untangled {
  struct Move {
    std::uint32_t vertex = 0;
    Vec3d to;  ///< What `snap` was given.
  };
  std::vector<Move> moves;
  std::vector<std::uint32_t> flawed;  ///< The faces at movable vertices that it could not mend.
};

inline constexpr std::size_t untangle_bytes_per_face = CrossingFinder::bytes_per_face + 50;

/// \pre each movable vertex has all its faces, and all that are near them
Untangled untangle(std::vector<Vec3d>& positions, std::span<const Triangle> faces,
                   const std::vector<bool>& movable, const UntangleOptions& options);

}  // namespace ashlar
