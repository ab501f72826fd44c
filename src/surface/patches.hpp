// A cloud without stations is oriented in patches, whose signs `choose_signs` then settles.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar {

/// Patches lie within blocks of this edge, which every brick is made of.
inline constexpr int patch_block = 16;

/// Where a kernel's coordinates are in the world.
struct Place {
  Vec3l origin;  ///< In the level's voxels.
  int level = 0;
  double voxel = 0;
};

/// A smooth stretch of surfels whose normals agree. Lengths are in world units.
struct Patch {
  std::uint64_t id = 0;
  Vec3d centre;
  Vec3f normal;  ///< The mean, which is shorter the more the patch is bent.
  float area = 0;
  float points = 0;
  /// The mean cosine between its normals and the scan's own directions, and the mean of its size.
  float scan_cosine = 0, scan_cosine_size = 0;
  float surfels = 0;
  /// The share of it that has another face close behind, less that which has one close in front.
  float wall_share = 0;
  float voxel = 0;
};

/// Of the disc that stands for it.
[[nodiscard]] double radius_of(const Patch& patch);
/// \param margin in the voxels of each
[[nodiscard]] std::vector<Bounds> disc_bounds(std::span<const Patch> patches, double margin = 0);

/// How many pairs of neighbouring surfels say that two patches agree, and how many that they do
/// not.
struct PatchLink {
  std::uint64_t a = 0, b = 0;
  float agree = 0, disagree = 0;
};

/// Makes the normals agree within each patch, and gives each `accepted` surfel the first voxel of
/// its. \param surfels a brick's, in key order
void grow_patches(std::vector<Surfel>& surfels, Box core);

[[nodiscard]] std::uint64_t patch_id(const Surfel& surfel, const Place& place);

inline constexpr int back_halo = 6;

/// \param near the `accepted` surfels within `back_halo` of the core's
[[nodiscard]] std::vector<Patch> describe_patches(std::span<const Surfel> surfels,
                                                  const std::vector<Surfel>& near,
                                                  const Place& place);

inline constexpr int link_halo = 2;

/// Links the patches of the core to those of `others`, which may be of a coarser level.
/// \param others `accepted` surfels, within `link_halo` of their voxels from the core
[[nodiscard]] std::vector<PatchLink> link_patches(std::span<const Surfel> surfels,
                                                  const Place& place,
                                                  const std::vector<Surfel>& others,
                                                  const Place& theirs);

}  // namespace ashlar
