// From the air a wall shows only as a step in the heights. It stands somewhere between the last
// return from the roof and the first from the ground. Lengths are in voxels of the finest level.
#pragma once

#include <span>
#include <vector>

#include "src/methods/graded/heights.hpp"

namespace ashlar::graded {

/// A place on a wall, in plan. The heights count from a common layer of voxels.
struct HeightStep {
  Vec3f at, outward;  ///< Their z is 0.
  float foot = 0, top = 0;
};

/// The widest shadow across which the foot of a wall is looked for.
inline constexpr int step_halo = 12;

/// \param tops within `step_halo` of the plan, in key order \param base the layer
[[nodiscard]] std::vector<HeightStep> find_steps(std::span<const Top> tops, Box plan,
                                                 std::int64_t base);

}  // namespace ashlar::graded
