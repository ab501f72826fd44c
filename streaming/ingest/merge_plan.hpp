// Divides a merge of sorted runs into jobs that fit in memory.
#pragma once

#include <cstdint>
#include <set>

#include "storage/octree.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"

namespace ashlar {

/// Where a job's points lie, and how its leaves are named.
struct MergeTarget {
  Vec3l cell;
  std::int32_t level = 0, first_part = 0;
  std::uint64_t run = 0;
};

/// A job. Its count is that of the points in its leaves, of which some lie beyond its cell.
struct MergeRecord {
  Array<MergeTarget> target = {};    ///< One.
  Array<std::uint32_t> leaves = {};  ///< Their numbers, run by run.
  Array<std::uint32_t> spent = {};   ///< Those that no later job reads.
  ASHLAR_FIELDS(target, leaves, spent)
};
using MergeLayer = Layer<MergeRecord>;

/// What grows with the number of leaves waits on the disk.
/// \param bad_scans whose runs are left out
[[nodiscard]] MergeLayer plan_merges(Engine& engine, const LeafLayer& runs, std::size_t fan_in,
                                     const std::set<std::uint32_t>& bad_scans);

}  // namespace ashlar
