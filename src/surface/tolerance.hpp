#pragma once

#include <algorithm>
#include <optional>

#include "src/base/lanes.hpp"

namespace ashlar {

/// In voxels of the level that suits the points. Between them the surface is known no better,
/// however exact they are.
inline constexpr float least_tolerance = 0.05F;

/// How far the mesh may lie from the fitted surface. Lengths are in voxels.
struct Tolerance {
  std::optional<float> fixed = {};  ///< By the user.

  /// Within the noise, nobody can tell from the points that the mesh is not the surface.
  /// \param coarsening see `MeshVertex`
  [[nodiscard]] float at(float noise, int coarsening = 0) const {
    return fixed.value_or(std::max(noise, least_tolerance / float(1 << coarsening)));
  }
  [[nodiscard, gnu::always_inline]] Lanes at(const Lanes& noise, int coarsening) const {
    const Lanes least = Lanes{} + at(0.0F, coarsening);
    return fixed ? least : at_least(noise, least);
  }
};

}  // namespace ashlar
