// Winding a mesh whose faces are wound anyhow. A brick winds its parts; links between parts, and
// the correlation of their normals at junctions, then decide for the whole.
#pragma once

#include <span>
#include <vector>

#include "src/mesh/core/patch.hpp"

namespace ashlar {

/// Twice the number of a face's part, plus 1 if the face is wound against the part.
using FaceOrientation = std::uint32_t;

inline constexpr int orientation_halo = 3;

/// The sides of the patch's own faces. Those that points back, and the rest, form separate parts.
[[nodiscard]] std::vector<FaceOrientation> label_orientations(const MeshPatch& patch);

/// What two parts have in common. Negative agreement means that one has to be turned over.
struct OrientationLink {
  std::uint32_t part = 0, other = 0;
  std::int64_t edges = 0;
  std::int64_t edge_agreement = 0;
  std::int64_t junction_weight = 0;
  std::int64_t junction_agreement = 0;
};

/// Sums over a part's faces. Areas are doubled, and lengths in voxels.
struct OrientationVotes {
  Vec3d area;
  double size = 0;
  double flux = 0;  ///< Of the position through the faces.
  Vec3d moment;     ///< Position times size.
  double seen = 0, seen_from_front = 0;

  void add(const OrientationVotes& other, double sign);
};

/// \param sides of all the patch's faces, with parts numbered over the whole mesh
[[nodiscard]] std::vector<OrientationLink> link_orientations(
    const MeshPatch& patch, std::span<const FaceOrientation> sides);

/// \param corner the brick's, from the middle of the scan \param voxels the brick's
[[nodiscard]] std::vector<OrientationVotes> vote_orientations(
    const MeshPatch& patch, std::span<const FaceOrientation> sides, Vec3d corner,
    std::span<const VoxelSum> voxels);

/// Which parts to turn over. A sheet faces its sensors; failing those, up; failing that, outward.
/// On one that is not orientable the seam falls where the parts share the fewest edges.
[[nodiscard]] std::vector<std::uint8_t> choose_orientations(
    std::vector<OrientationLink> links, std::span<const OrientationVotes> votes);

}  // namespace ashlar
