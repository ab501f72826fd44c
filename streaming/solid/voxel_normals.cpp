#include "streaming/solid/voxel_normals.hpp"

#include "src/points/normal_estimate.hpp"

namespace ashlar {
namespace {

Layer estimate_normals(Engine& engine, const Layer& sums, const Layer& oriented,
                       const Lattice& lattice, const Survey& survey) {
  const double spacing = survey.spacing / lattice.voxel;
  const float usual = FitOptions::for_sampling(spacing, survey.noise / lattice.voxel,
                                               survey.fit_radius / lattice.voxel)
                          .radius;
  const normals::EstimateOptions options{
      std::clamp(usual, 2.0F, std::clamp(float(4 * spacing), 6.0F, 24.0F)),
      float(survey.noise / lattice.voxel)};
  const int halo = int(options.radius) + 1;
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Window window = Window::around(brick, halo);
    std::vector<VoxelSum> samples;
    std::vector<std::pair<VoxelSum, Direction>> own;
    auto sample_list = gather<crust::Sample>(oriented, window);
    // Both layers are visited in the same order, and the samples are some of the voxels.
    auto sample = sample_list.begin();
    for_each_item<VoxelSum>(sums, window, [&](VoxelSum voxel) {
      if (sample == sample_list.end() || sample->key != voxel.key) return;
      const Direction stored = std::exchange(voxel.outward, sample++->outward);
      samples.push_back(voxel);
      if (brick.core().contains(voxel.key.cell()))
        own.emplace_back(voxel, survey.has_normals ? stored : Direction{});
    });
    const CentroidGrid neighbours(samples, window.box, 0, {});
    std::vector<VoxelSum> found;
    for (auto [voxel, stored] : own) {
      const std::optional<Vec3f> normal =
          normals::estimate_normal(voxel, unpack_direction(stored), neighbours, options);
      voxel.outward = pack_direction(normal.value_or(Vec3f{}));
      if (normal) found.push_back(voxel);
    }
    write_normals(output, brick, found);
  };
  return engine.run(
      {"normals", Fingerprint::of(options.radius, options.noise), {sums, oriented}, [&] {
         BrickSet bricks(lattice.brick_edge);
         for (const IndexEntry& entry : oriented.entries()) bricks.add(entry.info.key.cell);
         return bricks.tasks(
             8, [&](const Brick& b) { return memory_near(sums, b, halo, 4, 220); }, job);
       }});
}

}  // namespace

void write_normals(TaskOutput& output, const Brick& brick, std::span<const VoxelSum> voxels) {
  if (!voxels.empty()) output.shard().add(describe(brick, voxels), voxels);
}

VoxelNormals find_normals(Engine& engine, const MethodInput& input, int levels) {
  const Survey& survey = input.survey;
  const int root = crust::root_level(survey, input.lattice.voxel);
  const Pyramid sums = build_pyramid(engine, input.points.leaves, input.lattice, root + 2);
  const crust::Solution coarse = crust::solve(engine, input, sums, std::min(root, 1), true);
  const Layer samples = coarse.level == 0 ? coarse.samples
                                          : crust::find_samples(engine, sums, 0, &coarse.samples,
                                                                coarse.densities.finer(1));
  const int trust = coarse.seeding.trust;
  const Layer oriented = crust::orient(engine, samples, {coarse.labels, coarse.level},
                                       input.lattice.brick_edge, trust);
  Layer found = estimate_normals(engine, sums.levels[0], oriented, input.lattice, survey);
  engine.drop({oriented});
  const bool propagated = trust == 0 && !coarse.seeding.closed;
  if (propagated) found = propagate_normals(engine, found, input.lattice, survey);
  VoxelNormals result{{input.lattice, {found}, found.id()},
                      coarse,
                      trust < 0 ? -1 : 1,
                      propagated          ? "propagation"
                      : trust == 0        ? "inside and outside"
                      : survey.has_sights ? "lines of sight"
                                          : "stored normals"};
  extend_pyramid(engine, result.pyramid, levels);
  return result;
}

}  // namespace ashlar
