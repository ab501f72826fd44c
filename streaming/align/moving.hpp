// Copies the stored points to where the corrections of their views take them.
#pragma once

#include <span>

#include "streaming/engine/engine.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {

[[nodiscard]] StoredPoints move_points(Engine& engine, const StoredPoints& points,
                                       const Viewpoints& viewpoints,
                                       std::span<const Pose> corrections);

}  // namespace ashlar
