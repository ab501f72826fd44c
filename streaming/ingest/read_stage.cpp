#include "streaming/ingest/read_stage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "storage/point_leaf.hpp"

namespace ashlar {
namespace {

constexpr std::size_t batch_points = 1 << 14;
constexpr std::size_t reader_bytes = 16 * mebibyte;
constexpr std::size_t runs_per_checkpoint = 4;

static_assert(sizeof(RangeMap) == 144);

/// Each slice ends with a record that has no points, and holds this, its range maps and its
/// failure.
struct SliceCounts {
  std::uint64_t points = 0, runs = 0, non_finite = 0, filtered = 0;
};

struct SliceTask {
  const ScanFile& file;
  std::uint32_t scan;
  std::size_t slice;
  std::size_t run_points;

  [[nodiscard]] std::uint64_t first_run() const {
    return std::uint64_t{scan} << 40U | slice << 20U;
  }

  void finish(TaskOutput& output, SliceCounts counts, std::span<const RangeMap> maps,
              std::string_view failure) const {
    file.require_unchanged();
    output.shard().add({{}, 0, first_run(), {}}, std::array{counts}, maps, failure);
  }

  void read(TaskOutput& output) const {
    const std::unique_ptr<ScanReader> reader = open_slice(file.source, slice);
    PointBatch batch;
    SliceCounts counts{.runs = output.checkpoints() * runs_per_checkpoint};
    // A compressed stream cannot seek, so the committed points are read again and passed over.
    for (const std::uint64_t done = counts.runs * run_points;
         counts.points < done &&
         reader->read(batch, std::min<std::uint64_t>(done - counts.points, batch_points));
         counts.points += batch.size()) {
      output.stop_point();
    }
    PointBuffer buffer(run_points);
    const auto write_run = [&] {
      counts.points += buffer.size();
      buffer.write_leaves(output.shard(), first_run() + counts.runs++);
    };
    bool checkpoint_due = false;
    while (reader->read(batch, std::min(batch_points, run_points - buffer.size()))) {
      output.stop_point();
      if (std::exchange(checkpoint_due, false)) output.checkpoint();
      buffer.add(batch, scan);
      if (buffer.size() < run_points) continue;
      write_run();
      checkpoint_due = counts.runs % runs_per_checkpoint == 0;
    }
    if (buffer.size() > 0) write_run();
    counts.non_finite = reader->non_finite();
    counts.filtered = reader->filtered();
    finish(output, counts, reader->range_maps(), "");
  }

  void run(TaskOutput& output, bool skip_bad) const {
    file.require_unchanged();
    try {
      read(output);
    } catch (const InputError& error) {
      if (!skip_bad) throw;
      finish(output, {}, {}, error.what());
    }
  }
};

/// Says what was guessed about the files, once for each different guess.
void log_layouts(const ScanSet& scans, Monitor& monitor) {
  std::map<std::string, std::vector<const ScanFile*>> files;
  for (const ScanFile& file : scans) {
    try {
      if (const std::string layout = read_layout(file.source); !layout.empty())
        files[layout].push_back(&file);
    } catch (const InputError&) {
      // Its task will say so.
    }
  }
  for (const auto& [layout, alike] : files) {
    monitor.note(fmt::format("{}{}: {}", alike[0]->source.path.string(),
                             alike.size() > 1 ? fmt::format(" and {} more", alike.size() - 1) : "",
                             layout));
  }
}

std::vector<Task> plan_reading(const ScanSet& scans, std::size_t run_points, bool skip_bad) {
  std::vector<Task> tasks;
  for (std::uint32_t scan = 0; scan < scans.size(); ++scan) {
    std::size_t slices = 1;
    std::size_t window_bytes = 0;
    try {
      slices = count_slices(scans[scan].source);
      window_bytes = decompressor_memory(scans[scan].source);
    } catch (const InputError&) {
      if (!skip_bad) throw;
    }
    for (std::size_t slice = 0; slice < slices; ++slice) {
      const SliceTask task{scans[scan], scan, slice, run_points};
      tasks.push_back(
          {run_points * PointBuffer::bytes_per_point + reader_bytes + window_bytes,
           [task, skip_bad](TaskOutput& output) { task.run(output, skip_bad); },
           Fingerprint::of(fingerprint_of({scans[scan]}), task.first_run(), run_points)});
    }
  }
  return tasks;
}

void write_catalogue(const Layer& runs, TaskOutput& output) {
  // In the order of their tags, the slices of a scan come together.
  std::map<std::uint64_t, const IndexEntry*> slices;
  for (const IndexEntry& entry : runs.entries()) {
    if (entry.info.count == 0) slices[entry.info.tag] = &entry;
  }
  for (auto slice = slices.begin(); slice != slices.end();) {
    CataloguedScan found{scan_of_run(slice->first), {}, {}};
    Totals totals;
    for (; slice != slices.end() && scan_of_run(slice->first) == found.scan; ++slice) {
      const Record record = runs.map(*slice->second);
      const SliceCounts counts = record.array<SliceCounts>(0).front();
      totals["points"] += double(counts.points);
      totals["runs"] += double(counts.runs);
      totals["non_finite"] += double(counts.non_finite);
      totals["filtered"] += double(counts.filtered);
      for (const RangeMap& map : record.array<RangeMap>(1)) {
        if (found.range_maps.empty() || found.range_maps.back().number < map.number)
          found.range_maps.push_back(map);
      }
      const std::span<const char> failure = record.array<char>(2);
      if (found.failure.empty()) found.failure.assign(failure.begin(), failure.end());
    }
    if (found.failure.empty()) {
      for (const auto& [name, amount] : totals) output.tally(name, amount);
    } else {
      found.range_maps.clear();
    }
    if (found.range_maps.empty() && found.failure.empty()) continue;
    output.shard().add({{{found.scan, 0, 0}}, found.range_maps.size(), 0, {}}, found.range_maps,
                       found.failure);
  }
}

}  // namespace

Layer read_scans(Engine& engine, const ScanSet& scans, std::size_t run_points, bool skip_bad) {
  // `skip_bad` is not among the options, so that a run which stopped at a bad file can go on with
  // it.
  return engine.run({"read", Fingerprint::of(fingerprint_of(scans), run_points), {}, [&] {
                       std::vector<Task> tasks = plan_reading(scans, run_points, skip_bad);
                       if (engine.leads()) log_layouts(scans, engine.monitor());
                       return tasks;
                     }});
}

Layer catalogue_scans(Engine& engine, const Layer& runs) {
  return engine.run_once("catalogue", {}, {runs}, [&] {
    return Task{16 * mebibyte + 64 * runs.entries().size(),
                [&](TaskOutput& output) { write_catalogue(runs, output); }};
  });
}

std::vector<CataloguedScan> read_catalogue(const Layer& catalogue) {
  std::vector<CataloguedScan> scans;
  for (const IndexEntry& entry : catalogue.entries()) {
    const Record record = catalogue.map(entry);
    const std::span<const RangeMap> maps = record.array<RangeMap>(0);
    const std::span<const char> failure = record.array<char>(1);
    scans.push_back({std::uint32_t(entry.info.key.cell.x),
                     {maps.begin(), maps.end()},
                     {failure.begin(), failure.end()}});
  }
  return scans;
}

}  // namespace ashlar
