#include "streaming/ingest/ingest_stages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>

#include "storage/point_leaf.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/ingest/digests.hpp"
#include "streaming/ingest/georeference.hpp"
#include "streaming/ingest/merge_plan.hpp"
#include "streaming/ingest/path_checks.hpp"
#include "streaming/ingest/read_stage.hpp"

namespace ashlar {
namespace {

Tasks<LeafLayer> plan_merging(const LeafLayer& runs, const MergeLayer& jobs,
                              const ReadOptions& options) {
  const auto memory = [&](std::size_t i) {
    return memory_to_merge(jobs.entries()[i].info.count, columns_of(options));
  };
  const auto ranges = std::make_shared<std::map<std::uint32_t, ColourRange>>(colour_ranges(runs));
  return tasks_over<LeafLayer>(
      jobs.entries().size(), 2, memory, [&, ranges](std::size_t i, Output<LeafLayer>& output) {
        const auto job = jobs.read(jobs.entries()[i]);
        const MergeTarget& target = job.target.front();
        PointBuffer buffer(jobs.entries()[i].info.count, options.fields.size());
        for (const std::uint32_t number : job.leaves) {
          const Entry entry = runs.entries()[number];
          const auto range = ranges->find(scan_of_run(entry.info.tag));
          buffer.add(runs.read(entry), OctreeCell{target.cell, target.level}.bounds(),
                     range == ranges->end() ? ColourRange::bits_8 : range->second);
        }
        output.totals.points += buffer.size();
        buffer.write_leaves(output.task().shard(), target.run, target.first_part, true);
      });
}

/// Frees the leaves that only those jobs read.
void free_spent(const LeafLayer& runs, const MergeLayer& jobs, std::size_t begin, std::size_t end) {
  constexpr std::size_t most_at_once = 1 << 15;
  std::vector<std::uint32_t> numbers;
  for (const Entry entry : jobs.entries().slice(begin, end)) {
    const auto job = jobs.read(entry);
    numbers.insert(numbers.end(), job.spent.begin(), job.spent.end());
    if (numbers.size() >= most_at_once) runs.free_records(std::exchange(numbers, {}));
  }
  runs.free_records(numbers);
}

/// One pass. \param consumes whether it frees its input as it goes
LeafLayer merge_runs(Engine& engine, const LeafLayer& runs, std::size_t fan_in, bool consumes,
                     const std::set<std::uint32_t>& bad_scans, const ReadOptions& options) {
  Stage stage{
      .name = "bucket", .options = Fingerprint::of(fan_in), .inputs = {runs}, .lasting = true};
  std::optional<MergeLayer> jobs;
  if (!engine.has_finished(stage)) jobs = plan_merges(engine, runs, fan_in, bad_scans);
  std::size_t tasks = 0, freed = 0;
  if (consumes) {
    stage.on_done_up_to = [&](std::size_t task) {
      const std::size_t done = jobs.value().entries().size() * task / tasks;
      free_spent(runs, jobs.value(), std::exchange(freed, done), done);
    };
  }
  return engine.run(stage, [&] {
    // The leader has reopened it since.
    if (!jobs) throw Handover({stage_id(stage)});
    Tasks<LeafLayer> all = plan_merging(runs, *jobs, options);
    tasks = all.all.size();
    return all;
  });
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

LeafLayer sort_runs(Engine& engine, LeafLayer runs, ReadCounts counts, const IngestShape& shape,
                    const ReadOptions& options, std::set<std::uint32_t> bad_scans) {
  const bool consumes = counts.points >= shape.least_consumed_points;
  do {
    // Or the points would be on the disk three times.
    if (!consumes) engine.finish_dropping();
    runs = merge_runs(engine, runs, shape.fan_in, consumes, bad_scans, options);
    assert(runs.totals().points == counts.points);
    bad_scans.clear();
    counts.runs = (counts.runs + shape.fan_in - 1) / shape.fan_in;
  } while (counts.runs > 1);
  runs.keep();
  return runs;
}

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

  if (shape.images) {
    points.unsampled = points.leaves;
    points.as_images = true;
    return points;
  }
  engine.monitor().enter(Step::sorting, {double(points.count)});
  points.leaves = sort_runs(engine, std::move(points.leaves), {points.count, counts.runs}, shape,
                            options, bad_scans);
  return points;
}

}  // namespace ashlar
