// Eight voxels around a corner make a cube. Its edge 8 * axis + corner leads up from that corner.
#pragma once

#include <array>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Also the lower end of an edge.
constexpr Vec3i cube_corner(int corner) { return {corner & 1, corner >> 1 & 1, corner >> 2 & 1}; }

/// Inside corners that share only the diagonal of a side are joined.
struct CubeCase {
  std::vector<std::vector<int>> loops;  ///< Of edges, counter-clockwise from outside.
  std::vector<std::array<int, 3>> triangles;
  /// Whether no two of them can cross, wherever on their edges the vertices lie.
  bool never_crosses = false;
};

/// \param inside a bit for each corner
[[nodiscard]] const CubeCase& cube_case(unsigned inside);

}  // namespace ashlar
