#include "streaming/estimate/estimate.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

#include "src/base/quota.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "storage/store.hpp"
#include "streaming/engine/budget.hpp"
#include "streaming/engine/stage.hpp"
#include "streaming/ingest/shape.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

// Measured on the benchmark's torus; see docs/cluster.md.
constexpr double vertices_per_area = 0.87;
constexpr double store_bytes_per_vertex = 340;
/// Measured on a garage, whose every point has a station. The stages of a site are packed.
constexpr double station_bytes_per_vertex = 110, ray_bytes_per_vertex = 50;
constexpr double output_bytes_per_vertex = 54;
/// Beside PLY's.
constexpr double obj_factor = 3.5, stl_factor = 2, glb_factor = 1.2;
/// A site's voxel follows its spacing, and walls add surface that has no points. Delft from the air
/// has so many more vertices than an object of as many points. Flat parts then lose most of theirs.
constexpr double site_vertex_factor = 2.6;
/// The classes asked for may be as few of the points.
constexpr double least_class_share = 1.0 / 8;
constexpr double brick_stages = 19;  ///< With the coarser levels as a third of the finest.
constexpr double small_tasks = 40;
/// What the export's list of the mesh's pieces holds, at most.
constexpr double planned_bytes_per_brick = 72;
/// Of a task over the bricks of a surface. Tiles and `field` take `largest_task_bytes`.
constexpr std::uint64_t usual_task_bytes = 56 * mebibyte;

/// A guess at the area, in voxels squared, before the points' spacing is known.
double guess_area(double points, const Bounds& box, const ReconstructOptions& options) {
  if (!options.voxel && !options.depth) return points / (1.5 * 1.5);
  if (box.empty()) return 0;
  const double width = max_component(box.size());
  const double voxel = options.voxel ? *options.voxel : std::ldexp(1.4 * width, -*options.depth);
  // An object has about half the area of its box. A voxel far finer than the points is refused
  // later for that reason, and must not be taken for a lack of room now.
  const Vec3d size = box.size() / voxel;
  const double area = size.x * size.y + size.y * size.z + size.z * size.x;
  return area < 256 * points ? area : 0;
}

/// \param window_bytes of the files' decompressors
double memory_to_store(const ScanSet& scans, std::size_t window_bytes) {
  const ReadOptions& options = scans.front().source.options;
  const IngestShape shape = shape_for(scans);
  const std::size_t reading = memory_to_read(options, shape.run_points) + window_bytes;
  const std::size_t merging = memory_to_merge(shape.fan_in * leaf_capacity, options.fields.size());
  return double(standing_bytes_at_first + memory_to_list(scans) +
                stage_bytes(std::max(reading, merging)));
}

double memory_to_mesh(double bricks, const ReconstructOptions& options) {
  const bool large = !options.exporting.tiles.empty() || implied_method(options) == "field";
  return double(standing_bytes + stage_bytes(large ? largest_task_bytes : usual_task_bytes)) +
         planned_bytes_per_brick * bricks;
}

double format_factor(const ReconstructOptions& options) {
  const std::string format =
      lower_case(options.exporting.tiles.empty() ? options.output.extension().string()
                                                 : options.exporting.tiles);
  return format.ends_with("obj")                          ? obj_factor
         : format.ends_with("stl")                        ? stl_factor
         : format.ends_with("glb") || format == "3dtiles" ? glb_factor
                                                          : 1;
}

/// \param rays whether the scanner's positions are known
Estimate complete(double points, double point_bytes, double area, bool rays,
                  const ReconstructOptions& options) {
  const int edge = options.brick;
  Estimate estimate{points, point_bytes, vertices_per_area * area, 1.5 * area / (edge * edge)};
  const auto tasks_for = [](double items) {
    return std::ceil(items / double(items_per_task(std::size_t(items), 24)));
  };
  estimate.tasks = small_tasks + points / (1 << 22) + tasks_for(points / (1 << 19)) +
                   brick_stages * tasks_for(estimate.bricks);
  estimate.least_memory_bytes =
      std::max(double(least_memory), memory_to_mesh(estimate.bricks, options));
  estimate.ray_bytes = rays ? ray_bytes_per_vertex * estimate.vertices : 0;
  // `--align` keeps a moved copy of the points.
  estimate.store_bytes =
      point_bytes * (options.align ? 2 : 1) + estimate.ray_bytes +
      (rays ? station_bytes_per_vertex : store_bytes_per_vertex) * estimate.vertices;
  estimate.output_bytes = format_factor(options) * output_bytes_per_vertex * estimate.vertices;
  return estimate;
}

/// The middle four fifths of some points, grown back to about their whole: strays do not count.
Bounds robust_box(std::vector<Vec3d> points) {
  Bounds box;
  for (int axis = 0; axis < 3 && !points.empty(); ++axis) {
    std::sort(points.begin(), points.end(), [axis](Vec3d a, Vec3d b) { return a[axis] < b[axis]; });
    const double low = points[points.size() / 10][axis];
    const double high = points[points.size() * 9 / 10][axis];
    box.low[axis] = low - (high - low) / 8;
    box.high[axis] = high + (high - low) / 8;
  }
  return box;
}

fs::path nearest_existing(const fs::path& path) {
  fs::path folder = fs::absolute(path);
  for (std::error_code ignored; !fs::exists(folder, ignored) && folder.has_relative_path();)
    folder = folder.parent_path();
  return folder;
}

bool same_disk(const fs::path& a, const fs::path& b) {
  std::array<struct stat, 2> status{};
  return ::stat(nearest_existing(a).c_str(), &status[0]) == 0 &&
         ::stat(nearest_existing(b).c_str(), &status[1]) == 0 &&
         status[0].st_dev == status[1].st_dev;
}

