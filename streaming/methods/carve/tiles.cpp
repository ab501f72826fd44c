#include "streaming/methods/carve/tiles.hpp"

#include <fmt/core.h>

#include "src/base/file.hpp"
#include "src/io/read/depth/depth_points.hpp"
#include "src/io/read/depth/grey_png.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "streaming/engine/regroup.hpp"
#include "streaming/methods/carve/declaration.hpp"

namespace ashlar::carve {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t tiles_per_job = 64;

int tiles_across(int pixels) { return (pixels + tile_edge - 1) / tile_edge; }

/// An image that is largely empty shows an object with no backdrop.
float missing_depth(const View& view, const std::string& missing) {
  if (!missing.empty()) return missing == "free" ? background_depth : unknown_depth;
  const SensorModel& model = view.sensor.model;
  const bool sparse = double(view.points) < 0.6 * view.grid_rows * view.grid_columns;
  return model.kind == Sensor::sweep || (model.kind == Sensor::pinhole && sparse) ? presumed_depth
                                                                                  : unknown_depth;
}

/// Empty for a view that has none.
std::vector<fs::path> find_masks(const Views& views, const MethodInput& input) {
  std::vector<fs::path> masks(views.size());
  const fs::path& folder = masks_option(input.options);
  if (folder.empty()) return masks;
  for (std::size_t i = 0; i < views.size(); ++i) {
    const fs::path mask =
        folder / without_compression(input.scans.at(views[i].scan).source.path.filename())
                     .replace_extension(".png");
    if (std::error_code ignored; !fs::exists(mask, ignored)) continue;
    if (views[i].sensor.cells_per_pixel == 0)
      throw InputError(mask, "its scan is no image, but was binned by direction",
                       "remove this mask");
    masks[i] = mask;
  }
  if (std::ranges::all_of(masks, &fs::path::empty))
    throw InputError(folder, "no mask here is named like a scan",
                     "call the mask of NAME.ply NAME.png");
  return masks;
}

/// \param at the tile's column and row
TileBuilder cut_tile(const ImageLayer& images, std::uint32_t scan, Vec3l at) {
  TileBuilder builder;
  constexpr int across = tile_edge / DepthPatch::edge;
  static_assert(tile_halo <= DepthPatch::edge);
  for (std::int64_t y = at.y * across - 1; y <= (at.y + 1) * across; ++y) {
    for (const Entry entry : images.entries_from({at.x * across - 1, y, scan})) {
      const Vec3l cell = entry.info.key.cell;
      if (cell.z != scan || cell.y != y || cell.x > (at.x + 1) * across) break;
      if (entry.info.count == 0) continue;
      const StoredPatch patch = images.read(entry);
      const int left = int(patch.column - at.x * tile_edge),
                top = int(patch.row - at.y * tile_edge);
      const auto values = patch.values();
      for (int v = std::max(top, -tile_halo);
           v < std::min(top + DepthPatch::edge, tile_edge + tile_halo); ++v) {
        for (int u = std::max(left, -tile_halo);
             u < std::min(left + DepthPatch::edge, tile_edge + tile_halo); ++u) {
          if (const std::uint16_t value = values[(v - top) * DepthPatch::edge + u - left];
              value != 0)
            builder.add({0, std::int16_t(u), std::int16_t(v), float(patch.depth(value))});
        }
      }
    }
  }
  return builder;
}

class Tiling {
 public:
  Tiling(const ScanSet& scans, const Views& views, std::span<const float> missing,
         std::vector<fs::path> masks)
      : views_(views), missing_(missing), masks_(std::move(masks)) {
    for (const View& view : views.all()) {
      const ScanSource& source = scans.at(view.scan).source;
      steps_.push_back(is_depth_image(source) ? source.camera.value().steps_per_unit : 0);
      first_.push_back(first_.back() + std::size_t(tiles_across(view.sensor.model.columns)) *
                                           tiles_across(view.sensor.model.rows));
    }
  }

  [[nodiscard]] std::size_t jobs() const {
    return (first_.back() + tiles_per_job - 1) / tiles_per_job;
  }

