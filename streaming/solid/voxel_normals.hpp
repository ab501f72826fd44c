// Oriented normals for any scan, one for each voxel that samples the surface. See docs/pu.md.
#pragma once

#include "streaming/solid/solution.hpp"

namespace ashlar {

struct VoxelNormals {
  Pyramid pyramid;  ///< Of the points less strays, with unit normals that face out of the solid.
  crust::Solution coarse;
  int facing =
      1;  ///< -1 if the sensors, or the scan's own normals, are on the inside, as in a room.
  std::string oriented_by;
};

[[nodiscard]] VoxelNormals find_normals(Engine& engine, const MethodInput& input, int levels);

/// Orients normals of either sign consistently, without knowing inside from outside.
[[nodiscard]] Layer propagate_normals(Engine& engine, const Layer& normals, const Lattice& lattice,
                                      const Survey& survey);

/// Writes a brick's record of normals, as a pyramid's finest level.
void write_normals(TaskOutput& output, const Brick& brick, std::span<const VoxelSum> voxels);

}  // namespace ashlar
