#include "streaming/ingest/read_stage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "src/io/read/depth/depth_points.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/ingest/shape.hpp"

namespace ashlar {
namespace {

constexpr std::size_t runs_per_checkpoint = 4;

/// Of the points that the store already had. It starts with the number of no scan.
constexpr std::uint64_t carried_run = UINT64_MAX;

static_assert(sizeof(RangeMap) == 144);

/// Among the leaves, each slice ends with one of these, whose count is 0.
struct SliceRecord {
  Array<ReadCounts> counts = {};
  Array<RangeMap> range_maps = {};
  Array<char> failure = {};
  Array<char> remark = {};
  Array<TimeTally> times = {};
  Array<ColourTally> colours = {};
  ASHLAR_FIELDS(counts, range_maps, failure, remark, times, colours)
};
using SliceLayer = Layer<SliceRecord>;

struct SliceTask {
  const ScanFile& file;
  std::uint32_t scan;
  std::size_t slice;
  std::size_t run_points;
  bool integers, images;

  [[nodiscard]] std::uint64_t first_run() const {
    return std::uint64_t{scan} << 40U | slice << 20U;
  }

  template <class... Ranges>
  void finish(TaskOutput& output, ReadCounts counts, const Ranges&... more) const {
    Output<SliceLayer>(output).add({{}, 0, first_run(), {}}, std::array{counts}, more...);
  }

  /// \return false if the file was touched meanwhile, so that what was read may be of other content
  bool read(TaskOutput& output, Fingerprint stamps) const {
    const std::unique_ptr<ScanReader> reader = open_slice(file.source, slice);
    PointBatch batch;
    ColourTally colours;
    ReadCounts counts{.runs = output.checkpoints() * runs_per_checkpoint};
    // A compressed stream cannot seek, so the committed points are read again and passed over.
    for (const std::uint64_t done = counts.runs * run_points;
         counts.points < done &&
         reader->read(batch, std::min<std::uint64_t>(done - counts.points, read_batch_points));
         counts.points += batch.size()) {
      output.stop_point();
      colours.add(batch.colours);
    }
    PointBuffer buffer(run_points, file.source.options.fields.size());
    const auto write_run = [&] {
      counts.points += buffer.size();
      buffer.write_leaves(output.shard(), first_run() + counts.runs++);
    };
    bool checkpoint_due = false;
    while (reader->read(batch, std::min(read_batch_points, run_points - buffer.size()))) {
      output.stop_point();
      if (std::exchange(checkpoint_due, false)) {
        if (file.current_stamps() != stamps) return false;
        output.checkpoint();
      }
      if (!integers) batch.steps.reset();
      buffer.add(batch, scan);
      colours.add(batch.colours);
      if (buffer.size() < run_points) continue;
      write_run();
      checkpoint_due = counts.runs % runs_per_checkpoint == 0;
    }
    if (buffer.size() > 0) write_run();
    counts.non_finite = reader->non_finite();
    counts.filtered = reader->filtered();
    const std::vector<TimeTally> times(file.source.options.trajectory.empty() ? 0 : 1,
                                       reader->times());
    finish(output, counts, reader->range_maps(), std::string(), reader->remark(), times,
           std::array{colours});
    return file.current_stamps() == stamps;
  }

  /// Likewise.
  bool read_image(TaskOutput& output, Fingerprint stamps) const {
    const DepthImage image = read_depth_image(file.source);
    const DepthCamera& camera = file.source.camera.value();
    DepthPatch patch{file.source.pose.value_or(Pose{}), camera.intrinsics, camera.steps_per_unit};
    constexpr std::uint32_t edge = DepthPatch::edge;
    ReadCounts counts;
    for (patch.row = 0; patch.row < image.height; patch.row += edge) {
      for (patch.column = 0; patch.column < image.width; patch.column += edge) {
        std::array<std::uint16_t, std::size_t{edge} * edge> values{};
        for (std::size_t y = 0; y < std::min(edge, image.height - patch.row); ++y)
          std::copy_n(&image.pixels[(patch.row + y) * image.width + patch.column],
                      std::min(edge, image.width - patch.column), &values[y * edge]);
        const std::size_t returns = values.size() - std::ranges::count(values, 0);
        if (returns == 0) continue;
        const std::size_t points =
            StoredPatch::write(output.shard(), patch, values, scan, first_run());
        counts.points += points;
        counts.non_finite += returns - points;
      }
    }
    finish(output, counts,
           std::array{RangeMap{1, Sensor::pinhole, image.height, image.width, patch.pose.after({}),
                               camera.intrinsics}});
    return file.current_stamps() == stamps;
  }

