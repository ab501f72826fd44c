// The height of the surface over each place, for a scan from the air.
#pragma once

#include "src/methods/graded/heights.hpp"
#include "streaming/surface/surfel_layer.hpp"

namespace ashlar::graded {

/// One record for each column of bricks, at z = 0.
using ColumnLayer = Layer<Column>;

[[nodiscard]] ColumnLayer find_columns(Engine& engine, const SurfelLayer& surfels);

}  // namespace ashlar::graded
