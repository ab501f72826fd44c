// From surfels to a signed distance. Those of one face are blended (Kolluri, "Provably Good Moving
// Least Squares", 2005); different faces bound the solid as half-spaces, and so meet in a crease.
// See docs/developers/surface-model.md. Lengths are in voxels.
#pragma once

#include <span>

#include "src/geometry/vector_lanes.hpp"
#include "src/surface/surfel.hpp"

namespace ashlar {

/// Voxels come in eights, and the surfels that count for such an octet lie this far around it.
inline constexpr int blend_reach = 2;
inline constexpr std::size_t most_blended = Box::cube(2).grown(blend_reach).volume();

/// A surfel, unpacked once for all the octets around it.
struct Splat {
  using Position [[gnu::vector_size(16)]] = float;

  explicit Splat(const Surfel& surfel);

  Position position;  ///< See `Surfel::from_origin`.
  Vec3i cell;
  Vec3f normal;
  float weight;    ///< In the shape.
  float support;   ///< The area that counts as scanned.
  float measured;  ///< The same, but none for a `guessed` wall.
  float noise;
  bool smooth;
  std::uint8_t coarsening;
};

/// What the surfels say of an octet, with a lane for each voxel in key order. Weights are shares of
/// what a voxel gets in a fully sampled plane.
struct Blend {
  Lanes weight{}, distance{};
  Lanes support{};
  Lanes measured{};      ///< The support without that of `guessed` walls.
  Lanes crispness{};     ///< From 0 to 1: how far facets decide the distance.
  VectorLanes normal{};  ///< Of the face that does.
  Lanes noise{};
  bool creased = false;         ///< Whether more than one face is near.
  std::uint8_t coarsening = 0;  ///< The most that the surfels have.
};

/// \param splats those within `blend_reach` of the octet, in key order
/// \param first the octet's lowest voxel
[[nodiscard]] Blend blend_octet(std::span<const Splat* const> splats, Vec3i first);

/// The same for any eight places in the octet. \param places from its middle
[[nodiscard]] Blend blend_at(std::span<const Splat* const> splats, Vec3i first,
                             const VectorLanes& places);

}  // namespace ashlar
