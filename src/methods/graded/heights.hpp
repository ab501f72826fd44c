// From the air, all is outside above the highest return, and solid below it (Pulli et al., 1997).
// That is what puts walls under the edges of roofs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/surface/surfel.hpp"

namespace ashlar::graded {

/// The highest surfel over a place. Its key has z = 0.
struct Top {
  CellKey key;
  Surfel surfel = {};
  std::int64_t layer = 0;  ///< The z of its voxel, from the world's origin.
};

/// Whether it is level enough to be the top of a column, and no wall.
[[nodiscard]] bool faces_sky(const Surfel& surfel);
/// From the air, only the guessed underside of a bridge faces so far down.
[[nodiscard]] bool is_underside(const Surfel& surfel);

/// What the tops around a column say of it. Heights are in voxels from the centre of `layer`, and
/// weights are shares of what a fully sampled plane has.
struct Column {
  CellKey key;
  float height = 0;  ///< Of the surface that most tops agree on.
  std::int64_t layer = 0;
  float upward = 1;  ///< The vertical part of its normal.
  float weight = 0;  ///< Of all the tops.
  /// The tops beyond a step up and a step down, if there are any.
  float upper = 0, upper_weight = 0, lower = 0, lower_weight = 0;
  float accepted_weight = 0;  ///< Of the tops that were fitted on this level.

  [[nodiscard]] float above(std::int64_t z) const { return float(z - layer) - height; }
  /// The same along the normal, but no more than the distance from a wall between tops.
  /// \param otherwise from -1 to 1: the side that it is thought to be on where tops are missing
  [[nodiscard]] float distance(std::int64_t z, float otherwise) const;
};

inline constexpr int top_halo = 3;

/// The columns of the core's plan that have tops around them.
/// \param tops those within `top_halo`
[[nodiscard]] std::vector<Column> find_columns(std::span<const Top> tops, Box core);

}  // namespace ashlar::graded
