#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// From the air, few returns come from walls, and no ceiling lies over a floor.
inline constexpr double most_airborne_walls = 0.12, most_airborne_ceilings = 0.3;

/// Of the ground plan, the share where one smooth surface lies well over another: near 1 indoors,
/// and near 0 from the air, where what lies over the ground is foliage.
[[nodiscard]] double ceiling_share(Engine& engine, const LeafLayer& leaves, const Survey& survey);

}  // namespace ashlar
