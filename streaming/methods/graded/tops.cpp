#include "streaming/methods/graded/tops.hpp"

#include <cstdint>
#include <optional>
#include <vector>

#include "streaming/methods/graded/plan.hpp"

namespace ashlar::graded {
namespace {

using TopLayer = Layer<Top>;

TopLayer find_tops(Engine& engine, const SurfelLayer& surfels) {
  /// The z of each layer of bricks that has any, from the lowest.
  std::vector<std::int64_t> layers;
  const auto list_columns = [&](BrickSet& bricks) {
    for (const Entry entry : surfels.entries()) {
      const Vec3l brick = entry.info.key.cell;
      bricks.add({brick.x, brick.y, 0});
      if (layers.empty() || layers.back() != brick.z) layers.push_back(brick.z);
    }
  };
  const auto kernel = [&](const Brick& column, Output<TopLayer>& output, Declared) {
    std::vector<std::optional<Top>> highest(std::size_t(column.edge) * column.edge);
    for (const std::int64_t z : layers) {
      for (const Entry entry : surfels.find({column.at.x, column.at.y, z})) {
        for (const auto record = surfels.read(entry); Surfel surfel : record.items) {
          if (!faces_sky(surfel) || !surfel.is(Surfel::own | Surfel::covered)) continue;
          const Vec3i at = surfel.key.cell();
          surfel.key = CellKey({at.x, at.y, 0});
          highest[at.y * column.edge + at.x] = {surfel.key, surfel, z * column.edge + at.z};
        }
      }
    }
    std::vector<Top> tops;
    for (const std::optional<Top>& top : highest) {
      if (top) tops.push_back(*top);
    }
    write_brick(output, column, tops);
  };
  return map_bricks<TopLayer>(engine,
                              {.name = "tops",
                               .lattice = surfels.lattice(),
                               .grain = 128,
                               .bytes_per_voxel = sizeof(Surfel),
                               .more_bricks = list_columns},
                              kernel, also_reads({surfels}));
}

/// A bridge counts as data, so a hole under one could not be kept open.
/// \param place and `width` in voxels, the first from the brick's corner
void remove_bridges_around(Vec3d place, float width, std::vector<Column>& columns) {
  for (Column& column : columns) {
    const Vec3d apart = column.key.cell().as<double>() + Vec3d::all(0.5) - place;
    if (apart.x * apart.x + apart.y * apart.y <= width * width) column.bridged = 0;
  }
  std::erase_if(columns, [](const Column& c) { return c.weight == 0 && c.bridged == 0; });
}

}  // namespace

ColumnLayer find_columns(Engine& engine, const SurfelLayer& surfels, double bridged,
                         const std::vector<Vec3d>& kept) {
  // Gaps are bridged on one level, the finest that can, and the finer ones inherit that.
  const double voxels = bridged / surfels.lattice().voxel;
  const float width = voxels > most_bridged / 2.0 && voxels <= most_bridged ? float(voxels) : 0;
  const int halo = width > 0 ? bridge_halo : top_halo;
  const TopLayer tops = find_tops(engine, surfels);
  const auto kernel = [&](const Brick& brick, Output<ColumnLayer>& output, Declared) {
    std::vector<Column> columns =
        find_columns(gather(tops, plan_of(Window::around(brick, halo))), brick.core(), width);
    for (const Vec3d p : kept)
      remove_bridges_around(p / tops.lattice().voxel - brick.corner().as<double>(), width, columns);
    write_brick(output, brick, columns);
  };
  const auto list_columns = [&](BrickSet& bricks) {
    for (const Entry entry : tops.entries()) {
      const Vec3l corner = tops.brick_of(entry).corner();
      const Vec3l reach{halo, halo, 0};
      bricks.add_voxels(corner + entry.info.bounds.low.as<std::int64_t>() - reach,
                        corner + entry.info.bounds.high.as<std::int64_t>() + reach);
    }
  };
  Fingerprint options = Fingerprint::of(width);
  for (const Vec3d p : kept) options.add(Fingerprint::of(p.x, p.y));
  return map_bricks<ColumnLayer>(engine,
                                 {.name = "columns",
                                  .options = options,
                                  .lattice = tops.lattice(),
                                  .grain = 48,
                                  .bytes_per_voxel = 8,
                                  .more_bricks = list_columns},
                                 kernel, also_reads({tops}));
}

}  // namespace ashlar::graded
