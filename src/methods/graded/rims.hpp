// What stays of the closed surface: what the data supports, and the small holes in that.
#pragma once

#include <cstdint>
#include <vector>

#include "src/grid/parts.hpp"
#include "src/mesh/core/patch.hpp"

namespace ashlar::graded {

struct HoleRule {
  /// In voxels of the piece's level: the widest hole that is filled.
  double width = 0;
  /// Points in holes that stay open, from the brick's corner.
  std::vector<Vec3d> kept = {};
  int level = 0;
  /// So coarse a level has only what lies behind the scan, which is no hole.
  bool outermost = false;
  /// Whether a hole stays open that lines of sight passed through, at vertices marked `dropped`.
  bool heeds_sight = true;
};

inline constexpr int hole_halo = 2;

/// The connected stretches of vertices that the data does not support.
struct Holes {
  static constexpr std::uint32_t none = UINT32_MAX;
  Parts parts;
  std::vector<std::uint32_t> of_vertex;  ///< Of the piece's own.
};
[[nodiscard]] Holes label_holes(const MeshPatch& patch, int brick_edge, const HoleRule& rule);

/// A hole's width is four times its area over its rim: a circle's diameter, or twice a crack's
/// width.
[[nodiscard]] bool is_filled(PartWeight hole);

inline constexpr int clip_halo = 6;

/// Cuts off the vertices that are marked `dropped`, along the curve on which the support is that of
/// a rim. What is left of a manifold is one.
[[nodiscard]] MeshPiece clip_to_rims(const MeshPatch& patch, Box core);

}  // namespace ashlar::graded
