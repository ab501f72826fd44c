// Layers of labels. Only the bricks near the surface are stored; the rest are all of one side.
#pragma once

#include "src/methods/crust/labels.hpp"
#include "streaming/engine/bricks.hpp"

namespace ashlar::crust {

void write_labels(TaskOutput& output, const Brick& brick, const Labels& labels);

[[nodiscard]] Labels gather_labels(const Layer& layer, const Window& window);

}  // namespace ashlar::crust
