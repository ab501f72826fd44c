#include "streaming/ingest/ingest_stages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>

#include "storage/octree.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/ingest/digests.hpp"
#include "streaming/ingest/georeference.hpp"
#include "streaming/ingest/path_checks.hpp"
#include "streaming/ingest/read_stage.hpp"

namespace ashlar {
namespace {

/// What planning needs of a leaf's entry.
struct Leaf {
  Bounds bounds;
  std::uint32_t count = 0;
  std::uint32_t number = 0;
};
using Leaves = std::vector<const Leaf*>;

/// A leaf, with room for its list to grow, and its place in the several jobs that it reaches into.
constexpr std::size_t planning_bytes_per_leaf = 2 * sizeof(Leaf) + 9 * sizeof(void*);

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
  for (const Leaf* leaf : leaves) count += leaf->count;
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
                 [&](const Leaf* leaf) { return leaf->bounds.overlaps(bounds); });
    if (!inside.empty()) pending.push_back({cell, inside, count_points(inside), run});
  };
  Bounds all;
  for (const Leaf* leaf : leaves) all.add(leaf->bounds);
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

/// Frees the leaves of a merge's input as the tasks that read them are done.
class Consumption {
 public:
  explicit Consumption(LeafLayer runs) : runs_(std::move(runs)) {}

  void plan(const std::vector<MergeJob>& jobs, std::size_t tasks) {
    last_task_.resize(runs_.entries().size(), UINT32_MAX);
    for (std::size_t task = 0; task < tasks; ++task) {
      for (std::size_t i = jobs.size() * task / tasks; i < jobs.size() * (task + 1) / tasks; ++i) {
        for (const Leaf* leaf : jobs[i].leaves) last_task_[leaf->number] = task;
      }
    }
  }

  void free_before(std::size_t task) {
    std::vector<std::uint32_t> numbers;
    for (std::uint32_t i = 0; i < last_task_.size(); ++i) {
      if (last_task_[i] >= task) continue;
      numbers.push_back(i);
      last_task_[i] = UINT32_MAX;
    }
    runs_.free_records(numbers);
  }

 private:
  LeafLayer runs_;
  std::vector<std::uint32_t> last_task_;
};

Tasks<LeafLayer> plan_merging(const Engine& engine, const LeafLayer& runs, Consumption& consumption,
                              const std::set<std::uint32_t>& bad_scans, const IngestShape& shape,
                              const ReadOptions& options) {
  const std::size_t fields = options.fields.size();
  engine.charge(runs.entries().size() * planning_bytes_per_leaf);
  const auto by_run = std::make_shared<std::map<std::uint64_t, std::vector<Leaf>>>();
  for (const Entry leaf : runs.entries()) {
    if (leaf.info.count > 0 && !bad_scans.contains(scan_of_run(leaf.info.tag)))
      (*by_run)[leaf.info.tag].push_back(
          {leaf.info.bounds, std::uint32_t(leaf.info.count), std::uint32_t(leaf.number)});
  }
  const auto jobs = std::make_shared<std::vector<MergeJob>>();
  std::uint64_t merged = 0;
  for (auto run = by_run->begin(); run != by_run->end();) {
    Leaves group;
    for (std::size_t i = 0; i < shape.fan_in && run != by_run->end(); ++i, ++run) {
      for (const Leaf& leaf : run->second) group.push_back(&leaf);
    }
    plan_merging_of(group, merged++, shape.fan_in * leaf_capacity, *jobs);
  }
  const auto memory = [&](std::size_t i) {
    return memory_to_merge((*jobs)[i].most_points, columns_of(options));
  };
  const auto ranges = std::make_shared<std::map<std::uint32_t, ColourRange>>(colour_ranges(runs));
  Tasks<LeafLayer> tasks = tasks_over<LeafLayer>(
      jobs->size(), 2, memory,
      [jobs, by_run, ranges, fields, &runs](std::size_t i, Output<LeafLayer>& output) {
        const MergeJob& job = (*jobs)[i];
        PointBuffer buffer(job.most_points, fields);
        for (const Leaf* leaf : job.leaves) {
          const Entry entry = runs.entries()[leaf->number];
          const auto range = ranges->find(scan_of_run(entry.info.tag));
          buffer.add(runs.read(entry), job.cell.bounds(),
                     range == ranges->end() ? ColourRange::bits_8 : range->second);
        }
        output.totals.points += buffer.size();
        buffer.write_leaves(output.task().shard(), job.run, job.first_part, true);
      });
  consumption.plan(*jobs, tasks.all.size());
  return tasks;
}

