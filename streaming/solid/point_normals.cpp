#include "streaming/solid/point_normals.hpp"

#include "streaming/engine/leaf_tasks.hpp"

namespace ashlar {

PointNormals::PointNormals(const VoxelNormals& normals) : normals_(normals) {
  for (int level = 0; level < point_normal_levels; ++level)
    levels_.emplace_back(normals.pyramid.levels.at(level));
}

Vec3f PointNormals::estimate(Vec3d position) {
  const Lattice& lattice = normals_.pyramid.lattice;
  const Vec3d p = position * (1 / lattice.voxel);
  if (!(max_component(max(p, -p)) < lattice_reach)) return {};
  const Vec3l finest = Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<std::int64_t>();
  const auto look_up = [&](int level, Vec3l voxel) {
    const Brick brick{voxel >> std::countr_zero(unsigned(lattice.brick_edge)), lattice.brick_edge};
    const Owners::Owner owner =
        levels_[level].of(brick, CellKey((voxel - brick.corner()).as<int>()));
    const VoxelSum* found =
        owner.record != nullptr ? find_key(owner.record->array<VoxelSum>(0), owner.key) : nullptr;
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
  const Layer& leaves = input.points.leaves;
  std::vector<Layer> inputs(normals.pyramid.levels.begin(),
                            normals.pyramid.levels.begin() + point_normal_levels);
  inputs.push_back(leaves);
  const Layer audit =
      engine.run({"audit", Fingerprint::of(normals.facing), inputs, [&] {
                    return leaf_tasks(
                        leaves, PointNormals::memory_bytes / points_per_leaf_task,
                        [&](std::span<const IndexEntry> entries, std::size_t, TaskOutput& output) {
                          PointNormals points(normals);
                          for (const IndexEntry& entry : entries) {
                            const PointLeaf leaf(leaves.map(entry));
                            for (std::size_t i = 0; i < leaf.size(); ++i) (void)points.of(leaf, i);
                          }
                          output.tally("missing", double(points.repairs.missing));
                          output.tally("reversed", double(points.repairs.reversed));
                        });
                  }});
  return {normals.oriented_by, std::uint64_t(audit.total("missing")),
          std::uint64_t(audit.total("reversed"))};
}

}  // namespace ashlar
