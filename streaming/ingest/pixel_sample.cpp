#include "streaming/ingest/pixel_sample.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "src/base/random.hpp"
#include "src/io/read/depth/depth_points.hpp"
#include "src/points/sampling.hpp"
#include "streaming/ingest/ingest_stages.hpp"

namespace ashlar {
namespace {

/// A sample has at least so many points.
constexpr std::uint64_t ample_pixels = 2'000'000;
/// Of the pixels, one in so many at least. Where only a few views overlap, the survey would else
/// take the shapes between the sample's points for noise.
constexpr std::uint64_t widest_pixel_stride = 16;
/// The points of a run, give or take a few, and the fewest runs.
constexpr std::uint64_t sampled_run_points = 400'000, least_sampled_runs = 4;

bool are_depth_images(const ScanSet& scans) {
  return std::ranges::all_of(scans, is_depth_image, &ScanFile::source);
}

void draw_pixels(const StoredPoints& points, const Entry& entry, std::uint64_t stride,
                 PointBuffer& buffer) {
  const auto is_drawn = [bar = UINT64_MAX / stride](std::uint64_t scan, GridCell pixel) {
    return Random(scan << 32U | pixel.row << 16U | pixel.column).bits() <= bar;
  };
  PointBatch batch;
  if (points.as_images) {
    const StoredPatch patch = ImageLayer(points.all()).read(entry);
    patch.for_each_pixel([&](GridCell pixel, std::uint16_t value) {
      if (!is_drawn(entry.info.key.cell.z, pixel)) return;
      batch.sights.push_back(
          patch.sight(batch.positions.emplace_back(patch.position(pixel, value))));
      batch.cells.push_back(pixel);
    });
    return buffer.add(batch, entry.info.key.cell.z);
  }
  const PointLeaf leaf = points.all().read(entry);
  const ScanView scans = leaf.scans();
  for (std::size_t i = 0; i < leaf.size(); ++i) {
    if (!is_drawn(scans[i], leaf.cells()[i])) continue;
    batch.positions.assign(1, leaf.position(i));
    batch.sights.assign(1, leaf.sights()[i].as<float>() / 32767.0F);
    batch.cells.assign(1, leaf.cells()[i]);
    buffer.add(batch, scans[i]);
  }
}

}  // namespace

bool can_stay_images(const ScanSet& scans) {
  return are_depth_images(scans) && std::ranges::all_of(scans, [](const ScanFile& file) {
           try {
             return estimate_points(file.source) <= DepthImage::most_pixels;
           } catch (const InputError&) {
             // Its task will say so.
             return true;
           }
         });
}

StoredPoints sample_pixels(Engine& engine, const ScanSet& scans, StoredPoints points) {
  const std::uint64_t stride =
      std::clamp<std::uint64_t>(points.count / ample_pixels, 1, widest_pixel_stride);
  if (!points.as_images) {
    // Before version 3, a store did not count the points of each scan.
    if (stride == 1 || !are_depth_images(scans) || !points.catalogue ||
        points.catalogue->read().counts.empty())
      return points;
    points.unsampled = points.leaves;
  }
  const std::uint64_t run_points =
      std::min(sampled_run_points, points.count / stride / least_sampled_runs + 1);
  const std::size_t room = run_points * 9 / 8 + leaf_capacity;
  const auto draw = [&](Entries entries, std::size_t run, Output<LeafLayer>& output) {
    PointBuffer buffer(room);
    for (const Entry entry : entries) {
      output.stop_point();
      if (entry.info.count > 0) draw_pixels(points, entry, stride, buffer);
    }
    output.totals.points = buffer.size();
    buffer.write_leaves(output.task().shard(), run);
  };
  LeafLayer runs = engine.run({"pixels", {}, {points.all()}}, [&] {
    Tasks<LeafLayer> tasks = leaf_tasks<LeafLayer>(points.all(), 0, draw, run_points * stride);
    for (Task& task : tasks.all) task.memory_bytes = memory_to_merge(room, 0);
    return tasks;
  });
  const ReadCounts counts{runs.totals().points, runs.tasks()};
  points.leaves = sort_runs(engine, std::move(runs), counts, shape_for(scans), {});
  return points;
}

void undo_sampling(Survey& survey, const StoredPoints& points) {
  if (!points.unsampled) return;
  const double factor = std::sqrt(double(points.leaves.totals().points) / double(points.count));
  for (double* spacing :
       {&survey.spacing, &survey.sparse_spacing, &survey.dense_spacing, &survey.sparsest_spacing})
    *spacing *= factor;
  // The same width holds more points, and no fit is chosen to hold more than the largest tried.
  survey.fit_radius =
      std::min(survey.fit_radius, survey.spacing * std::sqrt(fit_sizes.back() / std::numbers::pi));
}

}  // namespace ashlar