  void project(const PointLeaf& leaf, std::vector<Return>& returns) const {
    views_.for_each_point(leaf, [&](std::size_t view, std::size_t i) {
      const SensorModel& model = views_[view].sensor.model;
      const std::optional<ImagePoint> at = model.project(leaf.position(i) - model.origin);
      if (!at || !(at->u >= 0 && at->u < model.columns && at->v >= 0 && at->v < model.rows &&
                   std::abs(at->depth) < 1e30))
        return;
      const int u = int(at->u);
      const int v = int(at->v);
      double depth = at->depth;
      // The pixel's own, which the way through the world has rounded.
      if (const double steps = steps_[view]; steps > 0) depth = std::round(depth * steps) / steps;
      for (int y = std::max(0, v - tile_halo) / tile_edge;
           y <= std::min(model.rows - 1, v + tile_halo) / tile_edge; ++y) {
        for (int x = std::max(0, u - tile_halo) / tile_edge;
             x <= std::min(model.columns - 1, u + tile_halo) / tile_edge; ++x) {
          returns.push_back(
              {std::uint32_t(first_[view] + std::size_t(y) * tiles_across(model.columns) + x),
               std::int16_t(u - x * tile_edge), std::int16_t(v - y * tile_edge), float(depth)});
        }
      }
    });
  }

  /// \param source the `Return`s of `project`, or the images as they were read
  void build(const AnyLayer& source, bool images, std::size_t job,
             Output<DepthTileLayer>& output) const {
    const std::size_t begin = job * tiles_per_job;
    const std::size_t end = std::min(first_.back(), begin + tiles_per_job);
    std::vector<TileBuilder> builders(end - begin);
    if (!images)
      for_each_in_groups<Return>(Layer<Return>(source), begin, end, output.task(),
                                 [&](const Return& r) { builders[r.group - begin].add(r); });
    GreyImage mask;
    for (std::size_t i = begin; i < end; ++i) {
      const std::size_t view = std::ranges::upper_bound(first_, i) - first_.begin() - 1;
      if (i == begin || i == first_[view]) mask = read_mask(view);
      const SensorModel& model = views_[view].sensor.model;
      const Vec3l at{int(i - first_[view]) % tiles_across(model.columns),
                     int(i - first_[view]) / tiles_across(model.columns), std::int64_t(view)};
      TileBuilder builder = images ? cut_tile(ImageLayer(source), views_[view].scan, at)
                                   : std::move(builders[i - begin]);
      if (builder.empty() && mask.pixels.empty()) continue;
      const bool grazes = model.kind == Sensor::sweep && missing_[view] == presumed_depth;
      const Tile tile = builder.finish({missing_[view], grazes ? 2 : 0,
                                        background(mask, at, views_[view].sensor.cells_per_pixel)});
      const DepthRange all = tile.pyramid.back();
      const Bounds depths{{all.least, 0, 0}, {all.greatest, 0, 0}};
      output.add({{at, 0, 0}, 0, 0, depths}, Array<float>(), tile.pyramid);
      output.add({{at, 0, 1}, 0, 0, depths}, tile.depths);
    }
  }

 private:
  [[nodiscard]] GreyImage read_mask(std::size_t view) const {
    if (masks_[view].empty()) return {};
    GreyImage mask = read_grey_png(masks_[view]);
    if (mask.width != views_[view].grid_columns || mask.height != views_[view].grid_rows) {
      throw InputError(masks_[view],
                       fmt::format("the mask is {} x {}, and its range map {} x {}", mask.width,
                                   mask.height, views_[view].grid_columns, views_[view].grid_rows),
                       "give a mask of the same size");
    }
    return mask;
  }

  static std::vector<bool> background(const GreyImage& mask, Vec3l tile, double cells) {
    std::vector<bool> black;
    const auto cell = [&](std::int64_t at, int pixel, std::uint32_t size) {
      return std::min(std::size_t((double(at * tile_edge + pixel) + 0.5) * cells),
                      std::size_t{size} - 1);
    };
    for (int y = 0; y < tile_edge && !mask.pixels.empty(); ++y) {
      for (int x = 0; x < tile_edge; ++x)
        black.push_back(
            mask.pixels[cell(tile.y, y, mask.height) * mask.width + cell(tile.x, x, mask.width)] ==
            0);
    }
    return black;
  }