  void run(TaskOutput& output, bool skip_bad) const {
    for (;; output.start_again()) {
      const Fingerprint stamps = file.current_stamps();
      file.require_unchanged([&] { output.stop_point(); });
      try {
        if (images ? read_image(output, stamps) : read(output, stamps)) return;
      } catch (const InputError& error) {
        if (file.current_stamps() != stamps) continue;
        if (!skip_bad) throw;
        return finish(output, {}, Array<RangeMap>(), std::string_view(error.what()));
      }
    }
  }
};

/// Says what was guessed about the files, once for each different guess.
void log_layouts(const ScanSet& scans, const std::vector<bool>& carried, Monitor& monitor) {
  std::map<std::string, std::vector<const ScanFile*>> files;
  for (const ScanFile& file : scans) {
    if (carried[&file - scans.data()]) continue;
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

Tasks<LeafLayer> plan_reading(const ScanSet& scans, const std::vector<bool>& carried,
                              const IngestShape& shape, bool skip_bad) {
  const std::size_t run_points = shape.run_points;
  Tasks<LeafLayer> tasks;
  for (std::uint32_t scan = 0; scan < scans.size(); ++scan) {
    if (carried[scan]) continue;
    std::size_t slices = 1;
    std::size_t window_bytes = 0;
    try {
      slices = count_slices(scans[scan].source);
      window_bytes = decompressor_memory(scans[scan].source);
    } catch (const InputError&) {
      if (!skip_bad) throw;
    }
    const std::size_t memory =
        memory_to_read(scans[scan].source.options, shape.images ? 0 : run_points) + window_bytes;
    for (std::size_t slice = 0; slice < slices; ++slice) {
      const SliceTask task{scans[scan], scan, slice, run_points, shape.integers, shape.images};
      auto origin =
          Fingerprint::of(fingerprint_of({scans[scan]}), task.first_run(), run_points, slices);
      if (shape.images) origin.add(code_revision());
      tasks.all.push_back({memory,
                           [task, skip_bad](TaskOutput& output) { task.run(output, skip_bad); },
                           origin, origin});
    }
  }
  return tasks;
}

void add(ReadCounts& sum, const ReadCounts& more) {
  sum = {sum.points + more.points, sum.runs + more.runs, sum.non_finite + more.non_finite,
         sum.filtered + more.filtered};
}

void write_catalogue(const SliceLayer& runs, Output<CatalogueLayer>& output) {
  // In the order of their tags, the slices of a scan come together.
  std::map<std::uint64_t, std::size_t> slices;
  for (const Entry entry : runs.entries()) {
    if (entry.info.count == 0) slices[entry.info.tag] = entry.number;
  }
  for (auto slice = slices.begin(); slice != slices.end();) {
    const std::uint32_t scan = scan_of_run(slice->first);
    ReadCounts counts;
    std::vector<RangeMap> maps;
    std::string failure, remark;
    std::vector<TimeTally> times;
    for (; slice != slices.end() && scan_of_run(slice->first) == scan; ++slice) {
      const auto record = runs.read(runs.entries()[slice->second]);
      add(counts, record.counts.front());
      for (const RangeMap& map : record.range_maps) {
        if (maps.empty() || maps.back().number < map.number) maps.push_back(map);
      }
      if (failure.empty()) failure.assign(record.failure.begin(), record.failure.end());
      if (remark.empty()) remark.assign(record.remark.begin(), record.remark.end());
      times.resize(record.times.size());
      for (const TimeTally& more : record.times) times[0].add(more);
    }
    if (failure.empty()) {
      add(output.totals, counts);
    } else {
      maps.clear();
      times.clear();
    }
    output.add({{{scan, 0, 0}}, maps.size(), 0, {}}, maps, failure, remark, times,
               std::array{counts});
  }
}

void carry_catalogue(const CarriedPoints& carried, Output<CatalogueLayer>& output) {
  ++output.totals.runs;
  for (const Entry entry : carried.catalogue.entries()) {
    RecordInfo info = entry.info;
    info.key.cell.x = carried.numbers.at(info.key.cell.x);
    if (info.key.cell.x == removed_scan) continue;
    const auto record = carried.catalogue.read(entry);
    output.add(info, CatalogueRecord(record));
    ReadCounts counts = record.counts.front();
    counts.runs = 0;
    if (record.failure.empty()) add(output.totals, counts);
  }
}

}  // namespace

Stage read_stage(const ScanSet& scans, std::size_t run_points) {
  // `skip_bad` is not among the options, so that a run which stopped at a bad file can go on with
  // it.
  return {.name = "read",
          .options = Fingerprint::of(fingerprint_of(scans), run_points),
          .lasting = true};
}

LeafLayer read_scans(Engine& engine, const ScanSet& scans, const IngestShape& shape, bool skip_bad,
                     const std::optional<CarriedPoints>& carried) {
  Stage stage = read_stage(scans, shape.run_points);
  if (shape.images) {
    // They are no part of the format, so only this build takes them up again.
    stage.name = "images";
    stage.options.add(code_revision());
    stage.kept = true;
  }
  if (carried) stage.inputs.push_back(carried->leaves);
  return engine.run(stage, [&] {
    const std::vector<bool> known = carried ? carried->carried : std::vector<bool>(scans.size());
    Tasks<LeafLayer> tasks = plan_reading(scans, known, shape, skip_bad);
    if (engine.leads()) log_layouts(scans, known, engine.monitor());
    if (carried)
      std::ranges::move(
          plan_carrying(*carried, carried_run, scans.front().source.options.fields.size()).all,
          std::back_inserter(tasks.all));
    return tasks;
  });
}

std::map<std::uint32_t, ColourRange> colour_ranges(const LeafLayer& runs) {
  const SliceLayer slices(runs);
  std::map<std::uint32_t, ColourTally> tallies;
  for (const Entry entry : runs.entries()) {
    if (entry.info.count > 0) continue;
    for (const auto slice = slices.read(entry); const ColourTally& tally : slice.colours)
      tallies[scan_of_run(entry.info.tag)].add(tally);
  }
  std::map<std::uint32_t, ColourRange> ranges;
  for (const auto& [scan, tally] : tallies) ranges[scan] = tally.range();
  return ranges;
}

CatalogueLayer catalogue_scans(Engine& engine, const LeafLayer& runs,
                               const std::optional<CarriedPoints>& carried) {
  return engine.run_once<CatalogueLayer>(
      {.name = "catalogue", .inputs = {runs}, .kept = true, .lasting = true},
      [&] { return 16 * mebibyte + runs.entries().size(); },
      [&](auto& output) {
        write_catalogue(SliceLayer(runs), output);
        if (carried) carry_catalogue(*carried, output);
      });
}

}  // namespace ashlar
