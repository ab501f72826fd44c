// Two or three planes through the points around a vertex, for where one smooth patch misfits.
#pragma once

#include <optional>
#include <span>

#include "src/geometry/local_fit.hpp"

namespace ashlar {

struct CreaseFit {
  Vec3f move;        ///< To the planes, or onto their line or corner if that is near.
  float misfit = 0;  ///< The mean squared distance of the points.
};

/// All is in the vertex's frame, with the points within 1 of it.
/// \param smooth the quadric that misfits \param snap how near a line or corner must be
/// \return nothing unless the planes are well backed, and meet at an angle
[[nodiscard]] std::optional<CreaseFit> fit_crease(std::span<const Vec3f> points,
                                                  std::span<const float> weights,
                                                  const Quadric& smooth, float snap);

}  // namespace ashlar
