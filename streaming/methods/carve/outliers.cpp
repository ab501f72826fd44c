#include "streaming/methods/carve/outliers.hpp"

#include <bit>

#include "src/methods/carve/verdict.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar::carve {
namespace {

struct Count {
  std::uint64_t view = 0;
  std::uint64_t points = 0;
};

std::vector<Count> as_counts(const std::map<std::size_t, std::uint64_t>& by_view) {
  std::vector<Count> counts;
  counts.reserve(by_view.size());
  for (const auto& [view, points] : by_view) counts.push_back({view, points});
  return counts;
}

/// For each view, the points that it alone carved away. A stray in the open is seen through by
/// many.
std::vector<Count> assign_blame(std::span<const VoxelSum> gone, const Brick& brick,
                                const RangeMaps& maps, double voxel, double tolerance) {
  std::vector<std::pair<int, std::size_t>> carvers(gone.size());
  for (std::size_t view = 0; view < maps.views.size(); ++view) {
    StoredDepthMap map(maps, view);
    CubeTest test(maps.views[view].sensor.model, map, tolerance);
    for (std::size_t i = 0; i < gone.size(); ++i) {
      const Vec3d centre =
          (brick.corner().as<double>() + gone[i].key.cell().as<double>() + Vec3d::all(0.5)) * voxel;
      if (carvers[i].first < 2 && test.cone(centre, voxel / 2).half_votes > 0)
        carvers[i] = {carvers[i].first + 1, view};
    }
  }
  std::map<std::size_t, std::uint64_t> blame;
  for (std::size_t i = 0; i < gone.size(); ++i) {
    if (carvers[i].first == 1) blame[carvers[i].second] += gone[i].count;
  }
  return as_counts(blame);
}

std::vector<Count> count_lost(const Layer& leaves, std::span<const IndexEntry> entries,
                              const Views& views, const Layer& kept, const Lattice& lattice) {
  std::map<std::size_t, std::uint64_t> lost;
  const int shift = std::countr_zero(unsigned(lattice.brick_edge));
  const double scale = 1 / lattice.voxel;
  Owners owners(kept);
  std::optional<Vec3l> brick;
  std::span<const VoxelSum> gone;
  for (const IndexEntry& entry : entries) {
    const PointLeaf leaf(leaves.map(entry));
    views.for_each_point(leaf, [&](std::size_t view, std::size_t i) {
      const Vec3d p = leaf.position(i) * scale;
      if (!(max_component(max(p, -p)) < lattice_reach)) return;
      const Vec3l voxel =
          Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<std::int64_t>();
      if (brick != voxel >> shift) {
        brick = voxel >> shift;
        const Record* record = owners.of({*brick, lattice.brick_edge}, CellKey(Vec3i{})).record;
        gone = record != nullptr ? record->array<VoxelSum>(2) : std::span<const VoxelSum>();
      }
      if (find_key(gone, CellKey((voxel - *brick * lattice.brick_edge).as<int>())) != nullptr)
        ++lost[view];
    });
  }
  return as_counts(lost);
}

std::vector<std::uint64_t> sum_counts(const Layer& layer, std::size_t array, std::size_t views) {
  std::vector<std::uint64_t> sums(views);
  for (const IndexEntry& entry : layer.entries()) {
    if (entry.info.tag == 0) continue;
    const Record record = layer.map(entry);
    for (const Count& count : record.array<Count>(array)) sums[count.view] += count.points;
  }
  return sums;
}

/// A view out of register loses its points where it lies outside the others, and carves theirs away
/// where it lies inside. That costs each of them some points, but it the most.
void mark_conflicts(std::vector<ViewReport>& views, std::span<const std::uint64_t> blame) {
  std::vector<double> shares;
  for (std::size_t i = 0; i < views.size(); ++i)
    shares.push_back(double(views[i].outliers + blame[i]) / double(views[i].points + 1));
  std::vector<double> sorted = shares;
  std::sort(sorted.begin(), sorted.end());
  const double bar = std::max({0.15, 2.5 * sorted[(sorted.size() - 1) / 2], sorted.back() / 2});
  for (std::size_t i = 0; i < views.size(); ++i) views[i].conflicts = shares[i] > bar;
}

}  // namespace

Culled cull_outliers(Engine& engine, const MethodInput& input, const Layer& sums,
                     const RangeMaps& maps, const Octree& octree, const Rules& rules) {
  const auto cull = [&](const Brick& brick, TaskOutput& output) {
    const BitGrid near_solid = (~octree.carved(Window::around(brick, 1))).dilated_cube(1);
    const Record record = sums.map(sums.find(brick.at).front());
    const std::span<const VoxelSum> voxels = record.array<VoxelSum>(0);
    const std::span<const DirectionSum> directions = record.array<DirectionSum>(1);
    BrickSums kept;
    std::vector<VoxelSum> gone;
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const bool stays = near_solid[voxels[i].key.cell()];
      (stays ? kept.voxels : gone).push_back(voxels[i]);
      if (stays && !directions.empty()) kept.directions.push_back(directions[i]);
    }
    const std::vector<Count> blame =
        gone.empty() ? std::vector<Count>()
                     : assign_blame(gone, brick, maps, octree.lattice.voxel, rules.tolerance);
    RecordInfo info = describe(brick, kept.voxels);
    info.tag = blame.size();
    output.shard().add(info, kept.voxels, kept.directions, gone, blame);
  };
  const Layer kept =
      engine.run({"cull", {}, {sums, octree.levels[0]}, [&] {
                    BrickSet bricks(octree.lattice.brick_edge);
                    bricks.add_content(sums);
                    return bricks.tasks(
                        48,
                        [&](const Brick& b) {
                          return memory_near(sums, b, 0, 2, 180) + StoredDepthMap::memory_bytes;
                        },
                        cull);
                  }});
  const Layer& leaves = input.points.leaves;
  const Layer lost = engine.run(
      {"outliers", {}, {leaves, kept}, [&] {
         return leaf_tasks(
             leaves, 16,
             [&](std::span<const IndexEntry> entries, std::size_t job, TaskOutput& output) {
               const std::vector<Count> counts =
                   count_lost(leaves, entries, maps.views, kept, octree.lattice);
               output.shard().add({{{}, 0, int(job)}, 0, counts.size(), {}}, counts);
             });
       }});
  Culled culled{kept, {}};
  const std::vector<std::uint64_t> outliers = sum_counts(lost, 0, maps.views.size());
  for (std::size_t i = 0; i < maps.views.size(); ++i) {
    const View& view = maps.views[i];
    culled.views.push_back({name_of(view, input), view.points, outliers[i], view.sensor.residual});
  }
  mark_conflicts(culled.views, sum_counts(kept, 3, maps.views.size()));
  return culled;
}

}  // namespace ashlar::carve
