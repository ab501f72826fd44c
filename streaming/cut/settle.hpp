#pragma once

#include <vector>

#include "streaming/engine/stage.hpp"

namespace ashlar {

/// Tasks that cut the components which the bracket left undecided, their neighbours being fixed.
/// They write, under each block's key, the nodes that came out inside.
/// \param joined the components of the blocks' parts
[[nodiscard]] std::vector<Task> plan_settling(const Layer& blocks, const Layer& joined,
                                              int block_edge, std::size_t region_nodes);

}  // namespace ashlar
