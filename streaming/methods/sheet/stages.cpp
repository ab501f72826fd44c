#include "streaming/methods/sheet/stages.hpp"

#include "src/methods/sheet/meshing.hpp"
#include "src/methods/sheet/slab.hpp"
#include "src/methods/sheet/thinning.hpp"

namespace ashlar::sheet {
namespace {

constexpr auto by_key = [](const auto& a, const auto& b) { return a.key < b.key; };

}  // namespace

SurfelLayer find_surfels(Engine& engine, const SumsLayer& sums, const SurfelOptions& options) {
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output, const Near<SumsLayer>&) {
    const Entry entry = sums.entry_of(brick);
    const auto record = sums.read(entry);
    const Box held{entry.info.bounds.low.as<int>(),
                   entry.info.bounds.high.as<int>() + Vec3i::all(1)};
    const auto centroids = [&](int halo) {
      return CentroidGrid(gather(sums, {brick.corner(), held.grown(halo)}), held.grown(halo), 0,
                          {});
    };
    const std::vector<Surfel> surfels = fit_surfels(record.voxels, centroids, options);
    RecordInfo info{key_of(brick), surfels.size(), 0, {}};
    for (auto surfel = surfels.begin(); const VoxelSum& voxel : record.voxels) {
      output.totals.points += voxel.count;
      if (surfel == surfels.end() || surfel->key != voxel.key) continue;
      const Vec3d at = voxel.key.cell().as<double>();
      info.bounds.add(Bounds{at, at}.grown(reach_of(*surfel) + 1));
      info.tag = std::max<std::uint64_t>(info.tag, reach_of(*surfel) + 1);
      output.totals.flat_points += (surfel++)->normal == Vec3f{} ? 0 : voxel.count;
    }
    if (!surfels.empty()) output.add(info, surfels);
  };
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "surfel",
       .options = Fingerprint::of(options.least_radius, options.noise, options.points_per_voxel),
       .grain = 12,
       .bytes_per_voxel = 8},
      kernel, reads(sums, options.halo()).taking(150));
}

CellLayer voxelise(Engine& engine, const SurfelLayer& surfels, const SurfelOptions& options) {
  const auto kernel = [&](const Brick& brick, Output<CellLayer>& output,
                          const Near<SurfelLayer>& around) {
    int reach = 0;
    for_each_record(surfels, around.window, [&](const Entry& entry, Vec3i) {
      reach = std::max(reach, int(entry.info.tag));
    });
    std::vector<Surfel> near;
    for_each_item(surfels, Window::around(brick, reach), [&](const Surfel& surfel) {
      if (brick.core().grown(reach_of(surfel) + 1).contains(surfel.key.cell()))
        near.push_back(surfel);
    });
    if (near.empty()) return;
    std::sort(near.begin(), near.end(), by_key);
    write_brick(output, brick, lay_slab(near, brick.core()));
  };
  return map_bricks<CellLayer>(
      engine,
      {.name = "slab",
       .grain = 12,
       .more_bytes = [](const Brick& brick) { return 80 * brick.core().volume() + mebibyte; }},
      kernel, reads(surfels, options.halo() + int(4 * options.noise) + 2).taking(100).reaching(0));
}

CellLayer thin(Engine& engine, const CellLayer& cells, const std::optional<CellLayer>& patches) {
  const auto collapse = [&](const Brick& brick, Output<CellLayer>& output,
                            const Near<CellLayer>& near, const Near<CellLayer>& solid) {
    std::vector<Cell> all = solid.gathered();
    if (all.empty()) return write_brick(output, brick, gather(cells, Window::around(brick, 0)));
    if (patches) {
      // Patches may overlap.
      std::sort(all.begin(), all.end(), by_key);
      all.erase(std::unique(all.begin(), all.end(), [](Cell a, Cell b) { return a.key == b.key; }),
                all.end());
      for_each_item(cells, near.window, [&](Cell cell) { all.push_back(cell); });
    }
    write_brick(output, brick, collapse_voxels(all, brick.core(), patches.has_value()));
  };
  const auto trim = [&](const Brick& brick, Output<CellLayer>& output,
                        const Near<CellLayer>& near) {
    const std::vector<Cell> own = gather(near.layer, Window::around(brick, 0));
    const bool solid =
        std::ranges::any_of(own, [](Cell cell) { return (cell.bits & Cell::solid) != 0; });
    write_brick(output, brick, solid ? trim_faces(near.gathered(), brick.core()) : own);
  };
  const std::size_t grain = patches ? 96 : 24;
  const auto collapsed = map_bricks<CellLayer>(
      engine, {.name = "collapse", .grain = grain, .bytes_per_voxel = 4}, collapse,
      reads(cells, collapse_halo).taking(72).reaching(4),
      reads(patches.value_or(cells), collapse_halo).taking(patches ? 72 : 0).reaching(4));
  return map_bricks<CellLayer>(engine, {.name = "trim", .grain = grain, .bytes_per_voxel = 3}, trim,
                               reads(collapsed, trim_halo).taking(120));
}

StoredMesh mesh(Engine& engine, const CellLayer& faces) {
  return {map_bricks<MeshLayer>(engine, {.name = "extract", .grain = 32, .bytes_per_voxel = 8},
                                mesh_faces, reads(faces, meshing_halo).taking(320).reaching(1))};
}

}  // namespace ashlar::sheet
