#include "streaming/ingest/ingest_stages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

#include "storage/octree.hpp"
#include "storage/point_leaf.hpp"

namespace ashlar {
namespace {

constexpr std::size_t batch_points = 1 << 14;
constexpr std::size_t reader_bytes = 8 * mebibyte;
constexpr std::size_t runs_per_checkpoint = 4;

/// Reads one slice of a file into runs. A run's leaves carry its number as their tag.
void read_slice(const ScanFile& file, std::uint32_t scan, std::size_t slice,
                std::uint64_t first_run, const IngestShape& shape, TaskOutput& output) {
  file.require_unchanged();
  const std::unique_ptr<ScanReader> reader = open_slice(file.source, slice);
  PointBatch batch;
  std::uint64_t run = output.checkpoints() * runs_per_checkpoint;
  // A compressed stream cannot seek, so the committed points are read again and passed over.
  for (std::uint64_t skip = run * shape.run_points;
       skip > 0 && reader->read(batch, std::min<std::uint64_t>(skip, batch_points));
       skip -= batch.size()) {
    output.stop_point();
  }
  PointBuffer buffer(shape.run_points);
  const auto write_run = [&] {
    output.tally("points", double(buffer.size()));
    output.tally("runs", 1);
    buffer.write_leaves(output.shard(), first_run + run++);
  };
  bool checkpoint_due = false;
  while (reader->read(batch, std::min(batch_points, shape.run_points - buffer.size()))) {
    output.stop_point();
    if (std::exchange(checkpoint_due, false)) output.checkpoint();
    buffer.add(batch, scan);
    if (buffer.size() < shape.run_points) continue;
    write_run();
    checkpoint_due = run % runs_per_checkpoint == 0;
  }
  if (buffer.size() > 0) write_run();
  file.require_unchanged();
  output.tally("non_finite", double(reader->non_finite()));
}

std::vector<Task> plan_reading(const ScanSet& scans, const IngestShape& shape) {
  std::vector<Task> tasks;
  for (std::uint32_t scan = 0; scan < scans.size(); ++scan) {
    const std::size_t slices = count_slices(scans[scan].source);
    for (std::size_t slice = 0; slice < slices; ++slice) {
      const std::uint64_t first_run = std::uint64_t(tasks.size()) << 32U;
      tasks.push_back({shape.run_points * PointBuffer::bytes_per_point + reader_bytes,
                       [=, &scans](TaskOutput& output) {
                         read_slice(scans[scan], scan, slice, first_run, shape, output);
                       }});
    }
  }
  return tasks;
}

using Leaves = std::vector<const IndexEntry*>;

/// The points of some leaves that lie in one cell; few enough to sort in memory.
struct MergeJob {
  OctreeCell cell;
  Leaves leaves;
  std::size_t most_points = 0;
  std::uint64_t run = 0;
  int first_part = 0;
};

std::size_t count_points(const Leaves& leaves) {
  std::size_t count = 0;
  for (const IndexEntry* leaf : leaves) count += leaf->info.count;
  return count;
}

/// Splits space until the leaves that reach into a cell fit in memory. That ends, coincident points
/// apart, because at most one leaf of each run covers any place.
void plan_merging_of(const Leaves& leaves, std::uint64_t run, std::size_t capacity,
                     std::vector<MergeJob>& jobs) {
  std::vector<MergeJob> pending;
  const auto push = [&](OctreeCell cell, const Leaves& candidates) {
    const Bounds bounds = cell.bounds();
    Leaves inside;
    std::copy_if(candidates.begin(), candidates.end(), std::back_inserter(inside),
                 [&](const IndexEntry* leaf) { return leaf->info.bounds.overlaps(bounds); });
    if (!inside.empty()) pending.push_back({cell, inside, count_points(inside), run});
  };
  Bounds all;
  for (const IndexEntry* leaf : leaves) all.add(leaf->info.bounds);
  for (const OctreeCell& root : root_cells(all)) push(root, leaves);

  while (!pending.empty()) {
    const MergeJob job = std::move(pending.back());
    pending.pop_back();
    if (job.most_points <= capacity) {
      jobs.push_back(job);
    } else if (job.cell.divisible()) {
      for (int octant = 0; octant < 8; ++octant) push(job.cell.child(octant), job.leaves);
    } else {
      const std::size_t step = capacity / leaf_capacity;
      for (std::size_t i = 0; i < job.leaves.size(); i += step) {
        const Leaves some(job.leaves.data() + i,
                          job.leaves.data() + std::min(i + step, job.leaves.size()));
        jobs.push_back({job.cell, some, count_points(some), run, int(i)});
      }
    }
  }
}

std::vector<Task> plan_merging(const Layer& runs, const IngestShape& shape) {
  std::map<std::uint64_t, Leaves> by_run;
  for (const IndexEntry& leaf : runs.entries()) by_run[leaf.info.tag].push_back(&leaf);
  const auto jobs = std::make_shared<std::vector<MergeJob>>();
  std::uint64_t merged = 0;
  for (auto run = by_run.begin(); run != by_run.end();) {
    Leaves group;
    for (std::size_t i = 0; i < shape.fan_in && run != by_run.end(); ++i, ++run) {
      group.insert(group.end(), run->second.begin(), run->second.end());
    }
    plan_merging_of(group, merged++, shape.fan_in * leaf_capacity, *jobs);
  }
  const auto memory = [&](std::size_t i) {
    return (*jobs)[i].most_points * PointBuffer::bytes_per_point + 3 * mebibyte;
  };
  return tasks_over(jobs->size(), 4, memory, [jobs, runs](std::size_t i, TaskOutput& output) {
    const MergeJob& job = (*jobs)[i];
    PointBuffer buffer(job.most_points);
    for (const IndexEntry* leaf : job.leaves) {
      buffer.add(PointLeaf(runs.map(*leaf)), job.cell.bounds());
    }
    output.tally("points", double(buffer.size()));
    buffer.write_leaves(output.shard(), job.run, job.first_part);
  });
}

}  // namespace

StoredPoints ingest_points(Engine& engine, const ScanSet& scans, const IngestShape& shape) {
  const Fingerprint sizes = Fingerprint::of(shape.run_points, shape.fan_in);
  Layer runs = engine.run({"read", Fingerprint::of(fingerprint_of(scans), sizes), {}, [&] {
                             return plan_reading(scans, shape);
                           }});
  const auto count = std::uint64_t(runs.total("points"));
  const auto non_finite = std::uint64_t(runs.total("non_finite"));
  if (count == 0) {
    throw InputError(scans.front().source.path,
                     non_finite == 0
                         ? "the input holds no points"
                         : fmt::format("none of the {} points has finite coordinates", non_finite),
                     "check that it is the right file, and was exported whole");
  }
  auto left = std::size_t(runs.total("runs"));
  do {
    const Layer merged =
        engine.run({"bucket", sizes, {runs}, [&] { return plan_merging(runs, shape); }});
    assert(merged.total("points") == double(count));
    engine.drop({runs});
    runs = merged;
    left = (left + shape.fan_in - 1) / shape.fan_in;
  } while (left > 1);
  return {runs, count, non_finite};
}

}  // namespace ashlar
