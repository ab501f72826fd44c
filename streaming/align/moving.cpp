#include "streaming/align/moving.hpp"

#include "src/align/motion.hpp"

namespace ashlar {
namespace {

Fingerprint checksum_of(std::span<const Pose> corrections) {
  return Fingerprint::of(checksum(std::as_bytes(corrections)));
}

void move_leaf(const PointLeaf& leaf, const Entry& entry, const Viewpoints& viewpoints,
               std::span<const Pose> corrections, ShardWriter& shard) {
  std::vector<Viewpoints::Origin> origins = viewpoints.origins(leaf);
  // A heap of coincident points must stay one. See `weight_of`.
  if (weight_of(entry) <= 1) std::ranges::fill(origins, origins.front());
  std::vector<Vec3d> positions(leaf.size());
  for (std::size_t i = 0; i < positions.size(); ++i)
    positions[i] =
        align::corrected_place(corrections, origins[i].view, origins[i].share, leaf.position(i));
  const auto turned = [&](AttributeView<PackedDirection> directions) {
    std::vector<PackedDirection> all(directions.empty() ? 0 : leaf.size());
    for (std::size_t i = 0; i < all.size(); ++i)
      all[i] = pack_unit(normalized(align::corrected_direction(
          corrections, origins[i].view, origins[i].share, directions[i].as<float>())));
    return all;
  };
  leaf.write_moved(shard, entry.info, positions, turned(leaf.normals()), turned(leaf.sights()));
}

CatalogueLayer move_stations(Engine& engine, const CatalogueLayer& catalogue,
                             const Viewpoints& viewpoints, std::span<const Pose> corrections) {
  return engine.run_once<CatalogueLayer>(
      {.name = "aligned-stations",
       .options = checksum_of(corrections),
       .inputs = {catalogue},
       .kept = true},
      [&] { return mebibyte + 2 * catalogue.largest_record(); },
      [&](auto& output) {
        for (const Entry entry : catalogue.entries()) {
          const auto record = catalogue.read(entry);
          std::vector<RangeMap> maps(record.range_maps.begin(), record.range_maps.end());
          for (RangeMap& map : maps)
            map.pose =
                corrections[viewpoints.view_of(entry.info.key.cell.x, map.number)].after(map.pose);
          output.add(entry.info, maps, record.failure, record.remark, record.times);
        }
        output.totals = catalogue.totals();
      });
}

}  // namespace

StoredPoints move_points(Engine& engine, const StoredPoints& points, const Viewpoints& viewpoints,
                         std::span<const Pose> corrections) {
  StoredPoints moved = points;
  moved.as_read = points.leaves;
  moved.leaves = engine.run({.name = "aligned",
                             .options = checksum_of(corrections),
                             .inputs = {points.leaves},
                             .kept = true},
                            [&] {
                              return tasks_by_leaf<LeafLayer>(
                                  points, [&](const Entry& entry, Output<LeafLayer>& output) {
                                    move_leaf(points.leaves.read(entry), entry, viewpoints,
                                              corrections, output.task().shard());
                                    output.totals.points += entry.info.count;
                                  });
                            });
  if (points.catalogue)
    moved.catalogue = move_stations(engine, *points.catalogue, viewpoints, corrections);
  return moved;
}

}  // namespace ashlar
