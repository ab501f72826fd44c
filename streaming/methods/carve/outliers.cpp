#include "streaming/methods/carve/outliers.hpp"

#include <algorithm>
#include <bit>

#include "src/methods/carve/verdict.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar::carve {
namespace {

struct Count {
  std::uint64_t view = 0;
  std::uint64_t points = 0;
};

/// It begins as a `SumsRecord` does. The tag is the number of views to blame.
struct CulledRecord {
  Array<VoxelSum> voxels = {};
  Array<FewDirections> few_directions = {};
  Array<ManyDirections> many_directions = {};
  Array<double> values = {};
  Array<VoxelSum> gone = {};
  Array<Count> blame = {};
  ASHLAR_FIELDS(voxels, few_directions, many_directions, values, gone, blame)
};
using CulledLayer = Layer<CulledRecord>;

std::vector<Count> as_counts(std::span<const std::uint64_t> by_view) {
  std::vector<Count> counts;
  for (std::size_t view = 0; view < by_view.size(); ++view) {
    if (by_view[view] > 0) counts.push_back({view, by_view[view]});
  }
  return counts;
}

struct LossRecord {
  Array<Count> lost = {}, within = {};
  ASHLAR_FIELDS(lost, within)
};
using LossLayer = Layer<LossRecord>;

/// For each view, the points that it alone carved away. A stray in the open is seen through by
/// many.
std::vector<Count> assign_blame(std::span<const VoxelSum> gone, const Brick& brick,
                                const RangeMaps& maps, double voxel, double tolerance) {
  std::vector<std::pair<int, std::size_t>> carvers(gone.size());
  const auto in_doubt = [](const auto& found) { return found.first < 2; };
  for (std::size_t view = 0; view < maps.views.size() && std::ranges::any_of(carvers, in_doubt);
       ++view) {
    StoredDepthMap map(maps, view);
    CubeTest test(maps.views[view].sensor.model, map, tolerance);
    for (std::size_t i = 0; i < gone.size(); ++i) {
      const Vec3d centre =
          (brick.corner().as<double>() + gone[i].key.cell().as<double>() + Vec3d::all(0.5)) * voxel;
      if (in_doubt(carvers[i]) && test.cone(centre, voxel / 2).half_votes > 0)
        carvers[i] = {carvers[i].first + 1, view};
    }
  }
  std::vector<std::uint64_t> blame(maps.views.size());
  for (std::size_t i = 0; i < gone.size(); ++i) {
    if (carvers[i].first == 1) blame[carvers[i].second] += gone[i].count;
  }
  return as_counts(blame);
}

/// \param box in the world
bool may_hold_gone(Owners<CulledLayer>& owners, const Lattice& lattice, const Bounds& box) {
  const double edge = lattice.brick_edge;
  const Bounds voxels = Bounds{box.low / lattice.voxel, box.high / lattice.voxel}.grown(0.01);
  if (!(max_component(voxels.size()) < edge &&
        max_component(max(voxels.high, -voxels.low)) < lattice_reach))
    return true;
  const Vec3l low = rounded_down(voxels.low);
  const Window window{low, {{}, (rounded_down(voxels.high) - low).as<int>() + Vec3i::all(1)}};
  bool found = false;
  for_each_brick(window, lattice.brick_edge, [&](Vec3l brick, Vec3i corner) {
    if (const CulledRecord* record = owners.of({brick, lattice.brick_edge}).record)
      for_each_in_box(record->gone, window.box.moved(-corner),
                      [&](const VoxelSum&) { found = true; });
  });
  return found;
}

void count_lost(const StoredPoints& points, Entries entries, const Views& views,
                const CulledLayer& kept, const Bounds& domain, std::size_t job,
                Output<LossLayer>& output) {
  const Lattice& lattice = kept.lattice();
  const LeafLayer& leaves = points.all();
  std::vector<std::uint64_t> lost(views.size()), within(views.size());
  const int shift = std::countr_zero(unsigned(lattice.brick_edge));
  const double scale = 1 / lattice.voxel;
  Owners owners(kept);
  for (const Entry entry : entries) {
    if (entry.info.count == 0) continue;
    const Bounds& box = entry.info.bounds;
    if (points.as_images && domain.contains(box.low) && domain.contains(box.high) &&
        !may_hold_gone(owners, lattice, box)) {
      if (const auto view = views.of_scan(entry.info.key.cell.z)) within[*view] += entry.info.count;
      continue;
    }
    std::optional<Vec3l> brick;
    std::span<const VoxelSum> gone;
    const PointLeaf leaf = leaves.read(entry);
    views.for_each_point(leaf, [&](std::size_t view, std::size_t i) {
      if (!domain.contains(leaf.position(i))) return;
      ++within[view];
      const Vec3d p = leaf.position(i) * scale;
      if (!(max_component(max(p, -p)) < lattice_reach)) return;
      const Vec3l voxel = rounded_down(p);
      if (brick != voxel >> shift) {
        brick = voxel >> shift;
        const CulledRecord* record = owners.of({*brick, lattice.brick_edge}).record;
        gone = record != nullptr ? record->gone : Array<VoxelSum>();
      }
      if (find_key(gone, CellKey((voxel - *brick * lattice.brick_edge).as<int>())) != nullptr)
        ++lost[view];
    });
  }
  output.add({{{}, 0, int(job)}, 0, within.size(), {}}, as_counts(lost), as_counts(within));
}

template <class L>
std::vector<std::uint64_t> sum_counts(const L& layer, Array<Count> L::Arrays::*counts,
                                      std::size_t views) {
  std::vector<std::uint64_t> sums(views);
  for (const Entry entry : layer.entries()) {
    if (entry.info.tag == 0) continue;
    const auto record = layer.read(entry);
    for (const Count& count : record.*counts) sums[count.view] += count.points;
  }
  return sums;
}

/// A view out of register loses its points where it lies outside the others, and carves theirs away
/// where it lies inside. That costs each of them some points, but it the most.
void mark_conflicts(std::vector<ViewReport>& views, std::span<const std::uint64_t> blame,
                    std::span<const std::uint64_t> within) {
  std::vector<double> shares;
  for (std::size_t i = 0; i < views.size(); ++i)
    shares.push_back(double(views[i].outliers + blame[i]) / double(within[i] + 1));
  std::vector<double> sorted = shares;
  std::sort(sorted.begin(), sorted.end());
  const double bar = std::max({0.15, 2.5 * sorted[(sorted.size() - 1) / 2], sorted.back() / 2});
  for (std::size_t i = 0; i < views.size(); ++i) views[i].conflicts = shares[i] > bar;
}

}  // namespace

