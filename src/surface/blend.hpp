// From surfels to a signed distance. Those of one face are blended (Kolluri, "Provably Good Moving
// Least Squares", 2005); different faces bound the solid as half-spaces, and so meet in a crease.
// See docs/developers/surface-model.md. Lengths are in voxels.
#pragma once

#include <array>
#include <span>

#include "src/surface/surfel.hpp"

namespace ashlar {

/// Voxels come in eights, and the surfels that count for such an octet lie this far around it.
inline constexpr int blend_reach = 2;
inline constexpr std::size_t most_blended = Box::cube(2).grown(blend_reach).volume();

/// A value for each voxel of an octet, in key order.
using Eight = std::array<float, 8>;

/// Calls `visit(voxel)` in a loop that the compiler may turn into vector instructions.
template <class Visit>
[[gnu::always_inline]] inline void for_eight(const Visit& visit) {
#pragma GCC unroll 1
  for (int i = 0; i < 8; ++i) visit(i);
}

struct EightVectors {
  Eight x{}, y{}, z{};

  Vec3f operator[](int i) const { return {x[i], y[i], z[i]}; }
  void set(int i, Vec3f value) {
    x[i] = value.x;
    y[i] = value.y;
    z[i] = value.z;
  }
};

/// A surfel, unpacked once for all the octets around it.
struct Splat {
  using Position [[gnu::vector_size(16)]] = float;

  explicit Splat(const Surfel& surfel);

  Position position;  ///< From the centre of the voxel at the origin. A float holds it exactly.
  Vec3i cell;
  Vec3f normal;
  float weight;    ///< In the shape.
  float support;   ///< The area that counts as scanned.
  float measured;  ///< The same, but none for a `guessed` wall.
  float noise;
  bool smooth;
  std::uint8_t coarsening;
};

/// What the surfels say of an octet. Weights are shares of what a voxel gets in a fully sampled
/// plane.
struct Blend {
  Eight weight{}, distance{};
  Eight support{};
  Eight measured{};     ///< The support without that of `guessed` walls.
  Eight crispness{};    ///< From 0 to 1: how far facets decide the distance.
  EightVectors normal;  ///< Of the face that does.
  Eight noise{};
  bool creased = false;         ///< Whether more than one face is near.
  std::uint8_t coarsening = 0;  ///< The most that the surfels have.
};

/// \param splats those within `blend_reach` of the octet, in key order
/// \param first the octet's lowest voxel
[[nodiscard]] Blend blend_octet(std::span<const Splat* const> splats, Vec3i first);

/// The same for any eight places in the octet. \param places from its middle
[[nodiscard]] Blend blend_at(std::span<const Splat* const> splats, Vec3i first,
                             const EightVectors& places);

}  // namespace ashlar
