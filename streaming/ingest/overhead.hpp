#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// Of the ground plan, the share where one smooth surface lies well over another: near 1 indoors,
/// and near 0 from the air, where what lies over the ground is foliage.
[[nodiscard]] double ceiling_share(Engine& engine, const LeafLayer& leaves, const Survey& survey);

}  // namespace ashlar