void require_bytes(const fs::path& place, double least, double likely, bool guessed,
                   Monitor& monitor) {
  const double room = free_bytes(place);
  const std::string cause = fmt::format("the run needs about {} more here, and {} is free",
                                        format_bytes(likely), format_bytes(room));
  if (least > room)
    throw IoError(place, cause,
                  "free some space or raise the quota, put --store or -o on another disk, or use a "
                  "larger --voxel");
  if (likely > room)
    monitor.warning(
        fmt::format("{}: {}{}", place.string(), cause,
                    guessed ? "; if most of the site is flat, a fifth of that will do" : ""));
}

}  // namespace

Estimate estimate_run(const ScanSet& scans, const ReconstructOptions& options) {
  const std::size_t looked_at = std::min<std::size_t>(scans.size(), 32);
  double points = 0;
  double point_bytes = 0;
  double file_bytes = 0;
  std::size_t window_bytes = 0;
  std::vector<Vec3d> heads;
  bool rays = !options.reading.trajectory.empty();
  bool site = options.surface == "open";
  for (std::size_t i = 0; i < looked_at; ++i) {
    const ScanFile& file = scans[i * scans.size() / looked_at];
    double count = 0;
    PointBatch batch;
    try {
      ScanSource source = file.source;
      // A filter could have the reader go through the whole file for its first point.
      source.options.unfiltered = source.options.cursory = true;
      count = double(estimate_points(source));
      open_scan(source)->read(batch, 1024);
      window_bytes = std::max(window_bytes, decompressor_memory(source));
    } catch (const InputError&) {
      if (!options.skip_bad) throw;
    }
    const bool singles = std::all_of(batch.positions.begin(), batch.positions.end(), [](Vec3d p) {
      return max_component(max(p, -p)) < 1e38 && p.as<float>().as<double>() == p;
    });
    const bool integers = batch.steps && !file.source.pose;
    points += count;
    point_bytes += count * ((singles || integers ? 12 : 24) + (batch.normals.empty() ? 0 : 6) +
                            (batch.sights.empty() ? 0 : 6) + (batch.colours.empty() ? 0 : 4) +
                            (batch.cells.empty() ? 0 : 12) + 4 * int(batch.fields.size()));
    rays |= file.source.station.has_value();
    // Surveys come in these formats, and objects seldom do.
    const std::string format = format_extension(file.source.path);
    site |= format == ".las" || format == ".laz" || format == ".e57" || format == ".ptx";
    file_bytes += double(file.stamp.size);
    heads.insert(heads.end(), batch.positions.begin(), batch.positions.end());
  }
  double scale = 0;
  for (const ScanFile& file : scans) scale += double(file.stamp.size) / file_bytes;
  const double finer = (site || rays) && !options.voxel && !options.depth ? site_vertex_factor : 1;
  Estimate estimate =
      complete(points * scale, point_bytes * scale,
               finer * guess_area(points * scale, robust_box(heads), options), rays, options);
  estimate.sure_share = (options.reading.classes.empty() ? 1 : least_class_share) / finer;
  estimate.area_is_guessed = rays && finer > 1;
  // The points are on the disk twice while they are merged.
  estimate.store_bytes = std::max(estimate.store_bytes, 2 * estimate.point_bytes);
  estimate.least_memory_bytes =
      std::max({double(least_memory), memory_to_store(scans, window_bytes),
                memory_to_mesh(estimate.bricks, options) + double(memory_to_list(scans))});
  return estimate;
}

Estimate estimate_run(const ScanSet& scans, const StoredPoints& points, double area,
                      const ReconstructOptions& options) {
  if (area == 0) {
    std::vector<Vec3d> corners;
    for (const Entry leaf : points.leaves.entries())
      corners.insert(corners.end(), {leaf.info.bounds.low, leaf.info.bounds.high});
    area = guess_area(double(points.count), robust_box(corners), options);
  }
  const Viewpoints viewpoints(scans, points);
  const bool rays = viewpoints.has_trajectory() || viewpoints.stations() > 0;
  Estimate estimate =
      complete(double(points.count), double(StageFolder(points.leaves.folder()).bytes()), area,
               rays, options);
  // What is flat in a site takes next to no room, and nobody knows yet how much that is.
  estimate.area_is_guessed = rays && !options.voxel && !options.depth;
  return estimate;
}

double free_bytes(const fs::path& path) {
  std::error_code unknown;
  const fs::space_info space = fs::space(nearest_existing(path), unknown);
  // Some file systems report no size at all.
  const double on_disk = unknown || space.capacity == 0 ? INFINITY : double(space.available);
  return std::min(on_disk, bytes_left_in_quota(nearest_existing(path)));
}

void require_room(const ReconstructOptions& options, const Estimate& estimate, Monitor& monitor) {
  const fs::path store = store_path(options);
  const double held = Store::is_store(store) ? double(Store::open(store).bytes()) : 0;
  const bool apart = !options.output.empty() && !same_disk(store, options.output);
  const double output = apart ? 0 : estimate.output_bytes;
  // Only half of what is a guess counts towards a refusal.
  const double likely = estimate.store_bytes + output;
  const double certain = std::min(estimate.store_bytes, 2 * estimate.point_bytes);
  const double guessed =
      estimate.area_is_guessed ? 0 : (likely - estimate.ray_bytes + estimate.point_bytes) / 2;
  require_bytes(store, estimate.sure_share * std::max(certain, guessed) - held, likely - held,
                estimate.area_is_guessed, monitor);
  if (apart) {
    require_bytes(options.output,
                  estimate.area_is_guessed ? 0 : estimate.sure_share * estimate.output_bytes / 2,
                  estimate.output_bytes, estimate.area_is_guessed, monitor);
  }
}

}  // namespace ashlar