  const Views& views_;
  std::span<const float> missing_;
  std::vector<fs::path> masks_;
  std::vector<std::size_t> first_{0};
  std::vector<double> steps_;  ///< Per unit, for each view that is a depth image; else 0.
};

}  // namespace

RangeMaps build_range_maps(Engine& engine, const MethodInput& input, const FittedViews& fitted) {
  std::vector<float> missing;
  for (const View& view : fitted.views.all())
    missing.push_back(missing_depth(view, missing_option(input.options)));
  const std::vector<fs::path> masks = find_masks(fitted.views, input);
  Fingerprint settings = Fingerprint::of(missing_option(input.options));
  for (const fs::path& mask : masks) settings.add(mask.empty() ? "" : read_text_file(mask));
  const Tiling tiling(input.scans, fitted.views, missing, masks);
  const LeafLayer& leaves = input.points.all();
  const bool images = input.points.as_images;
  const auto project = [&] {
    return leaf_tasks<Layer<Return>>(leaves, 4 * sizeof(Return),
                                     [&](Entries entries, std::size_t job, auto& output) {
                                       std::vector<Return> returns;
                                       for (const Entry entry : entries)
                                         tiling.project(leaves.read(entry), returns);
                                       write_by_group(output, job, returns);
                                     });
  };
  const AnyLayer source = images
                              ? AnyLayer(leaves)
                              : engine.run({"project", settings, {leaves, fitted.layer}}, project);
  const DepthTileLayer tiles = engine.run(
      {.name = "tile", .options = settings, .inputs = {source, fitted.layer}, .kept = true}, [&] {
        const bool masked = !std::ranges::all_of(masks, &fs::path::empty);
        const std::size_t memory = 20 * mebibyte + (masked ? 2 * most_image_pixels : 0);
        return tasks_over<DepthTileLayer>(
            tiling.jobs(), 2, [=](std::size_t) { return memory; },
            [&](std::size_t job, auto& output) { tiling.build(source, images, job, output); });
      });
  return {fitted.views, missing, tiles};
}

std::vector<Fingerprint> RangeMaps::name_prefixes() const {
  std::vector<Fingerprint> names(1);

  for (std::size_t i = 0; i < views.size(); ++i) {
    Fingerprint name = Fingerprint::of(
        names.back(), checksum(std::as_bytes(std::span(&views[i].sensor.model, 1))), missing[i]);
    for (const Entry tile : tiles.entries_from({0, 0, std::int64_t(i)})) {
      if (std::size_t(tile.info.key.cell.z) != i) break;
      name.add(Fingerprint::of(tile.info.key.cell.x, tile.info.key.cell.y, tile.checksum));
    }
    names.push_back(name);
  }
  return names;
}

const DepthMap::TileView& StoredDepthMap::tile(int x, int y, int level) {
  Slot& slot = slots_[y % held_tiles * held_tiles + x % held_tiles];
  if (slot.x != x || slot.y != y) {
    const Entries found = maps_.tiles.find({x, y, std::int64_t(view_)});
    slot = {x, y, found, {}, {nullptr, nullptr, {maps_.missing[view_], maps_.missing[view_]}}};
    if (!found.empty()) {
      const Bounds depths = found.front().info.bounds;
      slot.view.all = {float(depths.low.x), float(depths.high.x)};
    }
  }
  const int part = int(level < first_stored_level);
  if (level < tile_levels && !slot.records[part] && !slot.found.empty()) {
    const DepthTileRecord& record = slot.records[part].emplace(maps_.tiles.read(slot.found[part]));
    if (!record.depths.empty()) slot.view.depths = record.depths.data();
    if (!record.pyramid.empty()) slot.view.pyramid = record.pyramid.data();
  }
  return slot.view;
}

}  // namespace ashlar::carve
