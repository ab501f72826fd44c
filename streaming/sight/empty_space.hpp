// The space that the lines of sight show to be empty, on each level. See
// docs/developers/lines-of-sight.md.
#pragma once

#include "src/grid/bit_grid.hpp"
#include "streaming/sight/rays.hpp"

namespace ashlar {

/// The words of a `BitGrid` for each block that lines pass through.
using EmptyLayer = Layer<std::uint64_t>;

[[nodiscard]] EmptyLayer find_empty_space(Engine& engine, const RayLayer& rays);

[[nodiscard]] BitGrid gather_empty(const EmptyLayer& empty, const Window& window);

}  // namespace ashlar
