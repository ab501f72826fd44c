// Oriented normals for any scan, one for each voxel that samples the surface. See
// docs/developers/pu.md.
#pragma once

#include "streaming/solid/solution.hpp"

namespace ashlar {

struct VoxelNormals {
  Pyramid pyramid;  ///< Of the points less strays, with unit normals that face out of the solid.
  solid::Solution coarse;
  int facing =
      1;  ///< -1 if the sensors, or the scan's own normals, are on the inside, as in a room.
  std::string oriented_by;
};

[[nodiscard]] VoxelNormals find_normals(Engine& engine, const MethodInput& input, int levels);

}  // namespace ashlar
