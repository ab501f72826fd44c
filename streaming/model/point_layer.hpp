// The stored points. See docs/developers/store-format.md.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "src/base/byte_size.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/points/range_map.hpp"
#include "storage/point_leaf.hpp"
#include "storage/stored_patch.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

struct PointTotals {
  std::uint64_t points = 0;
  ASHLAR_FIELDS(points)
};
using LeafLayer = Layer<PointLeaf, PointTotals>;
using ImageLayer = Layer<StoredPatch>;

/// Of the good scans.
struct ReadCounts {
  std::uint64_t points = 0, runs = 0, non_finite = 0, filtered = 0;
  ASHLAR_FIELDS(points, runs, non_finite, filtered)
};
/// What reading found out about a scan. Its cell's x is its number. Before version 3 of the store,
/// a scan had no counts, and no record without any of the rest.
struct CatalogueRecord {
  Array<RangeMap> range_maps = {};
  Array<char> failure = {};       ///< Why it was left out, if it was.
  Array<char> remark = {};        ///< For the log.
  Array<TimeTally> times = {};    ///< One, if it was read with a trajectory.
  Array<ReadCounts> counts = {};  ///< One.
  ASHLAR_FIELDS(range_maps, failure, remark, times, counts)
};
using CatalogueLayer = Layer<CatalogueRecord, ReadCounts>;

struct StoredPoints {
  LeafLayer leaves;
  std::uint64_t count = 0;
  std::uint64_t non_finite = 0;
  std::uint64_t filtered = 0;  ///< Dropped for their class or flags.
  std::optional<CatalogueLayer> catalogue = {};
  std::vector<std::string> skipped = {};  ///< Why each bad file was left out.
  std::string crs = {};                   ///< WKT or `EPSG:n`; empty if unknown.
  PointFields fields = {};                ///< Those that the leaves hold, in their order.
  std::optional<LeafLayer> as_read = {};  ///< If `leaves` are copies that `--align` has moved.
  /// All the points, if `leaves` may be only a sample of them. Records of no points are no leaves.
  std::optional<LeafLayer> unsampled = {};
  bool as_images = false;  ///< Whether those are patches of depth images, and no octree.

  /// For those who only need to meet every point.
  [[nodiscard]] const LeafLayer& all() const { return unsampled ? *unsampled : leaves; }
};

inline constexpr std::size_t points_per_leaf_task = 500'000;

/// The same for stages that take longer over a point, so that a small scan still has several.
/// Their memory must not depend on it, since a huge scan gets longer tasks instead of more.
[[nodiscard]] inline std::size_t points_per_short_task(const StoredPoints& points) {
  constexpr std::size_t least_tasks = 16, most_tasks = 16384;
  return std::max(std::clamp<std::size_t>(points.count / least_tasks, points_per_leaf_task / 8,
                                          points_per_leaf_task),
                  points.count / most_tasks);
}

/// Tasks that each do a stretch of leaves of about that many points.
/// \param job called as `job(Entries, number of the task, Output<L>&)`
template <class L, class Job>
[[nodiscard]] Tasks<L> leaf_tasks(const LeafLayer& leaves, std::size_t bytes_per_point,
                                  const Job& job, std::size_t task_points = points_per_leaf_task) {
  const Entries all = leaves.entries();
  Tasks<L> tasks;
  for (std::size_t begin = 0, end = 0; begin < all.size(); begin = end) {
    std::size_t points = 0;
    while (end < all.size() && points < task_points) points += all[end++].info.count;
    tasks
        .add(std::max(points, task_points) * bytes_per_point + 4 * mebibyte,
             [=, number = tasks.all.size()](Output<L>& output) {
               job(all.slice(begin, end), number, output);
             })
        .scope = Fingerprint::of(begin, end);
  }
  return tasks;
}

/// The same for jobs that keep nothing from one leaf to the next.
/// \param job called as `job(Entry, Output<L>&)`
template <class L, class Job>
[[nodiscard]] Tasks<L> tasks_by_leaf(const StoredPoints& points, const Job& job) {
  const auto each = [job](Entries leaves, std::size_t, Output<L>& output) {
    for (const Entry entry : leaves) {
      output.stop_point();
      job(entry, output);
    }
  };
  Tasks<L> tasks = leaf_tasks<L>(points.leaves, 0, each, points_per_short_task(points));
  for (Task& task : tasks.all) task.memory_bytes += 2 * points.leaves.largest_record();
  return tasks;
}

}  // namespace ashlar
