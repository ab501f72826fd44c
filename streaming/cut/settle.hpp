#pragma once

#include <string>

#include "streaming/cut/block_record.hpp"

namespace ashlar {

/// Cuts the components which the bracket left undecided, their neighbours being fixed.
/// \param region_nodes see `CutProblem`
[[nodiscard]] SettledLayer settle(Engine& engine, const std::string& name, const BlockLayer& blocks,
                                  std::size_t region_nodes);

}  // namespace ashlar