[[noreturn]] void fail_for_no_points(const ScanSet& scans, const StoredPoints& points) {
  const std::filesystem::path& file = scans.front().source.path;
  if (!points.skipped.empty())
    throw Error(ExitStatus::bad_input, "no file could be read: " + points.skipped.front());
  if (points.filtered > 0) {
    throw InputError(
        file,
        fmt::format("all {} points are withheld, or of classes not asked for", points.filtered),
        "name other --classes");
  }
  throw InputError(
      file,
      points.non_finite == 0
          ? "the input holds no points"
          : fmt::format("none of the {} points has finite coordinates", points.non_finite),
      "check that it is the right file, and was exported whole");
}

}  // namespace

ScanSet identify_scans(Engine& engine, ScanSet scans, const ScanSet& known) {
  const IngestShape shape = shape_for(scans);
  // Earlier releases knew files by their stamps alone. What they have read is still good.
  const StageFolder by_stamps = engine.store().stage(stage_id(read_stage(scans, shape.run_points)));
  if (std::filesystem::exists(by_stamps.path())) return scans;
  return take_digests(engine, std::move(scans), known);
}

StoredPoints ingest_points(Engine& engine, const ScanSet& scans, bool skip_bad,
                           const IngestShape& usual_shape,
                           const std::optional<CarriedPoints>& carried) {
  if (engine.leads()) engine.store().upgrade();
  const ReadOptions& options = scans.front().source.options;
  const IngestShape shape = shape_for(scans, usual_shape);
  const std::string crs = engine.leads() ? common_crs(scans) : "";
  if (engine.leads()) {
    check_clocks(scans, engine.monitor());
    check_path(scans, crs, engine.monitor());
  }
  StoredPoints points{.leaves = read_scans(engine, scans, shape, skip_bad, carried),
                      .crs = crs,
                      .fields = options.fields};
  const CatalogueLayer& catalogue =
      points.catalogue.emplace(catalogue_scans(engine, points.leaves, carried));
  const ReadCounts counts = catalogue.totals();
  points.count = counts.points;
  points.non_finite = counts.non_finite;
  points.filtered = counts.filtered;
  std::set<std::uint32_t> bad_scans;
  TimeTally times;
  for (const Entry entry : catalogue.entries()) {
    const auto scan = catalogue.read(entry);
    for (const TimeTally& more : scan.times) times.add(more);
    if (engine.leads() && !scan.remark.empty())
      engine.monitor().note(fmt::format("{}: {}", scans[entry.info.key.cell.x].source.path.string(),
                                        std::string_view(scan.remark.data(), scan.remark.size())));
    const std::string failure(scan.failure.begin(), scan.failure.end());
    if (failure.empty()) continue;
    if (!skip_bad) throw Error(ExitStatus::bad_input, failure);
    bad_scans.insert(entry.info.key.cell.x);
    points.skipped.push_back(failure);
  }
  if (points.count == 0) fail_for_no_points(scans, points);
  if (engine.leads() && !options.trajectory.empty())
    check_path_covers(options, points, times, engine.monitor());

  engine.monitor().enter(Step::sorting, {double(points.count)});
  std::size_t left = counts.runs;
  do {
    const bool consumes = points.count >= shape.least_consumed_points;
    // Or the points would be on the disk three times.
    if (!consumes) engine.finish_dropping();
    Consumption consumption(points.leaves);
    Stage stage{.name = "bucket",
                .options = Fingerprint::of(shape.fan_in),
                .inputs = {points.leaves},
                .lasting = true};
    if (consumes) stage.on_done_up_to = [&](std::size_t task) { consumption.free_before(task); };
    points.leaves = engine.run(stage, [&] {
      return plan_merging(engine, points.leaves, consumption, bad_scans, shape, options);
    });
    assert(points.leaves.totals().points == points.count);
    bad_scans.clear();
    left = (left + shape.fan_in - 1) / shape.fan_in;
  } while (left > 1);
  points.leaves.keep();
  return points;
}

}  // namespace ashlar
