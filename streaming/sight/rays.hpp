// Whole lines of sight, sorted by the blocks that they pass through. See
// docs/developers/lines-of-sight.md.
#pragma once

#include <vector>

#include "src/sight/router.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {

struct RayRecord {
  Array<sight::Segment> segments = {};
  Array<sight::Hit> hits = {};
  ASHLAR_FIELDS(segments, hits)
};
struct RayTotals {
  std::uint64_t segments = 0;
  ASHLAR_FIELDS(segments)
};
/// Any number of records for each block, on its level.
using RayLayer = Layer<RayRecord, RayTotals>;

/// Whether the store tells where the scanner was, and not only in which direction.
[[nodiscard]] bool has_whole_rays(const MethodInput& input);

/// \param targets layers of bricks, on the input's lattice or coarser ones. The blocks around their
///        content get the rays
[[nodiscard]] RayLayer route_rays(Engine& engine, const MethodInput& input,
                                  const std::vector<AnyLayer>& targets,
                                  const sight::RoutingOptions& options);

/// What reading a block's records takes, one at a time.
[[nodiscard]] std::size_t memory_for_rays(const RayLayer& rays, Vec3l block, int level);

}  // namespace ashlar
