// Edge collapses and flips that keep the topology, and keep the surface within a distance.
//
// Each step maps the old faces onto the new along one direction (Cohen, Manocha and Olano,
// "Simplifying Polygonal Models Using Successive Mappings", 1997). The farthest that this moves any
// point is summed per face, which bounds the Hausdorff distance in both directions.
#pragma once

#include "src/mesh/edit/block_mesh.hpp"

namespace ashlar {

/// Lengths are in voxels.
struct DecimationOptions {
  float error = 0;
  int reach = 16;  ///< See `StoredMesh`.
  float longest_collapse = 1e9;
  /// Takes `error` as a root mean square instead (Garland and Heckbert's quadrics), and gives back
  /// the volume that was cut off. That promises no bound, and needs far fewer triangles.
  bool on_average = false;
  bool rims = false;  ///< Whether vertices on a boundary may go too, within the same error.
  float share = 1;    ///< Of the error: what this pass may use up, if others follow.
};

/// Junctions stay as they are, and no faces come to cross in the block.
/// \param resumed whether the vertices' `drift` is from an earlier pass with these options
void decimate(BlockMesh& mesh, const DecimationOptions& options, bool resumed);

}  // namespace ashlar