Culled cull_outliers(Engine& engine, const MethodInput& input, const SumsLayer& sums,
                     const RangeMaps& maps, const Octree& octree, const Rules& rules) {
  const auto cull = [&](const Brick& brick, Output<CulledLayer>& output, const Near<SumsLayer>&,
                        const Near<VotesLayer>&) {
    const BitGrid near_solid = (~octree.carved(Window::around(brick, 1))).dilated_cube(1);
    const auto record = sums.read(brick);
    const Array<VoxelSum> voxels = record.voxels;
    std::size_t few = 0, many = 0;
    BrickSums kept;
    std::vector<VoxelSum> gone;
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const bool stays = near_solid[voxels[i].key.cell()];
      const Vec3d corner = brick.corner().as<double>() + voxels[i].key.cell().as<double>();
      const double voxel = octree.lattice.voxel;
      if (stays || rules.domain.overlaps({corner * voxel, (corner + Vec3d::all(1)) * voxel}))
        (stays ? kept.voxels : gone).push_back(voxels[i]);
      const auto pass = [&](auto directions, std::size_t number, auto& to) {
        if (stays && !directions.empty()) to.push_back(directions[number]);
      };
      if (voxels[i].count > most_few_directions) {
        pass(record.many_directions, many++, kept.many_directions);
      } else if (voxels[i].count > 1) {
        pass(record.few_directions, few++, kept.few_directions);
      }
    }
    const std::vector<Count> blame =
        gone.empty() ? std::vector<Count>()
                     : assign_blame(gone, brick, maps, octree.lattice.voxel, rules.tolerance);
    RecordInfo info = describe(brick, kept.voxels);
    info.tag = blame.size();
    output.add(info, kept.voxels, kept.few_directions, kept.many_directions, Array<double>(), gone,
               blame);
  };
  const auto kept = map_bricks<CulledLayer>(
      engine,
      {.name = "cull",
       .grain = 48,
       .bytes_per_voxel = 2,
       .more_bytes = [](const Brick&) { return StoredDepthMap::memory_bytes; },
       .kept = true},
      cull, reads(sums).taking(180), reads(octree.levels[0], 1).taking(0));
  const LeafLayer& leaves = input.points.all();
  const auto lost = engine.run({.name = "outliers", .inputs = {leaves, kept}, .kept = true}, [&] {
    return leaf_tasks<LossLayer>(leaves, 16, [&](Entries entries, std::size_t job, auto& output) {
      count_lost(input.points, entries, maps.views, kept, rules.domain, job, output);
    });
  });
  Culled culled{SumsLayer(kept), {}};
  const std::vector<std::uint64_t> outliers =
      sum_counts(lost, &LossRecord::lost, maps.views.size());
  const std::vector<std::uint64_t> within =
      sum_counts(lost, &LossRecord::within, maps.views.size());
  std::vector<double> shares;
  for (std::size_t i = 0; i < maps.views.size(); ++i) {
    const View& view = maps.views[i];
    culled.views.push_back({name_of(view, input), view.points, outliers[i], view.sensor.residual});
    if (within[i] > 0) shares.push_back(double(outliers[i]) / double(within[i] + 1));
  }
  std::ranges::sort(shares);
  if (!shares.empty()) culled.typical_loss = shares[(shares.size() - 1) / 2];
  mark_conflicts(culled.views, sum_counts(kept, &CulledRecord::blame, maps.views.size()), within);
  return culled;
}

}  // namespace ashlar::carve
