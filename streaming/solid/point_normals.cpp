#include "streaming/solid/point_normals.hpp"

namespace ashlar {

PointNormals::PointNormals(const VoxelNormals& normals) : normals_(normals) {
  for (int level = 0; level < point_normal_levels; ++level)
    levels_.emplace_back(normals.pyramid.levels.at(level));
}

Vec3f PointNormals::estimate(Vec3d position) {
  const Lattice& lattice = normals_.pyramid.lattice();
  const Vec3d p = position * (1 / lattice.voxel);
  if (!(max_component(max(p, -p)) < lattice_reach)) return {};
  const Vec3l finest = rounded_down(p);
  const auto look_up = [&](int level, Vec3l voxel) {
    const Brick brick{voxel >> std::countr_zero(unsigned(lattice.brick_edge)), lattice.brick_edge};
    const auto owner = levels_[level].of(brick, CellKey((voxel - brick.corner()).as<int>()));
    const VoxelSum* found =
        owner.record != nullptr ? find_key(owner.record->voxels, owner.key) : nullptr;
    return found != nullptr ? found->outward.as<float>() : Vec3f{};
  };
  Vec3f sum = look_up(0, finest);
  for (int level = 0; level < point_normal_levels && sum == Vec3f{}; ++level) {
    for_each_voxel(Box::around({}, 1), [&](Vec3i step) {
      sum += look_up(level, (finest >> level) + step.as<std::int64_t>());
    });
  }
  return normalized(sum) * float(normals_.facing);
}

Vec3f PointNormals::of(const PointLeaf& leaf, std::size_t point) {
  const Vec3f estimated = estimate(leaf.position(point));
  const Vec3f stored = normalized(leaf.normals()[point].as<float>());
  const float agreement = dot(stored, estimated);
  if (stored == Vec3f{}) {
    ++repairs.missing;
    return estimated;
  }
  // A point on a crease may rightly stand across its voxel's normal.
  if (agreement > -0.3F) return stored;
  ++repairs.reversed;
  return -stored;
}

NormalsReport audit_normals(Engine& engine, const MethodInput& input, const VoxelNormals& normals) {
  if (!input.survey.has_normals) return {normals.oriented_by, input.points.count, 0};
  const LeafLayer& leaves = input.points.leaves;
  Stage stage{.name = "audit",
              .options = Fingerprint::of(normals.facing),
              .inputs = normals.pyramid.first(point_normal_levels),
              .kept = true};
  stage.inputs.push_back(leaves);
  const auto audit = [&](Entries entries, std::size_t, Output<TotalsLayer<RepairTotals>>& output) {
    PointNormals points(normals);
    for (const Entry entry : entries) {
      const PointLeaf leaf = leaves.read(entry);
      for (std::size_t i = 0; i < leaf.size(); ++i) (void)points.of(leaf, i);
    }
    output.totals = points.repairs;
  };
  const RepairTotals repairs =
      engine
          .run(stage,
               [&] {
                 return leaf_tasks<TotalsLayer<RepairTotals>>(
                     leaves, PointNormals::memory_bytes / points_per_leaf_task, audit);
               })
          .totals();
  return {normals.oriented_by, repairs.missing, repairs.reversed};
}

}  // namespace ashlar
